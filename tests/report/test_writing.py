import json

import pytest

from saddlepath.accuracy import assess
from saddlepath.estimate import Estimation, compare
from saddlepath.estimate.bca import account, account_countries, wedges_of_model
from saddlepath.report import write_report
from saddlepath.solve import load_model
from tests.estimate.models import AUTOREGRESSION, model, simulated


def fit():
    return Estimation(model(AUTOREGRESSION), simulated(AUTOREGRESSION), ["rho, 0.5"]).fit(starts=1)


@pytest.mark.parametrize(
    ("make", "key"),
    [
        (lambda: account(preset="bckm2016", published=True), "phi"),
        (lambda: account_countries({"Japan": "pwt:JPN"}, starts=1), "countries"),
        (lambda: wedges_of_model(load_model("growth"), periods=200), "volatility"),
        (lambda: assess(load_model("growth"), sizes=[1], simulated=50), "checks"),
        (fit, "parameters"),
        (lambda: compare({"one": fit()}), "estimates"),
    ],
)
def test_each_result_has_a_report(make, key, tmp_path):
    page = write_report(make(), str(tmp_path / "out"))
    assert "<table" in page.read_text(encoding="utf-8")
    assert json.loads(page.with_name("result.json").read_text())[key]


def test_anything_else_writes_nothing(tmp_path):
    with pytest.raises(TypeError, match="no report for a Model"):
        write_report(load_model("growth"), tmp_path / "out")
    assert not list(tmp_path.iterdir())
