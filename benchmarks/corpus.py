"""Compare with Dynare's stored results: python -m benchmarks.corpus MODELS RESULTS

MODELS is a folder of .mod files. RESULTS holds a JSON file for each, with its `file`, and
`steady_state`, `irf` and perhaps `ghs2_half`, or else `path`.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from saddlepath.solve import ModelError, load_model, solve_perfect_foresight, solve_second_order

TOLERANCE = 1e-6  # relative to the larger of 1 and the size of the series


def _gap(ours: Any, theirs: dict[str, Any]) -> float:
    gaps = [
        np.abs(np.ravel(ours[name])[: np.size(values)] - values).max()
        / max(1.0, np.abs(values).max())
        for name, values in theirs.items()
    ]
    return float(np.max(gaps))


def compare(path: Path, expected: dict[str, Any]) -> float:
    model = load_model(path)
    if "path" in expected:
        return _gap(solve_perfect_foresight(model).levels, expected["path"])
    second = solve_second_order(model)
    gaps = [_gap(second.linear.irf(shock), paths) for shock, paths in expected["irf"].items()]
    gaps.append(_gap(second.linear.steady_state, expected["steady_state"]))
    if "ghs2_half" in expected:
        gaps.append(_gap(second.risk_correction, expected["ghs2_half"]))
    return float(np.max(gaps))


def main(models: Path, results: Path) -> None:
    stored = [json.loads(file.read_text()) for file in sorted(results.glob("*.json"))]
    matched = 0
    for expected in stored:
        try:
            gap = compare(models / expected["file"], expected)
            matched += gap < TOLERANCE
            print(f"{gap:8.1e}  {expected['file']}")
        except ModelError as error:
            print(f" refused  {error}")
    print(f"{matched} of {len(stored)} match to {TOLERANCE:g}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
