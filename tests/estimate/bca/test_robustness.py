import numpy as np
import pandas as pd
import pytest

from saddlepath.data import DataError, ReadOptions, Recipe, read_accounts
from saddlepath.estimate.bca import WEDGES, Robustness, account


@pytest.fixture(scope="module")
def usual():
    return account(starts=2)


@pytest.mark.parametrize(
    "sample",
    ["1970:2019", "1980:2014", "1985:2019", "1948:2011", "1982:2011", "1990:2019", "1992Q3:2022"],
)
def test_the_answer_does_not_depend_on_the_sample(usual, sample):
    result = account(sample=sample, starts=2, quick=True)
    assert result.ranking()[0] == usual.ranking()[0]
    assert (result.phi - usual.phi).loc["y"].abs().max() < 0.2
    assert result.warnings == ()


def test_every_run_opens_with_the_finding_and_whether_it_survives(usual):
    opening = usual.findings()[0]
    assert opening.startswith(f"The {usual.ranking()[0]} wedge mattered most when output fell")
    assert "survives other samples, trends, adjustment costs, bounds and methods" in opening


def test_the_earlier_default_is_told_that_its_answer_moves():
    result = account(sample="1980:2014", box=2, counterfactual="own-capital")
    assert "does not survive other samples" in result.findings()[0]
    assert "sample" in result.to_dict()["ranking_overturned_by"]


def test_the_sentence_tells_a_lost_lead_from_a_large_move_and_a_failure():
    def phi(*shares):
        return pd.DataFrame([shares] * 3, list("yxh"), list(WEDGES))

    shares = {
        ("sample", "A"): phi(0.0, 0.9, 0.1, 0.0),
        ("trend", "B"): phi(0.1, 0.55, 0.35, 0.0),
        ("trend", "C"): phi(0.1, 0.4, 0.5, 0.0),
    }
    assert Robustness(phi(0.1, 0.6, 0.3, 0.0), shares, {("bound", "D"): ""}, False).finding() == (
        "That ranking survives other samples (its phi runs from 0.60 to 0.90). It does not "
        "survive other trends: investment leads with C. The shares do move: by 0.30 with A. There "
        "is no result with D."
    )


def test_other_samples_keep_the_episode_and_the_exclusions():
    options = {"sample": "1975:2022", "exclude": ["1976", "2020"], "starts": 1}
    result = account(window="1990Q3:1993Q1", **options)
    assert not result.robustness.failures
    row = result.robustness.shares["sample", "--sample 1975Q1:2004Q4"]
    alone = account(
        window="1990Q3:1993Q1", sample="1975:2004", exclude="1976", starts=1, quick=True
    )
    np.testing.assert_allclose(row, alone.phi, atol=1e-9)


def test_no_sample_of_the_bundled_data_has_a_break():
    accounts = read_accounts("us")
    assert "2000Q1" in accounts.unmended().warnings()[0]
    for first in accounts.levels.index[:-24]:
        for last in (first + 23, accounts.levels.index[-1]):
            assert accounts.between(first, last).warnings() == []


def test_mending_leaves_the_surveys_own_ratio_and_the_printed_series():
    mended = read_accounts("us")
    raw = mended.unmended()
    np.testing.assert_allclose(mended.levels["h"], raw.levels["h"], rtol=1e-14)
    assert mended.dataset.series["pop"].equals(raw.population)
    np.testing.assert_allclose(mended.levels["2012":], raw.levels["2012":], rtol=1e-14)
    payroll = read_accounts("us", ReadOptions(map={"h": "HOANBS"}))
    total = payroll.levels["h"] * payroll.population / payroll.dataset.series["h"]
    np.testing.assert_allclose(total, total.iloc[0])


def test_a_planted_census_step_is_mended():
    dates = pd.period_range("1970", periods=40, freq="Y")
    truth = pd.Series(1e6 * 1.01 ** np.arange(40), dates)
    undercount = np.ones(40)
    undercount[10:20] = 1 / (1 + 0.04 * np.arange(10) / 10)
    data = pd.DataFrame({"y": 5 * truth, "x": truth, "g": truth, "h": 0.2})
    data["pop"] = truth * undercount
    assert "1990" in read_accounts(data).warnings()[0]
    mended = read_accounts(data, recipe=Recipe(population_breaks="1990"))
    np.testing.assert_allclose(mended.population, truth, rtol=0.003)
    assert mended.warnings() == []
    with pytest.raises(DataError, match="to mend 2009, population is needed from 2007 to 2010"):
        read_accounts(data, recipe=Recipe(population_breaks=["2009"]))
