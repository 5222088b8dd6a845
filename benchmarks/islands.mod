// Eight real business cycle economies whose productivities spill over in a ring: 40 equations.
@#ifndef count
  @#define count = 8
@#endif
@#for j in 1:count
  var y@{j} c@{j} k@{j} h@{j} z@{j};
  varexo e@{j};
@#endfor
parameters alpha beta delta eta rho spill;
alpha = 0.36; beta = 0.99; delta = 0.025; eta = 1.5; rho = 0.9; spill = 0.05;

model;
@#for j in 1:count
  1/c@{j} = beta/c@{j}(+1)*(1 - delta + alpha*y@{j}(+1)/k@{j});
  eta*c@{j}/(1 - h@{j}) = (1 - alpha)*y@{j}/h@{j};
  y@{j} = exp(z@{j})*k@{j}(-1)^alpha*h@{j}^(1 - alpha);
  k@{j} = (1 - delta)*k@{j}(-1) + y@{j} - c@{j};
  z@{j} = rho*z@{j}(-1) + spill*z@{mod(j, count) + 1}(-1) + e@{j};
@#endfor
end;

initval;
@#for j in 1:count
  y@{j} = 1.3; c@{j} = 1; k@{j} = 13; h@{j} = 0.35;
@#endfor
end;

shocks;
@#for j in 1:count
  var e@{j}; stderr 0.007;
@#endfor
end;

// Past order 1 Dynare would simulate its responses and print every coefficient: a different job.
// At order 3 it is spared the moments too, and gives responses only if they are asked for.
@#if defined(order) && order == 2
  stoch_simul(order=2, irf=0, nofunctions, nograph);
@#elseif defined(order) && order == 3
  @#ifndef responses
    @#define responses = 0
  @#endif
  stoch_simul(order=3, pruning, irf=@{responses}, nofunctions, nomoments, nograph);
@#else
  stoch_simul(order=1, irf=40, nograph);
@#endif
