// A New Keynesian economy in which the natural rate is negative for six quarters.
// saddlepath solve examples/zero_lower_bound.mod

var x (long_name='output gap') pi (long_name='inflation') i (long_name='policy rate');
varexo r;
parameters beta kappa phi;
beta = 0.99; kappa = 0.1; phi = 1.5;

model;
  [name='demand']
  x = x(+1) - (i - pi(+1) - r);
  [name='Phillips curve']
  pi = beta*pi(+1) + kappa*x;
  [name='policy rule', mcp='i > 0']
  i = 0.01 + phi*pi;
end;

initval; r = 0.01; end;
steady;
shocks; var r; periods 1:6; values -0.01; end;

perfect_foresight_setup(periods=20);
perfect_foresight_solver(lmmcp);
