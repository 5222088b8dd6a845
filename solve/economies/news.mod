// A growth economy with news about productivity and about the efficiency of investment, after
// Jaimovich and Rebelo (2009), as in section 11 of Sergio Ocampo's notes on advanced macro.
// A unit of new capital, x, costs 1/zx of output. News arrives one period ahead.
// The notes give no values: these are round numbers near those of the prototype economy.

var y (long_name='output') c (long_name='consumption') x (long_name='new capital')
    h (long_name='hours') k (long_name='capital') log_z (long_name='log productivity')
    log_zx (long_name='log efficiency of investment') tau_l (long_name='labor tax')
    tau_x (long_name='investment tax') log_g (long_name='log government spending');
varexo e_z news_z e_zx news_zx e_l e_x e_g;
parameters alpha beta delta psi gn gz rho_z rho_zx rho_policy zx_bar tau_l_bar tau_x_bar g_share
           g_bar;

alpha = 0.35;
beta  = 0.993;
delta = 0.012;
psi   = 2.24;
gn    = 0.0037;
gz    = 0.004;
rho_z = 0.95;
rho_zx = 0.8;
rho_policy = 0.95;
zx_bar = 1;
tau_l_bar = 0.3;
tau_x_bar = 0.1;
g_share = 0.18;

model;
  [name='Euler equation']
  (1 + tau_x)*(1+gz)/(exp(log_zx)*c)
    = beta/c(+1)*(alpha*y(+1)/k + (1 + tau_x(+1))*(1-delta)/exp(log_zx(+1)));
  [name='labor supply']
  psi*c/(1-h) = (1 - tau_l)*(1-alpha)*y/h;
  [name='production']
  y = k(-1)^alpha*(exp(log_z)*h)^(1-alpha);
  [name='goods market']
  y = c + x/exp(log_zx) + exp(log_g);
  [name='capital accumulation']
  (1+gn)*(1+gz)*k = (1-delta)*k(-1) + x;
  log_z = rho_z*log_z(-1) + e_z + news_z(-1);
  log_zx = (1 - rho_zx)*log(zx_bar) + rho_zx*log_zx(-1) + e_zx + news_zx(-1);
  tau_l = (1 - rho_policy)*tau_l_bar + rho_policy*tau_l(-1) + e_l;
  tau_x = (1 - rho_policy)*tau_x_bar + rho_policy*tau_x(-1) + e_x;
  log_g = (1 - rho_policy)*log(g_bar) + rho_policy*log_g(-1) + e_g;
end;

steady_state_model;
  log_z = 0;
  log_zx = log(zx_bar);
  tau_l = tau_l_bar;
  tau_x = tau_x_bar;
  k_y = alpha*zx_bar/((1 + tau_x)*((1+gz)/beta - 1 + delta));
  x_y = ((1+gn)*(1+gz) - 1 + delta)*k_y;
  c_y = 1 - x_y/zx_bar - g_share;
  h = 1/(1 + psi*c_y/((1 - tau_l)*(1-alpha)));
  y = k_y^(alpha/(1-alpha))*h;
  k = k_y*y;
  x = x_y*y;
  c = c_y*y;
  g_bar = g_share*y;
  log_g = log(g_bar);
end;

// Taxes and spending stay constant unless their shocks are given a size.
shocks;
  var e_z; stderr 0.007;
  var news_z; stderr 0.007;
  var e_zx; stderr 0.002;
  var news_zx; stderr 0.002;
end;

stoch_simul(order=1);
