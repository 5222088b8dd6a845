"""Find and check the deterministic steady state."""
