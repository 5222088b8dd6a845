// Smets and Wouters (2007), American Economic Review 97(3): equations (1)-(15), in the paper's
// notation, with its priors. A name that ends in _f belongs to the economy with flexible prices
// and wages. The shocks are scaled as in the authors' estimation.
// Starts are near the mode for 1966-2004. smets_wouters_data.py made the data.

@#define economies = ["", "_f"]

var infl r a b g invest policy markup_p markup_w news_p news_w
    dy dc dinve dw labobs pinfobs robs
@#for s in economies
    y@{s} c@{s} i@{s} q@{s} k@{s} ks@{s} z@{s} rk@{s} l@{s} w@{s} real@{s}
@#endfor
;
varexo e_a e_b e_g e_i e_r e_p e_w;
parameters phi sigma_c h xi_w sigma_l xi_p iota_w iota_p psi Phi r_pi rho r_y r_dy
    pibar impatience lbar gbar alpha rho_a rho_b rho_g rho_i rho_r rho_p rho_w mu_p mu_w rho_ga
    delta g_y lambda_w kimball;

delta = 0.025; g_y = 0.18; lambda_w = 1.5; kimball = 10;
phi = 5.5; sigma_c = 1.4; h = 0.71; xi_w = 0.73; sigma_l = 1.9; xi_p = 0.65; iota_w = 0.59;
iota_p = 0.22; psi = 0.54; Phi = 1.61; r_pi = 2.03; rho = 0.81; r_y = 0.08; r_dy = 0.22;
pibar = 0.81; impatience = 0.16; lbar = -0.1; gbar = 0.43; alpha = 0.19; rho_a = 0.95;
rho_b = 0.18; rho_g = 0.97; rho_i = 0.71; rho_r = 0.12; rho_p = 0.9; rho_w = 0.97; mu_p = 0.74;
mu_w = 0.88; rho_ga = 0.52;

model(linear);
  # gam = 1 + gbar/100;
  # gross = (1 + impatience/100)*gam^sigma_c;      // the real interest rate
  # d = gam/gross;                                 // the discount factor, with growth
  # rental = gross - 1 + delta;
  # k_y = alpha/rental;
  # c_y = 1 - g_y - (gam - 1 + delta)*k_y;
  # habit = h/gam;
  # c2 = (sigma_c - 1)*(1 - alpha)/(lambda_w*c_y*sigma_c*(1 + habit));
  # c3 = (1 - habit)/(sigma_c*(1 + habit));
  # k1 = (1 - delta)/gam;
  # slope_p = (1 - d*xi_p)*(1 - xi_p)/(xi_p*((Phi - 1)*kimball + 1));
  # slope_w = (1 - d*xi_w)*(1 - xi_w)/(xi_w*((lambda_w - 1)*kimball + 1));

@#for s in economies
  # cost@{s} = alpha*rk@{s} + (1 - alpha)*w@{s} - a;
  # mrs@{s} = sigma_l*l@{s} + (c@{s} - habit*c@{s}(-1))/(1 - habit);
  y@{s} = c_y*c@{s} + (1 - g_y - c_y)*i@{s} + alpha*z@{s} + g;
  c@{s} = (habit*c@{s}(-1) + c@{s}(+1))/(1 + habit) + c2*(l@{s} - l@{s}(+1)) - c3*real@{s} + b;
  i@{s} = (i@{s}(-1) + d*i@{s}(+1) + q@{s}/(gam^2*phi))/(1 + d) + invest;
  q@{s} = ((1 - delta)*q@{s}(+1) + rental*rk@{s}(+1))/gross - real@{s} + b/c3;
  y@{s} = Phi*(alpha*ks@{s} + (1 - alpha)*l@{s} + a);
  ks@{s} = k@{s}(-1) + z@{s};
  z@{s} = (1 - psi)/psi*rk@{s};
  k@{s} = k1*k@{s}(-1) + (1 - k1)*(i@{s} + gam^2*phi*invest);
  rk@{s} = w@{s} + l@{s} - ks@{s};
@#endfor

  cost_f = 0;
  w_f = mrs_f;

  real = r - infl(+1);
  infl = (iota_p*infl(-1) + d*infl(+1) + slope_p*cost)/(1 + d*iota_p) + markup_p;
  w = (w(-1) + d*(w(+1) + infl(+1)) - (1 + d*iota_w)*infl + iota_w*infl(-1)
       + slope_w*(mrs - w))/(1 + d) + markup_w;
  r = rho*r(-1) + (1 - rho)*(r_pi*infl + r_y*(y - y_f))
      + r_dy*(y - y_f - y(-1) + y_f(-1)) + policy;

  a = rho_a*a(-1) + e_a;
  b = rho_b*b(-1) + e_b;
  g = rho_g*g(-1) + e_g + rho_ga*e_a;
  invest = rho_i*invest(-1) + e_i;
  policy = rho_r*policy(-1) + e_r;
@#for s in ["p", "w"]
  news_@{s} = e_@{s};
  markup_@{s} = rho_@{s}*markup_@{s}(-1) + news_@{s} - mu_@{s}*news_@{s}(-1);
@#endfor

  dy = gbar + y - y(-1);
  dc = gbar + c - c(-1);
  dinve = gbar + i - i(-1);
  dw = gbar + w - w(-1);
  labobs = lbar + l;
  pinfobs = pibar + infl;
  robs = 100*(gross*(1 + pibar/100) - 1) + r;
end;

steady_state_model;
  dy = gbar; dc = gbar; dinve = gbar; dw = gbar; labobs = lbar; pinfobs = pibar;
  robs = 100*((1 + impatience/100)*(1 + gbar/100)^sigma_c*(1 + pibar/100) - 1);
end;

shocks;
  var e_a; stderr 0.45; var e_b; stderr 0.24; var e_g; stderr 0.52; var e_i; stderr 0.45;
  var e_r; stderr 0.24; var e_p; stderr 0.14; var e_w; stderr 0.24;
end;

estimated_params;
@#for s in ["a", "b", "g", "i", "r", "p", "w"]
  stderr e_@{s}, inv_gamma_pdf, 0.1, 2;
@#endfor
@#for name in ["rho_a", "rho_b", "rho_g", "rho_i", "rho_r", "rho_p", "rho_w", "mu_p", "mu_w"]
  @{name}, beta_pdf, 0.5, 0.2;
@#endfor
  rho_ga, normal_pdf, 0.5, 0.25;
  phi, normal_pdf, 4, 1.5;
  sigma_c, normal_pdf, 1.5, 0.375;
  h, beta_pdf, 0.7, 0.1;
  sigma_l, normal_pdf, 2, 0.75;
  xi_w, beta_pdf, 0.5, 0.1;
  xi_p, beta_pdf, 0.5, 0.1;
  iota_w, beta_pdf, 0.5, 0.15;
  iota_p, beta_pdf, 0.5, 0.15;
  psi, beta_pdf, 0.5, 0.15;
  Phi, normal_pdf, 1.25, 0.125;
  r_pi, normal_pdf, 1.5, 0.25;
  rho, beta_pdf, 0.75, 0.1;
  r_y, normal_pdf, 0.125, 0.05;
  r_dy, normal_pdf, 0.125, 0.05;
  pibar, gamma_pdf, 0.625, 0.1;
  impatience, gamma_pdf, 0.25, 0.1;
  lbar, normal_pdf, 0, 2;
  gbar, normal_pdf, 0.4, 0.1;
  alpha, normal_pdf, 0.3, 0.05;
end;
estimated_params_init(use_calibration);
end;

varobs dy dc dinve labobs pinfobs dw robs;
estimation(datafile = 'smets_wouters.csv', presample = 4, lik_init = 1);
