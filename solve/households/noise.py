"""The smooth i.i.d. shock of Reiter (2023, Appendix B.2), in standard deviations.

Its density is proportional to (1 - t)^3 (1 + 3t), with t = |x| / sqrt(10.5). An interval of it is
integrated on two nodes of equal weight, at its conditional mean plus and minus its conditional
standard deviation. That is exact for quadratics, has positive weights, and is smooth in the ends.
"""

import math

import numpy as np

from ...numerics.arrays import Array

REACH = math.sqrt(10.5)
PEAK = 1.25 / REACH


def density(x: Array) -> tuple[Array, Array]:
    """The density and its slope."""
    t = np.abs(x) / REACH
    return PEAK * (1.0 - t) ** 3 * (1.0 + 3.0 * t), -12.0 * PEAK * (1.0 - t) ** 2 * x / REACH**2


def rule_derivatives(edges: Array, mass: Array, nodes: Array) -> tuple[Array, Array]:
    """The first and second derivatives of (mass, lower node, upper node) in an interval's ends.

    The moments m_k = integral of (x - mean)^k, about a fixed mean, have derivatives that are
    the integrand at each end. The mean moves by m_1 / m_0, and the variance is
    m_2 / m_0 - (m_1 / m_0)^2.
    """
    sd = 0.5 * (nodes[:, 1:] - nodes[:, :1])
    gap, sign = edges - nodes.mean(axis=1, keepdims=True), np.array([-1.0, 1.0])
    level, slope = (sign * each / mass[:, None] for each in density(edges))
    excess = gap * gap - sd * sd

    def own(values: Array) -> Array:
        return values[:, :, None] * np.eye(2)

    def both(left: Array, right: Array) -> Array:
        product = left[:, :, None] * right[:, None, :]
        return product + product.transpose(0, 2, 1)

    mean1, variance1 = level * gap, level * excess
    mean2 = own(slope * gap + level) - both(level, mean1)
    variance2 = own(slope * excess + 2.0 * mean1) - both(level, variance1) - both(mean1, mean1)
    sd1 = 0.5 * variance1 / sd
    sd2 = 0.5 * (variance2 - both(sd1, sd1)) / sd[:, :, None]
    return (
        np.stack([mass[:, None] * level, mean1 - sd1, mean1 + sd1], axis=1),
        np.stack([own(mass[:, None] * slope), mean2 - sd2, mean2 + sd2], axis=1),
    )
