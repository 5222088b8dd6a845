// A New Keynesian economy with capital, in which the interest rate cannot fall below zero and
// investment cannot fall below 99.5% of its steady state. Several surprises make both bind.
var c y i k q lambda rk pi r notional a b;
varexo ea eb;
parameters alpha beta delta kappa phi floor_i;
alpha = 0.3; beta = 0.995; delta = 0.025; kappa = 0.03; phi = 0.4; floor_i = 0.995;

model;
  [name='bonds']
  1/c = beta*exp(b)*(1 + r)/(1 + pi(+1))/c(+1);
  [name='capital']
  q = beta*exp(b/4)*c/c(+1)*(rk(+1) + (1 - delta)*q(+1));
  q = 1 + phi*(i/k(-1)/delta - 1) - lambda;
  k = (1 - delta)*k(-1) + i;
  y = c + i;
  rk = alpha*y/k(-1);
  pi = beta*pi(+1) + kappa*(log(y/steady_state(y)) - a);
  notional = 0.5*notional(-1) + 0.5*(1/beta - 1 + 2*pi + 0.25*log(y/steady_state(y)));
  a = 0.8*a(-1) + ea;
  b = 0.8*b(-1) + eb;

  [name='rate', relax='zlb']
  r = notional;
  [name='rate', bind='zlb']
  r = 0;
  [name='investment', relax='irreversible']
  lambda = 0;
  [name='investment', bind='irreversible']
  i = floor_i*steady_state(i);
end;

occbin_constraints;
  name 'zlb'; bind notional < 0;
  name 'irreversible'; bind i < floor_i*steady_state(i); relax lambda < 0;
end;

steady_state_model;
  q = 1; r = 1/beta - 1; notional = r; rk = r + delta;
  y = 1; k = alpha/rk; i = delta*k; c = y - i;
  lambda = 0; pi = 0; a = 0; b = 0;
end;

shocks(surprise);
  var eb; periods 1 3 9 20; values 0.006 0.006 -0.003 0.009;
  var ea; periods 3 12; values 0.01 -0.02;
end;

occbin_setup;
occbin_solver(simul_periods=40);
