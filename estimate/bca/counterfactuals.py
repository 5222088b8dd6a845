"""What output, investment and hours would have done with only some of the wedges moving."""

from collections.abc import Collection, Mapping
from types import MappingProxyType

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from .economies import ALL_WEDGES, Prototype
from .process import WEDGES

NONLINEAR, OWN_CAPITAL = "nonlinear", "own-capital"
METHODS = (OWN_CAPITAL, "additive", "authors", NONLINEAR)
VARIABLE_NAMES = MappingProxyType({"y": "output", "x": "investment", "h": "hours"})
VARIABLES = tuple(VARIABLE_NAMES)
ONE_WEDGE = MappingProxyType({name: (j,) for j, name in enumerate(WEDGES)})
ECONOMIES = MappingProxyType(
    {
        **ONE_WEDGE,
        **{f"no_{name}": tuple(i for i in ALL_WEDGES if i != j) for j, name in enumerate(WEDGES)},
        "all": ALL_WEDGES,
    }
)


def log_paths(
    prototype: Prototype,
    states: Array,
    method: str,
    base: int,
    anchor: int,
    economies: Mapping[str, Collection[int]] = ECONOMIES,
) -> dict[str, Array]:
    """By a linear method, each economy's log (y, x, h) by period, less its value in row `base`.

    With dX the change in the states since the base, and C_j the rules of economy j:

        additive       (C_j - C_0) dX, where economy 0 has no wedge
        authors        the same, with `Prototype.authors_rules`
        own-capital    C_j dX, but with capital following economy j's own rule from row `anchor`

    "capital" is what capital does to the economy with no wedge moving. "all" and "capital" add
    up to the data.
    """
    if method == OWN_CAPITAL:
        changes = states - states[anchor]
        paths = {
            name: _own_capital(prototype, changes, on, anchor) for name, on in economies.items()
        }
        # The base is no steady state, so capital would have moved even with the wedges still.
        drift = prototype.capital_rule(prototype.rules()) @ states[anchor] - states[anchor, 0]
        paths["capital"] = _own_capital(prototype, changes, (), anchor, drift)
        return {name: path - path[base] for name, path in paths.items()}

    def rules(active: Collection[int]) -> Array:
        if method == "authors":
            return prototype.authors_rules(active, prototype.theta.sbar + states[base, 1:])[:3]
        return prototype.rules(active)[:3]

    changes, C_0 = states - states[base], rules(())
    paths = {name: changes @ (rules(active) - C_0).T for name, active in economies.items()}
    return paths | {"capital": changes @ C_0.T}


def _own_capital(
    prototype: Prototype, changes: Array, active: Collection[int], anchor: int, drift: float = 0.0
) -> Array:
    C = prototype.rules(active)
    rule, own = prototype.capital_rule(C), changes.copy()
    pushes = own[:, 1:] @ rule[1:] + drift
    for t in range(anchor + 1, len(own)):
        own[t, 0] = rule[0] * own[t - 1, 0] + pushes[t - 1]
    own[:anchor] = np.nan
    return own @ C[:3].T


def as_frame(paths: dict[str, Array], index: pd.Index) -> pd.DataFrame:
    """Index levels, with a column for each (variable, economy)."""
    columns = {
        (variable, name): path[:, i]
        for i, variable in enumerate(VARIABLES)
        for name, path in paths.items()
    }
    return pd.DataFrame(columns, index).rename_axis(columns=["variable", "economy"])


def phi_shares(paths: Mapping[str, Array], first: int, last: int) -> Array:
    """phi_j = (1/S_j) / sum_i (1/S_i), a row for each variable and a column for each wedge.

    S_j is the sum of squared gaps between the data and economy j in rows `first` to `last`,
    with both as indexes that are 1 in the first.
    """
    data, *alone = (
        paths[name][first : last + 1] / paths[name][first] for name in ("data", *WEDGES)
    )
    closeness = np.column_stack(
        [1.0 / (((data - path) ** 2).sum(axis=0) + 1e-300) for path in alone]
    )
    return np.asarray(closeness / closeness.sum(axis=1, keepdims=True))


def phi_frame(shares: Array) -> pd.DataFrame:
    return pd.DataFrame(shares, list(VARIABLES), list(WEDGES))
