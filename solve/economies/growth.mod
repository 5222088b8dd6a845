// The stochastic growth model, per person and detrended. k is the capital left at the end of the
// period. With delta = 1 and sigma = 1 the exact rule is known: hours are constant, and
// (1+gz) k = alpha beta y.

var y (long_name='output') c (long_name='consumption') x (long_name='investment')
    h (long_name='hours') k (long_name='capital') z (long_name='log productivity');
varexo e;
parameters alpha beta delta psi sigma rho gn gz;

alpha = 0.36;
beta  = 0.99;
delta = 0.025;
psi   = 2;
sigma = 1;
rho   = 0.95;
gn    = 0;
gz    = 0;

model;
  #bundle = c*(1-h)^psi;
  #utility = (sigma == 1)*log(bundle) + (sigma != 1)*bundle^(1-sigma)/(1 - sigma + (sigma == 1));

  // The tags choice, reward and discount state the planner's problem, for riccati and vaughan.
  [name='Euler equation', choice='k', reward='utility', discount='beta*(1+gn)*(1+gz)^(1-sigma)']
  c^(-sigma)*(1-h)^(psi*(1-sigma))
    = beta*(1+gz)^(-sigma)*c(+1)^(-sigma)*(1-h(+1))^(psi*(1-sigma))*(1 - delta + alpha*y(+1)/k);
  [name='labor supply', choice='h']
  psi*c*h = (1-alpha)*y*(1-h);
  [name='production']
  y = k(-1)^alpha*(exp(z)*h)^(1-alpha);
  [name='goods market']
  y = c + x;
  [name='capital accumulation']
  (1+gn)*(1+gz)*k = (1-delta)*k(-1) + x;
  [name='productivity']
  z = rho*z(-1) + e;
end;

steady_state_model;
  z = 0;
  k_y = alpha/((1+gz)^sigma/beta - 1 + delta);
  x_y = ((1+gn)*(1+gz) - 1 + delta)*k_y;
  h = (1-alpha)/(1 - alpha + psi*(1 - x_y));
  y = k_y^(alpha/(1-alpha))*h;
  k = k_y*y;
  x = x_y*y;
  c = y - x;
end;

shocks;
  var e; stderr 0.01;
end;

stoch_simul(order=1);
