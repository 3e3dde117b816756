"""Load factors for concrete beams in Mexico City.

The problem and the beams in ntc_beams.csv are from M. A. Santos Santiago, thesis, UNAM, 2012.
It finds gD = 1.3 and gL = 1.5.
"""

from pathlib import Path

import numpy as np

import symrel

HERE = Path(__file__).parent
model = symrel.load(HERE.parent / "models" / "ntc_beam.srel")
beams = HERE / "ntc_beams.csv"

today = symrel.study(model, cases=beams, method="cornell")
print("Mean beta with gD = gL = 1.4, by the dead share of the load")
print(today.groupby("Rc")["beta"].mean().round(3).to_string(), end="\n\n")

factors = {"gD": np.linspace(1.1, 1.5, 5), "gL": np.linspace(1.1, 1.9, 9)}
calibration = symrel.calibrate(model, factors, cases=beams, target=3.57, method="cornell")
print(calibration, end="\n\n")

print("Sum of (beta - target)^2")
print(calibration.surface_table.pivot(index="gL", columns="gD", values="sum_of_squares").round(2))
