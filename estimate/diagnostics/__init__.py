"""Whether an estimation can be trusted: checks before it, identification, Monte Carlo."""
