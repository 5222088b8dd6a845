"""A study file: the data, how to read them and a command's options, as TOML."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import tomli_w

from .bundled import is_bundled
from .errors import DataError, nearest, shown

FORMAT_VERSION = 2
_LARGEST = 1_000_000  # bytes

_SAMPLING = ("ess", "rhat", "max_draws", "ensembles")
_NUMBER, _TEXTS = (int, float), list
# The type of each key, by section. A set stands for a table whose values have that type.
_SCHEMA: Mapping[str, Mapping[str, Any]] = {
    "data": {
        **dict.fromkeys(("files", "where"), _TEXTS),
        **dict.fromkeys(("dates", "first_period", "decimal", "encoding", "cells"), str),
        "map": {str},
    },
    "recipe": {
        **dict.fromkeys(("per_capita", "durables", "public_investment", "allow_implausible"), bool),
        **dict.fromkeys(("hours_endowment", "mean_hours"), _NUMBER),
        "population_breaks": _TEXTS,
    },
    "bca": {
        **dict.fromkeys(("preset", "counterfactual", "government", "objective", "prior"), str),
        **dict.fromkeys(("sample", "window", "base", "trough"), (str, int)),
        **dict.fromkeys(("published", "detrended", "gaps", "mcmc", "robustness", "quick"), bool),
        **dict.fromkeys(("max_radius", "box", "ess", "rhat"), _NUMBER),
        **dict.fromkeys(("starts", "seed", "max_draws", "ensembles"), int),
        "exclude": _TEXTS,
        "calibration": {_NUMBER},
        "theta": {list},
    },
}


@dataclass(frozen=True)
class Study:
    """`data` has the fields of `ReadOptions`, `recipe` those of `Recipe`, and `bca` those of
    the accounting's `Options`. `notices` are for the user."""

    files: Sequence[str] = ()
    data: Mapping[str, Any] = field(default_factory=dict)
    recipe: Mapping[str, Any] = field(default_factory=dict)
    bca: Mapping[str, Any] = field(default_factory=dict)
    format_version: int = FORMAT_VERSION
    notices: tuple[str, ...] = ()

    def under_earlier_defaults(self, source: str, remedy: str) -> Self:
        """With the defaults that format 1 took for granted written out, and a notice of that."""
        method = {} if self.bca.get("preset") else {"counterfactual": "own-capital"}
        notice = (
            f"{source} records no defaults, so it keeps the earlier ones: a flat prior, "
            f"own-capital paths and population as published. For today's, {remedy}."
        )
        return replace(
            self,
            recipe={"population_breaks": (), "allow_implausible": True, **self.recipe},
            bca={"prior": "flat", **method, **self.bca},
            notices=self.notices or (notice,),
        )

    def recording(self, in_force: Mapping[str, Any]) -> Self:
        """With every option in force, so that no later change of a default changes its result."""
        recipe, bca = (
            {key: in_force[key] for key in _SCHEMA[title] if in_force.get(key) is not None}
            for title in ("recipe", "bca")
        )
        if recipe.get("population_breaks") == ():
            recipe["population_breaks"] = ["none"]
        if not bca["mcmc"]:
            bca = {key: value for key, value in bca.items() if key not in _SAMPLING}
        return replace(self, recipe={**self.recipe, **recipe}, bca=bca)

    def to_toml(self, folder: Path) -> str:
        """The text of a study file in `folder`, from where it finds the data."""
        files = [name if is_bundled(name) else _relative(Path(name), folder) for name in self.files]
        sections = {"data": {"files": files, **self.data}, "recipe": self.recipe, "bca": self.bca}
        given = {
            title: {key: value for key, value in section.items() if value not in (None, {}, [], ())}
            for title, section in sections.items()
        }
        return tomli_w.dumps({"format_version": FORMAT_VERSION, **given})


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(path.resolve())


def read_study(path: Path) -> Study:
    try:
        if path.stat().st_size > _LARGEST:
            raise DataError(f"{path} is larger than the limit of {_LARGEST:,} bytes for a study.")
        raw = path.read_bytes()
        wide = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
        text = re.sub("\r\n?", "\n", raw.decode("utf-16" if wide else "utf-8-sig"))
        content = tomllib.loads(
            re.sub(r"(?m)^[^\n\"']*", lambda m: m[0].replace("\xa0", " "), text)
        )
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise DataError(f"{path} is not valid TOML in UTF-8: {error}.") from None
    version = content.pop("format_version", 1)
    if not isinstance(version, int | float) or version < 1 or version % 1:
        raise DataError(
            f"{path}: format_version must be a whole number from 1, with no quotation marks, and "
            f"not {shown(repr(version))}."
        )
    if version > FORMAT_VERSION:
        raise DataError(
            f"{path} has format version {shown(version)}. Upgrade saddlepath to read it."
        )
    for title, section in content.items():
        if title not in _SCHEMA or not isinstance(section, dict):
            raise DataError(
                f"{path}: '{shown(title)}' is not one of the sections [data], [recipe], [bca]."
            )
        for key, value in section.items():
            if key not in _SCHEMA[title]:
                raise DataError(
                    f"{path}: [{title}] has no key '{shown(key)}'.{nearest(key, _SCHEMA[title])}"
                )
            if _SCHEMA[title][key] is _TEXTS and isinstance(value, str):
                section[key] = [value]
            elif not _fits(value, _SCHEMA[title][key]):
                raise DataError(f"{path}: {key} in [{title}] cannot be {shown(repr(value))}.")
    data = content.get("data", {})
    files = [
        name if is_bundled(name) else str(path.parent / name) for name in data.pop("files", ())
    ]
    return Study(files, data, content.get("recipe", {}), content.get("bca", {}), int(version))


def _fits(value: object, kind: Any) -> bool:
    if isinstance(kind, set):
        return isinstance(value, dict) and all(
            isinstance(item, tuple(kind)) for item in value.values()
        )
    if kind is _TEXTS:
        return isinstance(value, list) and all(isinstance(item, str) for item in value)
    return isinstance(value, kind) and (kind is bool or not isinstance(value, bool))
