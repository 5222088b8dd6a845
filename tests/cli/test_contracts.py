import pytest


def test_json_follows_the_contract(saddlepath):
    one = saddlepath.json("solve", "mirrlees", "--periods", 7)
    two = saddlepath.json("solve", "mirrlees", "--periods", 7, "--set", "e=0.028")
    assert one["steady_state"]["H"] == pytest.approx(0.309982, abs=1e-6)
    for name in "YCIKH":
        assert len(one["irf"]["e"][name]) == 7
        assert two["irf"]["e"][name] == pytest.approx([2 * x for x in one["irf"]["e"][name]])
    assert "negative hours" in one["notices"][0]


def test_the_shock_that_the_paper_lacks_is_told(saddlepath):
    assert "patience_sd" in saddlepath.json("solve", "unemployment-insurance")["notices"][0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("mirrlees --order 2", "first order"),
        ("mirrlees --method riccati", "--method"),
        ("mirrlees --knots 2", "knots"),
        ("mirrlees --set theta=0.5", "theta"),
        ("mirrlees -D colour=red", "colour"),
        ("mirrlees --engine adjoint --device cuda", "panel"),
        ("rbc --knots 20", "--knots"),
        ("mirlees", "Did you mean 'mirrlees'"),
    ],
)
def test_bad_input_is_explained(saddlepath, words, message):
    assert message in saddlepath.error("solve", *words.split())
