"""A command's whole output: tables, figures and series, and one HTML page that holds them."""

import base64
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import orjson
import pandas as pd

from .figures import Chart
from .tables import MANY_NUMBERS, Table, frame_to_csv

Block = str | Table | Chart


@dataclass(frozen=True, eq=False)
class Report:
    """`series` become CSV files and `result` becomes result.json."""

    title: str
    subtitle: str
    lead: Sequence[str]
    sections: Mapping[str, Sequence[Block]]
    result: Mapping[str, Any]
    series: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    warnings: Sequence[str] = ()

    def blocks(self) -> Iterator[Block]:
        for section in self.sections.values():
            yield from section

    def files(
        self,
        figure_formats: Sequence[str] = (),
        progress: Callable[[str, int, int], None] = lambda *_: None,
    ) -> dict[str, bytes]:
        """Each file's content, by its path inside the output folder. Figures are always in SVG."""
        texts = {f"{name}.csv": frame_to_csv(frame) for name, frame in self.series.items()}
        binary: dict[str, bytes] = {}
        images: dict[str, str] = {}
        charts = sum(isinstance(block, Chart) for block in self.blocks())
        for block in self.blocks():
            if isinstance(block, Table):
                texts[f"tables/{block.name}.md"] = block.abridged().to_markdown()
                texts[f"tables/{block.name}.tex"] = block.abridged().to_latex()
                texts[f"tables/{block.name}.csv"] = block.to_csv()
            elif isinstance(block, Chart):
                progress("Drawing figures", len(images), charts)
                rendered = block.render(*dict.fromkeys(("svg", *figure_formats)))
                binary |= {f"figures/{block.name}.{kind}": data for kind, data in rendered.items()}
                images[block.name] = base64.b64encode(rendered["svg"]).decode()
        progress("Drawing figures", charts, charts)
        texts["result.json"] = to_json(self.result, indent=1)
        texts["report.html"] = self._page(images)
        return binary | {name: text.encode(errors="replace") for name, text in texts.items()}

    def _page(self, images: Mapping[str, str]) -> str:
        from jinja2 import Environment

        source = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
        template = Environment(autoescape=True, trim_blocks=True).from_string(source)
        provenance = [
            (key.replace("_", " "), _inline(value))
            for key, value in self.result.get("provenance", {}).items()
            if _is_given(value)
        ]
        return template.render(report=self, images=images, provenance=provenance)


def _is_given(value: object) -> bool:
    return value is not None and value not in ("", [], {})


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key} = {item}" for key, item in value.items() if _is_given(item))
    return str(value)


def _size(value: object) -> int:
    if isinstance(value, dict):
        return sum(map(_size, value.values()))
    return len(value) if isinstance(value, list) else 1


def to_json(result: Mapping[str, Any], indent: int | None = None) -> str:
    """In ASCII. A result that is too long for a person to read is not indented."""
    if _size(result) > (MANY_NUMBERS if indent else MANY_NUMBERS // 10):
        with suppress(orjson.JSONEncodeError, UnicodeDecodeError):  # as for a seed of 65 bits
            return orjson.dumps(result, option=orjson.OPT_APPEND_NEWLINE).decode("ascii")
    return json.dumps(result, indent=indent, allow_nan=False) + "\n"
