"""The two papers' results. Each tolerance is the one that the references' authors state."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from saddlepath.estimate.bca import WEDGES, WedgeLikelihood, account, prototype_model
from saddlepath.estimate.bca.economies import Prototype
from saddlepath.solve import solve_first_order

PAPERS = {"ckm": ("ckm2007", "ckm_us.csv"), "bckm": ("bckm2016", "bckm_us_detrended.csv")}


def close(ours, theirs, tolerance):
    assert_allclose(np.asarray(ours, float), np.asarray(theirs, float), rtol=0, atol=tolerance)


@pytest.fixture(scope="module", params=PAPERS)
def paper(request, shared):
    preset, file = PAPERS[request.param]
    result = account(shared / "bca" / file, preset=preset, published=True, detrended=True)
    return request.param, result, shared.json(f"bca/{request.param}_expected.json")


def test_calibration_and_steady_state(paper):
    _, result, expected = paper
    assert result.calibration.to_dict() == pytest.approx(expected["calibration"], abs=1e-12)
    assert result.for_wedges.a == pytest.approx(expected["a_for_wedges"], abs=1e-9)
    assert result.steady_state == pytest.approx(expected["steady_state"], abs=1e-9)
    close(result.theta.intercept, expected["published_theta"]["P0"], 1e-12)
    assert result.warnings == ()


def test_decision_rules(paper):
    _, result, expected = paper
    for rule in expected["decision_rules"]:
        prototype = Prototype(result.theta, replace(result.calibration, a=rule["a"]))
        close(prototype.rules(), rule["C"], rule["tolerance"])
        close(prototype.capital_rule(prototype.rules()), rule["k_next"], rule["tolerance"])


@pytest.mark.parametrize("j", range(4))
def test_one_wedge_rules_by_both_routes(paper, j):
    _, result, expected = paper
    theirs = expected["one_wedge_rules"][WEDGES[j]]["C"]
    close(Prototype(result.theta, result.for_wedges).rules([j]), theirs, 1e-9)

    values = {f"on{i + 1}": float(i == j) for i in range(4)}
    values |= {f"Q{i}{k}": float(i == k) for i in range(1, 5) for k in range(1, i + 1)}
    solution = solve_first_order(
        prototype_model(result.theta, result.for_wedges).with_values(values)
    )
    steady, policy = solution.steady_state, solution.policy
    policy["k(-1)"] *= steady["k"]
    in_logs = policy.loc[list("yxhg"), ["k(-1)", *solution.shocks]].div(
        steady[list("yxhg")], axis=0
    )
    close(in_logs, theirs, 1e-9)


def test_likelihoods(paper, shared):
    _, result, expected = paper
    close(result.loglik, expected["loglik_a"][0]["value"], 1e-8)

    def likelihood(entry):
        data = pd.read_csv(shared / "bca" / entry.get("data", expected["data"]))
        return WedgeLikelihood(data, replace(result.calibration, a=entry["a"]))

    for entry in expected["loglik_a"]:
        close(likelihood(entry).loglik(result.theta), entry["value"], 1e-8)
    for entry in expected["objective_b"]:
        close(likelihood(entry).authors_objective(result.theta), entry["value"], 1e-5)


def test_wedges(paper, shared):
    name, result, _ = paper
    theirs = pd.read_csv(shared / f"bca/{name}_wedges.csv")
    ours = pd.concat([result.states, result.wedges], axis=1)
    close(ours, theirs[ours.columns], 1e-9 if name == "ckm" else 1e-6)
    for column in theirs.filter(like="smoothed_"):
        close(result.smoothed_states[column.removeprefix("smoothed_")], theirs[column], 1e-8)


@pytest.mark.parametrize("method", ["authors", "additive", "own-capital"])
def test_counterfactuals_and_phi(paper, shared, method):
    name, result, expected = paper
    key, authors = method.replace("-", "_"), method == "authors"
    theirs = pd.read_csv(shared / f"bca/{name}_counterfactuals_{key}.csv", index_col=0)
    ours = result.paths[method][[tuple(column.split("_")) for column in theirs]]
    close(ours, theirs, 1e-6 if authors else 1e-9)
    close(
        result.shares[method], [expected["phi"][key][v] for v in "yxh"], 1e-5 if authors else 1e-9
    )


def test_nonlinear_wedges_paths_and_phi(shared):
    theirs = shared.json("bca/bckm_nonlinear.json")
    options = {"preset": "bckm2016", "published": True, "counterfactual": "nonlinear"}
    result, window = account(shared / "bca/bckm_us.csv", **options), slice("2008Q1", "2011Q3")
    close(result.phi, [theirs["phi"][v] for v in "yxh"], 1e-5)
    close(result.nonlinear_states["tau_x"][window], theirs["tau_x"], 1e-5)
    close(
        result.wedges["investment"][window],
        (1 + theirs["tau_x"][0]) / np.add(1, theirs["tau_x"]),
        1e-5,
    )
    for wedge, path in theirs["output_with_one_wedge"].items():
        close(result.counterfactuals["y", wedge][window], path, 1e-5)


@pytest.mark.parametrize("file", ["ckm_us.csv", "ckm_us_corrected.csv"])
def test_ckm_table_two(shared, file):
    table = shared.json("bca/ckm_expected.json")["table2"][file]
    result = account(shared / "bca" / file, preset="ckm2007", published=True)
    close(result.cycles, np.column_stack([table["relative_sd"], table["corr_with_output"]]), 1e-8)
    close(result.cross_correlations, table["cross_corr"], 1e-8)


def test_bckm_detrending(shared):
    gz = shared.json("bca/bckm_expected.json")["calibration"]["gz"]
    raw = shared / "bca/bckm_us.csv"
    close(account(raw, preset="bckm2016", published=True).calibration.gz, gz, 1e-9)
    result = account(raw, preset="bckm2016", published=True, calibration={"gz": gz})
    close(result.observables, pd.read_csv(shared / "bca/bckm_us_detrended.csv", index_col=0), 1e-12)


@pytest.mark.parametrize(
    ("shares", "changes", "dates"),
    [
        ("table1_phi", "table2_peak_to_trough", {}),
        (
            "table3_phi_1982",
            "table4_peak_to_trough",
            {"window": "1980Q1:1983Q3", "trough": "1982Q4"},
        ),
    ],
)
def test_bckm_printed_tables(shared, shares, changes, dates):
    printed = shared.json("bca/bckm_expected.json")["printed_in_paper"]
    result = account(shared / "bca/bckm_us.csv", preset="bckm2016", published=True, **dates)
    close(result.phi.iloc[:, :3], [printed[shares][v] for v in "yxh"], 0.006)
    close(result.peak_to_trough().iloc[:, :4], [printed[changes][v] for v in "yxh"], 0.06)
    assert dates or "disagree on the largest wedge for output" in result.summary()


@pytest.mark.parametrize(("name", "row"), [*(("ckm", row) for row in range(4)), ("bckm", 0)])
def test_maxima_from_the_data_alone(shared, name, row):
    best = shared.json(f"bca/{name}_expected.json")["maximum_likelihood"][row]
    radius = 0.995 if "0.995" in best["constraint"] else 1.0
    result = account(shared / "bca" / best["data"], preset=PAPERS[name][0], max_radius=radius)
    close(result.loglik, best["loglik"], 1e-3)
    for method in ("own-capital", "additive", "authors"):
        close(
            result.shares[method], [best["phi"][method.replace("-", "_")][v] for v in "yxh"], 5e-3
        )
    assert result.fit.converged
    assert result.theta.spectral_radius <= radius
    assert bool(result.fit.binding) == (name == "ckm" and radius < 1)
    assert (result.fit.standard_errors > 0).all()


def test_minimum_of_the_authors_objective(shared):
    best = shared.json("bca/bckm_expected.json")["objective_b_minimum"]
    result = account(shared / "bca/bckm_us.csv", preset="bckm2016", objective="authors", starts=4)
    close(result.authors_objective, best["value"], 1e-3)
    close(result.phi.loc["y"], best["phi"]["authors"]["y"], 5e-3)
