"""The memory that a grid of households needs."""

from ..memory import require_room


def require_room_for_grid(points: int, types: int, panels: int) -> None:
    """The reduction holds some 2,000 numbers a cell, and the derivatives 500 a panel. The sparse
    factors' band is as wide as savings jump, which is about a tenth of the grid."""
    cells = float(points) * types
    require_room(
        cells * (2000.0 + 500.0 * panels + 0.1 * cells + 20.0 * types),
        f"A grid of {points:,} points for {types:,} types",
        "Use fewer points or types.",
    )
