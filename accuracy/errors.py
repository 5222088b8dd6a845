"""Errors that the accuracy checks raise."""


class AccuracyError(ValueError):
    """The checks cannot be run as asked."""
