// The prototype economy of business cycle accounting, per person and detrended.
// Chari, Kehoe and McGrattan (2007), with the adjustment cost of Brinca, Chari, Kehoe and
// McGrattan (2016). The values are the second paper's, for the United States by the quarter.
// k is the capital left at the end of the period.

// With g_in_levels the government wedge is g itself, so g may be negative. Set sbar4 to match.
@#if defined(g_in_levels) && g_in_levels
  @#define fourth = "level_g"
  @#define spending = ""
@#else
  @#define fourth = "log_g"
  @#define spending = "exp"
@#endif

var y (long_name='output') c (long_name='consumption') x (long_name='investment')
    h (long_name='hours') k (long_name='capital') g (long_name='government spending')
    log_z (long_name='log labor-augmenting technology') tau_l (long_name='labor tax')
    tau_x (long_name='investment tax') @{fourth} (long_name='government wedge')
    d (long_name='dividends') profits (long_name='accounting profits')
    v (long_name='stock value');
varexo e1 e2 e3 e4;
parameters alpha beta delta psi sigma gn gz a;

alpha = 1/3;
beta  = 0.975^(1/4);
delta = 1 - 0.95^(1/4);
psi   = 2.5;
sigma = 1.000001;
gn    = 0.002451103199625715;
gz    = 0.004725592524033814;
a     = 0.25/(gn + gz + delta);

// The wedges follow s' - sbar = P (s - sbar) + Q e'. Where on<i> is 0, wedge i acts on the economy
// as the constant held<i>, but still helps to forecast the others.
@#define s = ["log_z", "tau_l", "tau_x", fourth]
@#for i in 1:4
  parameters sbar@{i} on@{i} held@{i};
  @#for j in 1:4
    parameters P@{i}@{j};
  @#endfor
  @#for j in 1:i
    parameters Q@{i}@{j};
  @#endfor
@#endfor

sbar1 =  0.133604565928302;
sbar2 =  0.3691443212008198;
sbar3 = -0.04600825807481125;
sbar4 = -1.9355153769640565;
P11 = 0.9886919657992297; P12 = -0.0011748999838511855;
P13 = -0.004491763683742292; P14 = 0.006325913244593493;
P21 = 0.030687511743457845; P22 = 1.0010569203839184;
P23 = 0.044898586862114245; P24 = 0.0016589666985394379;
P31 = -0.008858108542851932; P32 = -0.027526367619165645;
P33 = 0.96750610411077; P34 = 0.001567228144070657;
P41 = -0.04071576529880222; P42 = 0.017493214655564096;
P43 = -0.0425751108887591; P44 = 0.994461228749799;
Q11 = 0.0076866244443326796;
Q21 = 0.0023797100611291024; Q22 = 0.004254740328337171;
Q31 = -0.004114708538159104; Q32 = 0.0022947816201431366;
Q33 = 0.008846920285775474;
Q41 = 0.0003326676287326648; Q42 = 0.015300458964644503;
Q43 = 0.012140691735846462; Q44 = 0.013937753014474976;
@#for i in 1:4
  on@{i} = 1;
  held@{i} = sbar@{i};
@#endfor

model;
  #b = (1+gn)*(1+gz) - 1 + delta;
  @#for i in 1:4
    #wedge@{i} = on@{i}*@{s[i]} + (1 - on@{i})*held@{i};
  @#endfor
  #next_tau_x = on3*tau_x(+1) + (1 - on3)*held3;
  #excess = x/k(-1) - b;
  #next_excess = x(+1)/k - b;
  #wage = (1-alpha)*y/h;
  #bundle = c*(1-h)^psi;
  #utility = (sigma == 1)*log(bundle) + (sigma != 1)*bundle^(1-sigma)/(1 - sigma + (sigma == 1));

  // The tags choice, reward, discount and constraint state the household's problem, for --method
  // vaughan. It pays taxes on its own choices, and takes the economy-wide rebate as given.
  [name='Euler equation', choice='k', reward='utility', discount='beta*(1+gn)*(1+gz)^(1-sigma)']
  (1 + wedge3)/(1 - a*excess)*c^(-sigma)*(1-h)^(psi*(1-sigma))
    = beta*(1+gz)^(-sigma)*c(+1)^(-sigma)*(1-h(+1))^(psi*(1-sigma))
      *(alpha*y(+1)/k + (1 + next_tau_x)/(1 - a*next_excess)
        *(1 - delta - a/2*next_excess^2 + a*next_excess*x(+1)/k));
  [name='labor supply', choice='h']
  psi*c/(1-h) = (1 - wedge2)*wage;
  [name='production']
  y = k(-1)^alpha*(exp(wedge1)*h)^(1-alpha);
  [name='goods market',
   constraint='y = c + x + g + wedge3*(x - aggregate(x)) + wedge2*aggregate(wage)*(h - aggregate(h))']
  y = c + x + g;
  [name='capital accumulation']
  (1+gn)*(1+gz)*k = (1-delta)*k(-1) + x - a/2*excess^2*k(-1);
  [name='government spending']
  g = @{spending}(wedge4);
  [name='dividends']
  d = y - wage*h - (1 + wedge3)*x;
  [name='accounting profits']
  profits = d + k - k(-1);
  [name='stock value']
  v = (1 + wedge3)/(1 - a*excess)*k(-1);
  @#for i in 1:4
    [name='process of @{s[i]}']
    @{s[i]} = sbar@{i}
    @#for j in 1:4
      + P@{i}@{j}*(@{s[j]}(-1) - sbar@{j})
    @#endfor
    @#for j in 1:i
      + Q@{i}@{j}*e@{j}
    @#endfor
    ;
  @#endfor
end;

steady_state_model;
  @#for i in 1:4
    @{s[i]} = sbar@{i};
    mean@{i} = on@{i}*sbar@{i} + (1 - on@{i})*held@{i};
  @#endfor
  x_k = (1+gn)*(1+gz) - 1 + delta;
  y_k = (1 + mean3)*((1+gz)^sigma/beta - 1 + delta)/alpha;
  h_k = y_k^(1/(1-alpha))/exp(mean1);
  m = (1 - mean2)*(1-alpha)*y_k/h_k/psi;
  g = @{spending}(mean4);
  k = (m + g)/(y_k - x_k + m*h_k);
  y = y_k*k;
  x = x_k*k;
  h = h_k*k;
  c = y - x - g;
  d = alpha*y - (1 + mean3)*x;
  profits = d;
  v = (1 + mean3)*k;
end;

shocks;
  @#for i in 1:4
    var e@{i}; stderr 1;
  @#endfor
end;

stoch_simul(order=1);
