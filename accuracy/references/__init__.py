"""Closed forms and independent solutions. They import no solver."""
