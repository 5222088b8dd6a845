// Christiano and Eichenbaum (1991), "Technical appendix for Liquidity effects, monetary policy, and
// the business cycle", Minneapolis Fed Working Paper 478: section A, scaled as in section B.
// Nominal variables are relative to the money stock, and k is the capital left after the period.
// Choose who sees what with -D information=NAME. The values are those of their Table 1; the
// appendix gives no sizes for the shocks.

@#ifndef information
  @#define information = "limited"
@#endif
// The shocks that are unseen when deposits, first-shift employment and investment are decided.
@#if information == "limited"
  @#define late = ["e_theta e_x", "e_x", "e_x"]
@#elseif information == "full"
  @#define late = ["", "", ""]
@#elseif information in ["intermediate", "limited-employment"]
  @#define late = ["e_x", "e_x", "e_x"]
@#elseif information == "fuerst"
  @#define late = ["e_theta e_x", "", ""]
@#elseif information == "sluggish-saving"
  @#define late = ["e_theta e_x", "", "e_x"]
@#elseif information == "basic-sluggish-saving"
  @#define late = ["e_x", "", "e_x"]
@#else
  @#error "information is limited, full, intermediate, fuerst, sluggish-saving, " \\
          + "basic-sluggish-saving or limited-employment."
@#endif

var k (long_name='capital') n (long_name='deposits') H1 (long_name='first-shift hours')
    H2 (long_name='second-shift hours') w1 (long_name='first-shift wage')
    w2 (long_name='second-shift wage') R (long_name='gross return on deposits')
    R1 (long_name='first-shift loan rate') R2 (long_name='second-shift loan rate')
    p (long_name='price level') y (long_name='output') c (long_name='consumption')
    invest (long_name='investment') hours (long_name='total hours')
    lambda (long_name='marginal utility of cash') theta (long_name='technology')
    x (long_name='money growth');
varexo e_theta e_x;
parameters alpha beta delta gamma psi mu r rho x_bar rho_theta rho_x gz beta_star;

alpha = 0.36;
beta  = 1.03^(-0.25);
delta = 0.02;
gamma = 2/3;
psi   = -2;
mu    = 0.004;
r     = 0.01;
rho   = 10/9;
x_bar = 0.012;
rho_theta = 0.95;
rho_x = 0.81;
gz = exp(mu) - 1;
beta_star = beta*exp(mu*(1-gamma)*psi);

model;
  #leisure = 1 - H1 - H2;
  #curvature = (c^(1-gamma)*leisure^gamma)^psi;
  #effort = (H1^(1/rho) + H2^(1/rho))/2;
  #payoff = lambda(+1)/(1+x);
  #loans = w1*H1 + w2*H2;

  [name='deposits', decision='n', unseen='@{late[1]}']
  lambda = beta_star*payoff*R;
  [name='first-shift labor supply', decision='w1', unseen='@{late[2]}']
  gamma*curvature/leisure = w1*lambda;
  [name='first-shift labor demand', decision='H1', unseen='@{late[2]}']
  payoff*w1*R1 = payoff*p*(1-alpha)*y*H1^(1/rho - 1)/(2*effort);
  [name='division of loans', decision='R1', unseen='@{late[2]}']
  payoff*R1 = payoff*R2;
  [name='investment', decision='k', unseen='@{late[3]}']
  payoff = beta_star*lambda(+2)/(1 + x(+1))*(alpha*y(+1)/k + (1-delta)/(1+gz))*p(+1)/p;
  [name='second-shift labor supply']
  gamma*curvature/leisure = w2*lambda;
  [name='second-shift labor demand']
  w2*R2 = p*(1-alpha)*y*H2^(1/rho - 1)/(2*effort);
  [name='return on deposits']
  R = r + (1-r)*(w1*H1*R1 + w2*H2*R2)/loans;
  [name='cash in advance']
  p*c = 1 - n + loans;
  [name='reserve requirement']
  loans = (1-r)*(n + x);
  [name='production']
  y = (k(-1)/(1+gz))^alpha*(exp(theta)*effort^rho)^(1-alpha);
  [name='goods market']
  y = c + invest;
  [name='capital accumulation']
  k = (1-delta)/(1+gz)*k(-1) + invest;
  lambda = (1-gamma)*curvature/(c*p);
  hours = H1 + H2;
  theta = rho_theta*theta(-1) + e_theta;
  x = (1 - rho_x)*x_bar + rho_x*x(-1) + e_x;
end;

steady_state_model;
  theta = 0;
  x = x_bar;
  R = (1+x)/beta_star;
  R2 = (R - r)/(1-r);
  R1 = R2;
  k_y = alpha/(1/beta_star - (1-delta)/(1+gz));
  c_y = 1 - (1 - (1-delta)/(1+gz))*k_y;
  hours = 1/(1 + gamma/(1-gamma)*c_y*R2/(1-alpha));
  H1 = hours/2;
  H2 = H1;
  y = (k_y/(1+gz))^(alpha/(1-alpha))*H1;
  k = k_y*y;
  c = c_y*y;
  invest = y - c;
  wage_share = (1-alpha)/(c_y*R2);
  n = (wage_share*(1 + (1-r)*x) - (1-r)*x)/(1 - r + r*wage_share);
  w1 = (1-r)*(n + x)/hours;
  w2 = w1;
  p = (1 - n + w1*hours)/c;
  lambda = (1-gamma)*(c^(1-gamma)*(1 - hours)^gamma)^psi/(c*p);
end;

shocks;
  var e_theta; stderr 0.014;
  var e_x; stderr 0.004;
end;

stoch_simul(order=1);
