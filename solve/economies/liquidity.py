"""The options and the calibration of the built-in economy `liquidity`."""

import math

INFORMATION = (
    *("limited", "full", "intermediate", "fuerst", "sluggish-saving"),
    *("basic-sluggish-saving", "limited-employment"),
)


def calibrate(
    hours: float,
    *,
    capital_output: float = 10.59,
    consumption_output: float = 0.72,
    depreciation: float = 0.0212,
    growth: float = 0.0041,
    money_growth: float = 0.0119,
    beta: float = 1.03**-0.25,
    reserves: float = 0.005,
) -> dict[str, float]:
    """Parameters from quarterly sample means, with log utility (Christiano and Eichenbaum, D).

        alpha = K/Y (exp(mu)/beta - 1 + delta)
        gamma = 1 / (1 + C/Y hours/(1 - hours) R2/(1 - alpha))

    The defaults are theirs. They do not print `hours`, the share of time worked; their gamma of
    0.761 implies 0.219. Pass the result to `Model.with_values`.
    """
    alpha = capital_output * (math.exp(growth) / beta - 1.0 + depreciation)
    loan_rate = ((1.0 + money_growth) / beta - reserves) / (1.0 - reserves)
    gamma = 1.0 / (1.0 + consumption_output * hours / (1.0 - hours) * loan_rate / (1.0 - alpha))
    given = {
        "beta": beta,
        "delta": depreciation,
        "mu": growth,
        "x_bar": money_growth,
        "r": reserves,
    }
    return {"alpha": alpha, "gamma": gamma, "psi": 0.0, **given}
