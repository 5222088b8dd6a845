"""Small models whose likelihood can be had by other means."""

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz
from scipy.stats import multivariate_normal

from saddlepath.solve import Model, solve_first_order

AUTOREGRESSION = """
var y; varexo e; parameters rho mu;
rho = 0.6; mu = 0;
model; y = mu + rho*(y(-1) - mu) + e; end;
steady_state_model; y = mu; end;
shocks; var e; stderr 1; end;
varobs y;
"""

# kappa is derived, and must follow theta at every draw.
NEW_KEYNESIAN = """
var x p r u v; varexo eu ev er; parameters beta theta kappa phi rho_u rho_v smooth pbar;
beta = 0.99; theta = 0.7; phi = 1.5; rho_u = 0.8; rho_v = 0.5; smooth = 0.5; pbar = 0.5;
kappa = (1 - theta)*(1 - beta*theta)/theta;
model;
  x = x(+1) - (r - p(+1)) + u;
  p - pbar = beta*(p(+1) - pbar) + kappa*x + v;
  r - pbar = smooth*(r(-1) - pbar) + (1 - smooth)*phi*(p - pbar) + er;
  u = rho_u*u(-1) + eu;
  v = rho_v*v(-1) + ev;
end;
steady_state_model; x = 0; p = pbar; r = pbar; u = 0; v = 0; end;
shocks; var eu; stderr 0.3; var ev; stderr 0.2; var er; stderr 0.25; end;
varobs x p r;
"""
PRIORS = """
estimated_params;
  theta, beta_pdf, 0.7, 0.1;
  phi, 1.5, 0.5, 4, normal_pdf, 1.5, 0.3;
  rho_u, beta_pdf, 0.7, 0.1;
  stderr eu, inv_gamma_pdf, 0.3, 0.2;
end;
"""


def model(text):
    return Model.from_text(text, for_estimation=True)


def simulated(text, periods=120, seed=0):
    read = model(text)
    path = solve_first_order(read).simulate(periods, seed=seed, burn=100)
    return path[list(read.specification.observed)].reset_index(drop=True)


def autoregression(rho, size, periods, rng, mean=0.0):
    covariance = size**2 / (1 - rho**2) * toeplitz(rho ** np.arange(periods))
    return pd.DataFrame({"y": mean + np.linalg.cholesky(covariance) @ rng.normal(size=periods)})


def joint_density(solution, data, errors=0.0):
    """Of all the observations as one normal vector, with no filter."""
    rows, periods = [solution.variables.index(name) for name in data], len(data)
    responses, power = [solution.D[rows]], solution.B
    for _ in range(periods + 400):
        responses.append(solution.C[rows] @ power)
        power = solution.A @ power
    responses = np.array(responses)
    weighted = responses @ solution.covariance
    lags = [
        np.einsum("tik,tjk->ij", weighted[k : k + 400], responses[:400]) for k in range(periods)
    ]
    lags[0] = lags[0] + errors
    whole = np.block(
        [[lags[s - t] if s >= t else lags[t - s].T for t in range(periods)] for s in range(periods)]
    )
    gaps = (data - solution.ybar[rows]).to_numpy().ravel()
    seen = ~np.isnan(gaps)
    return multivariate_normal(cov=whole[seen][:, seen]).logpdf(gaps[seen])
