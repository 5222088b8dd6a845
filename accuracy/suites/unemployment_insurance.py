"""The Hopenhayn-Nicolini economy of Veracierto (2019). Only full information has a reference."""

import pandas as pd

from ...solve import Model, solve_first_order
from ...solve.economies.unemployment_insurance import UnemploymentInsurance
from ..checks import Check, Exhibit, Outcome

_AGGREGATES = ["Y", "C", "I", "K", "H"]
_SOURCE = "the representative household's equations"
# With full insurance and theta = beta, everyone consumes C. S is a job's worth in utility.
_HOUSEHOLD = """
var Y C I K H S s p z; varexo e;
model;
  Y = exp(z) * K(-1)^{capital_share} * H^(1 - {capital_share});
  Y = C + I;
  K = (1 - {delta}) * K(-1) + I;
  1 / C = {beta} / C(+1) * ({capital_share} * Y(+1) / K + 1 - {delta});
  p = {search_scale} * (1 - exp(-{search_rate} * s));
  H = {survival} * ((1 - {separation}) * H(-1) + p(-1) * (1 - H(-1)));
  S = (1 - {capital_share}) * Y / H / C + s + {beta} * {survival} * (1 - {separation} - p) * S(+1);
  1 = {beta} * {survival} * {search_rate} * ({search_scale} - p) * S(+1);
  z = {rho} * z(-1) + e;
end;
initval; Y = 1; C = 0.7; I = 0.25; K = 2.5; H = 0.6; S = 8.5; s = 1.5; p = 0.2; end;
shocks; var e; stderr {e}; end;
"""


def run(full: bool) -> Outcome:
    economy = UnemploymentInsurance(information="full")
    household = solve_first_order(Model.from_text(_HOUSEHOLD.format(**economy.parameters)))
    levels, exact = household.steady_state[_AGGREGATES], household.irf("e")[_AGGREGATES]
    sizes = (50, 100, 200) if full else (50, 100)
    solved = {n: economy.with_settings(knots=n).solve() for n in sizes}
    steady = {n: abs(each.steady_state[_AGGREGATES] / levels - 1.0) for n, each in solved.items()}
    moving = {
        n: abs(each.irf("e")[_AGGREGATES] - exact).max() / abs(exact).max()
        for n, each in solved.items()
    }
    employment, coarse, fine = solved[100].steady_state["H"], *(moving[n].max() for n in (50, 100))
    checks = [
        Check("full information: employment", employment, 0.5863, 5e-5, _SOURCE, "four decimals"),
        Check.worst("full information: steady state", steady[100], 0.0, 1e-5, _SOURCE, "relative"),
        *(
            Check(f"full information: response of {k}", gap, 0.0, 1e-2, _SOURCE, "of the peak")
            for k, gap in moving[100].items()
        ),
        Check("twice the knots halve the error", coarse / fine, 2.0, 0.0, _SOURCE, "a cubic", True),
    ]
    rows = {"printed": [0.811 * 0.60, 81.1, 0.26, float("nan")]}
    rows["full information"] = [employment, 100.0, 0.0, exact["H"].max()]
    for n in sizes:
        private = UnemploymentInsurance().with_settings(knots=n).solve_contracts()
        hours, peak = private.linear.steady_state["H"], private.linear.irf("e")["H"].max()
        spread = private.cross_section["sd"]["log_c"]
        rows[f"private, {n} knots"] = [hours, 100.0 * hours / employment, spread, peak]
    columns = ["employment", "percent of full", "s.d. of log c", "peak response of H"]
    note = (
        "The printed row does not follow from the printed parameters. They give full-information "
        "employment of 0.5863, not 0.60, and need a reward of at least 8.35 for finding a job, "
        "where the text has 7.1."
    )
    errors = pd.DataFrame({"steady state": steady, "responses": moving}).map(max)
    exhibits = [
        Exhibit(
            "table_2", "Steady states (2019, Table 2)", pd.DataFrame(rows, columns).T, note, ".4g"
        ),
        Exhibit("errors", "Relative errors under full information", errors.rename_axis("knots")),
    ]
    findings = ["Nothing here verifies the private economy.", *private.warnings]
    return Outcome("unemployment-insurance", checks, exhibits, findings=findings)
