"""Economies with private information."""
