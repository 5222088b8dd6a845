// Inflation, output and the interest rate all carry over, so each planner moves the next one.
var pi x i di u;
varexo e d;
parameters beta kappa lambda nu;
beta = 0.98; kappa = 0.15; lambda = 0.3; nu = 0.1;
model(linear);
  [name='Phillips'] pi = 0.55*beta*pi(+1) + 0.3*pi(-1) + 0.1*pi(-2) + kappa*x + u;
  x = 0.6*x(+1) + 0.4*x(-1) - 0.5*(i - pi(+1)) + d;
  di = i - i(-1);
  u = 0.6*u(-1) + e;
end;
shocks; var e; stderr 0.5; var d; stderr 0.8; end;
planner_objective pi^2 + lambda*x^2 + nu*di^2;
