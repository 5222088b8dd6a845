"""An `Exhibit` as a table or a figure."""

import pandas as pd

from ..solve.exhibit import Exhibit
from .document import Block
from .panels import panel_chart
from .tables import Table


def exhibit_table(exhibit: Exhibit, prefix: str = "") -> Table:
    return Table(prefix + exhibit.name, exhibit.title, exhibit.frame, exhibit.note, exhibit.digits)


def exhibit_block(exhibit: Exhibit, prefix: str) -> Block:
    if exhibit.plot is None:
        return exhibit_table(exhibit, prefix)
    frame, side_by_side = exhibit.frame, exhibit.plot == "side by side"
    if frame.columns.nlevels == 1 and exhibit.plot in ("lines", "log-log"):
        frame = pd.concat({"": frame}, axis=1)
    return panel_chart(
        prefix + exhibit.name,
        exhibit.title,
        frame,
        exhibit.note,
        logs=exhibit.plot == "log-log",
        same_scale=side_by_side,
    )
