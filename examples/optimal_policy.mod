// The New Keynesian model with a cost-push shock. No equation sets the interest rate i.
var pi x i u;
varexo e;
parameters beta sigma kappa lambda rho target phi;
beta = 0.99; sigma = 1; kappa = 0.17; lambda = 0.03; rho = 0.5;
target = 0;  // for the output gap; above 0 it gives discretion an inflation bias
phi = 1.5;   // for rules to be compared

model(linear);
  [name='Phillips curve'] pi = beta*pi(+1) + kappa*x + u;
  [name='IS curve'] x = x(+1) - (i - pi(+1))/sigma;
  u = rho*u(-1) + e;
end;
shocks; var e; stderr 0.1; end;

planner_objective pi^2 + lambda*(x - target)^2;
@#ifdef discretion
discretionary_policy(instruments=(i), planner_discount=beta, irf=20);
@#else
ramsey_model(instruments=(i), planner_discount=beta);
stoch_simul(order=2, irf=20);
@#endif
