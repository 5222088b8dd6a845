"""Write smets_wouters.csv: the observables of Smets and Wouters (2007), from the bundled US data.

The series are of a later vintage than the paper's.
"""

import numpy as np
import pandas as pd

from saddlepath.data import read_data

CODES = ["GDP", "GDPC1", "PCEC", "FPI", "PRS85006023", "CE16OV", "CNP16OV", "COMPNFB", "FEDFUNDS"]


def observables() -> pd.DataFrame:
    us = read_data("us", columns=CODES).series
    prices, people = us["GDP"] / us["GDPC1"], us["CNP16OV"]
    levels = {
        "dy": us["GDPC1"] / people,
        "dc": us["PCEC"] / prices / people,
        "dinve": us["FPI"] / prices / people,
        "dw": us["COMPNFB"] / prices,
        "pinfobs": prices,
    }
    data = 100.0 * pd.DataFrame(levels).apply(np.log).diff()
    hours = 100.0 * np.log(us["PRS85006023"] * us["CE16OV"] / people).loc["1965Q1":"2004Q4"]
    return data.assign(labobs=hours - hours.mean(), robs=us["FEDFUNDS"] / 4.0).dropna()


if __name__ == "__main__":
    observables().to_csv("smets_wouters.csv", float_format="%.5f")
