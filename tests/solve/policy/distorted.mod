// Monopoly power, costs of changing prices, habits, and an interest cost of spending.
// The planner trades the last against the second, so steady-state inflation is negative.
var c n w mu pi R a;
varexo e u;
parameters beta habit phi eps cost share rho;
beta = 0.99; habit = 0.4; phi = 1.5; eps = 6; cost = 40; share = 0.6; rho = 0.8;
model;
  [name='Euler'] mu = beta*R*mu(+1)/pi(+1);
  mu*(1 + share*(R - 1)) = c^(-1)*(c(-1)/steady_state(c))^habit;
  w*mu = n^phi;
  [name='Phillips'] cost*pi*(pi - 1) = 1 - eps + eps*w*exp(u - a)
    + beta*cost*mu(+1)/mu*pi(+1)*(pi(+1) - 1)*exp(a(+1) - a)*n(+1)/n;
  c = exp(a)*n*(1 - cost/2*(pi - 1)^2);
  a = rho*a(-1) + e;
end;
@#ifdef closed_form
steady_state_model;
  a = 0;
  pi = beta*R;
  w = (eps - 1 + (1 - beta)*cost*pi*(pi - 1))/eps;
  kept = 1 - cost/2*(pi - 1)^2;
  n = (w/kept/(1 + share*(R - 1)))^(1/(1 + phi));
  c = kept*n;
  mu = n^phi/w;
end;
@#endif
planner_objective log(c) - n^(1 + phi)/(1 + phi);
ramsey_model(planner_discount=beta, instruments=(R));
initval; R = 1.01; pi = 1; c = 0.9; n = 0.9; w = 0.83; mu = 1.1; end;
shocks; var e; stderr 0.02; var u; stderr 0.03; corr e, u = 0.3; end;
