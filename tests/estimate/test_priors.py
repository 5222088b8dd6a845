import numpy as np
import pytest
from scipy.integrate import quad

from saddlepath.estimate import EstimationError, Prior


def test_densities_are_dynares_but_for_its_quirks(shared):
    cases = [c for c in shared.json("dynare/priors.json")["cases"] if not c.get("dynare_quirk")]
    assert len(cases) > 10
    for case in cases:
        numbers = [None if case[k] is None else float(case[k]) for k in ("mean", "sd", "p3", "p4")]
        prior = Prior(case["family"].removesuffix("_pdf"), *numbers)
        expected = np.array(case["logpdf"], dtype=float)
        np.testing.assert_allclose(prior.logpdf(case["x"]), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("shape", ["beta", "gamma", "inv_gamma", "inv_gamma2", "weibull"])
@pytest.mark.parametrize("shift", [None, 0.1])
def test_the_stated_moments_hold_with_any_shift(shape, shift):
    prior = Prior(shape, 0.5, 0.1, shift)

    def integral(function, upper=prior.support[1]):
        return quad(lambda x: function(x) * np.exp(prior.logpdf(x)), prior.support[0], upper)[0]

    moments = [integral(lambda x, k=k: (x - 0.5) ** k) for k in range(3)]
    assert moments == pytest.approx([1.0, 0.0, 0.01], abs=1e-7)
    assert integral(lambda x: 1.0, prior.quantile(0.3)) == pytest.approx(0.3)


def test_a_normals_ends_truncate_it():
    prior = Prior("normal", 1.5, 0.25, 1.4, 2.0)
    assert prior.logpdf(1.39) == -np.inf
    assert quad(lambda x: np.exp(prior.logpdf(x)), 1.4, 2.0)[0] == pytest.approx(1.0)


@pytest.mark.parametrize(
    "numbers", [("beta", 0.5, 0.6), ("beta", 1.2, 0.1), ("gamma", -1, 1), ("normal", 0, 0)]
)
def test_impossible_priors_are_refused(numbers):
    with pytest.raises(EstimationError, match=f"no {numbers[0]} prior"):
        Prior(*numbers)
