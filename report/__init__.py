"""Tables, figures and pages, made from result objects."""

from .tables import Table
from .writing import write_report

__all__ = ["Table", "write_report"]
