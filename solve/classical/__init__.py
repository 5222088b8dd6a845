"""Linear-quadratic approximation, and global solutions of the growth and prototype economies."""
