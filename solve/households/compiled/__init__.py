"""One period of every household's problem, compiled.

A cell is a point of the asset grid and a type. In each, the noise's support is cut into segments
at the thresholds where the option changes or a bound starts to bind. Choices are smooth within a
segment, so the cell's results are smooth in prices.
"""
