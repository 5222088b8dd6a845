"""Targets with gradients, whose laws and integrals are known."""

import numpy as np
from scipy.special import softmax


class WithGradient:
    has_gradient = True

    def log_density(self, z, failures):
        return self.log_density_gradients(z, failures)[0]

    def natural(self, z):
        return z


class Banana(WithGradient):
    """Standard normal, but that the second coordinate follows the square of the first, and that
    there is no density where the last is below -1."""

    def __init__(self, size):
        self.size, self.log_integral = size, 0.5 * size * np.log(2 * np.pi) + np.log(0.841344746)

    def straightened(self, z):
        return z - np.outer(0.4 * (z[:, 0] ** 2 - 1), np.eye(self.size)[1])

    def log_density_gradients(self, z, failures):
        slopes = -self.straightened(z)
        values = np.where(z[:, -1] > -1, -0.5 * (slopes**2).sum(axis=1), -np.inf)
        slopes[:, 0] -= 0.8 * z[:, 0] * slopes[:, 1]
        return values, np.where(z[:, -1:] > -1, slopes, np.nan)

    def centres(self):
        return [(np.zeros(self.size), np.eye(self.size))]


class TwoHills(WithGradient):
    """Three tenths of the mass is in a narrow hill, far from the rest."""

    size, log_integral = 5, 2.5 * np.log(2 * np.pi)

    def log_density_gradients(self, z, failures):
        white, sizes = np.array([z, (z - 6) / 0.3]), np.array([[1.0], [0.3]])
        logs = np.log([[0.7], [0.3]]) - 5 * np.log(sizes) - 0.5 * (white**2).sum(axis=2)
        slopes = -((softmax(logs, axis=0) / sizes)[:, :, None] * white).sum(axis=0)
        return np.logaddexp(*logs), slopes

    def centres(self):
        return [(np.zeros(5), np.eye(5)), (np.full(5, 6.0), 0.5 * np.eye(5))]
