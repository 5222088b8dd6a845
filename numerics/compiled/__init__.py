"""Kernels for small matrices, which the likelihoods call at every draw."""
