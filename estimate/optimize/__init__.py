"""Maxima of likelihoods and posteriors."""
