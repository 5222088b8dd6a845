"""What is estimated, and on what: parameters, priors, a file's commands, defaults."""
