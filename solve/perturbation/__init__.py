"""First- and second-order perturbation."""
