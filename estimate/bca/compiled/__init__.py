"""Numba kernels of the fast path: the prototype economy and its likelihood, written out."""
