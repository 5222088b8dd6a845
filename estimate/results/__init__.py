"""What an estimation gives: the fit, postestimation, and comparisons."""
