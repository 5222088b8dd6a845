"""Errors that estimation raises."""


class EstimationError(ValueError):
    """The data, options or parameters do not admit an estimate; the message says why."""
