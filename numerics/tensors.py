"""Arrays of derivatives: a first axis of functions, and one more axis for each order."""

import math

import numpy as np

from .arrays import Array

_PRODUCTS_AT_ONCE = 1_000_000


def along_each(tensor: Array, matrix: Array) -> Array:
    """With every axis but the first multiplied by `matrix`: T_i(M u, M v, ...) in u, v, ..."""
    inner, outer = matrix.shape
    result = np.empty((len(tensor), *[outer] * (tensor.ndim - 1)))
    for i, term in enumerate(tensor):  # one at a time, since they can fill most of the memory
        for done in range(tensor.ndim - 1):
            term = term.reshape(inner, inner ** (tensor.ndim - 2 - done) * outer**done).T @ matrix
        result[i] = term.reshape(result.shape[1:])
    return result


def flat(tensor: Array) -> Array:
    return tensor.reshape(len(tensor), math.prod(tensor.shape[1:]))


def in_three_ways(cube: Array) -> Array:
    """T_ijk + T_jik + T_kij, which is symmetric if T is in its last two axes."""
    return np.asarray(cube + cube.swapaxes(-3, -2) + np.moveaxis(cube, -3, -1))


def cubic_form(tensor: Array, z: Array) -> Array:
    """1/6 T_i(z, z, z) for each symmetric T_i, and each z along the last axis.

    Each product of three entries is formed once, and none with an entry that is always zero.
    """
    points = z.reshape(math.prod(z.shape[:-1]), z.shape[-1])
    terms, used = np.zeros((len(tensor), len(points))), np.flatnonzero(points.any(axis=0))
    columns = np.ascontiguousarray(points.T[used])
    for count, j in enumerate(used, start=1):
        k, m = np.tril_indices(count)
        repeats = np.array([1.0, 2.0, 6.0])[(k == count - 1).astype(int) + (k == m)]
        weights, stride = tensor[:, j, used[k], used[m]] / repeats, 1 + _PRODUCTS_AT_ONCE // len(k)
        for start in range(0, len(points), stride):
            some = columns[:, start : start + stride]
            terms[:, start : start + stride] += (weights @ (some[k] * some[m])) * some[count - 1]
    return terms.T.reshape(*z.shape[:-1], len(tensor))
