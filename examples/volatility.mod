// A growth model in which the volatility of productivity is itself random, and correlated with it.
// A shock to volatility moves nothing else at first or second order.
var c k h y r z g v;
varexo ez eg ev;
parameters alpha beta delta gamma psi;
alpha = 0.33; beta = 0.98; delta = 0.05; gamma = 5; psi = 2;

model;
  [name='Euler']
  c^(-gamma) = beta*c(+1)^(-gamma)*(1 - delta + alpha*y(+1)/k);
  [name='safe rate']
  c^(-gamma) = beta*c(+1)^(-gamma)*(1 + r);
  psi*h*c^gamma = (1 - alpha)*y/h;
  y = exp(z)*k(-1)^alpha*h^(1 - alpha);
  k = (1 - delta)*k(-1) + y - c - 0.2*exp(g);
  z = 0.9*z(-1) + exp(v)*ez;
  g = 0.7*g(-1) + 0.1*g(-2) + eg;
  v = 0.8*v(-1) + ev;
end;

initval;
  c = 0.9; k = 6; h = 0.6; y = 1.4; r = 0.02;
end;

shocks;
  var ez; stderr 0.02;
  var eg; stderr 0.03;
  var ev; stderr 0.3;
  corr ez, eg = 0.4;
  corr ez, ev = -0.2;
end;

stoch_simul(order=3, pruning, irf=40) c k h y r v;
