"""Numerical methods that know nothing of economics. Only `jit` and `compiled` load Numba."""
