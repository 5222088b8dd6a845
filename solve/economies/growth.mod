// The stochastic growth model, per person and detrended, with fixed hours.
// Period utility is c^(1-sigma)/(1-sigma). k is the capital left at the end of the period.
// With delta = 1 and sigma = 1 the exact rule is known: (1+gn)(1+gz) k = alpha beta (1+gn) y.

var y (long_name='output') c (long_name='consumption') x (long_name='investment')
    k (long_name='capital') z (long_name='log productivity');
varexo e;
parameters alpha beta delta sigma rho gn gz;

alpha = 0.36;
beta  = 0.99;
delta = 0.025;
sigma = 1;
rho   = 0.95;
gn    = 0;
gz    = 0;

model;
  [name='Euler equation']
  c^(-sigma) = beta*(1+gz)^(-sigma)*c(+1)^(-sigma)*(1 - delta + alpha*y(+1)/k);
  [name='production']
  y = exp(z)*k(-1)^alpha;
  [name='goods market']
  y = c + x;
  [name='capital accumulation']
  (1+gn)*(1+gz)*k = (1-delta)*k(-1) + x;
  [name='productivity']
  z = rho*z(-1) + e;
end;

steady_state_model;
  z = 0;
  k = (alpha/((1+gz)^sigma/beta - 1 + delta))^(1/(1-alpha));
  y = k^alpha;
  x = ((1+gn)*(1+gz) - 1 + delta)*k;
  c = y - x;
end;

shocks;
  var e; stderr 0.007;
end;

stoch_simul(order=1);
