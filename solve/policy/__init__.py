"""Optimal policy: commitment, discretion and simple rules, and the welfare that they give."""
