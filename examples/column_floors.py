"""An existing concrete column with two floors added: does it reach beta = 3.8 over 50 years on every floor?

The column is from D. Fernández Pérez, master's thesis, Universidade da Coruña, 2015.
"""

from pathlib import Path

import symrel

# Width and depth in m, steel in cm2, eccentricity in m, and the number of floors carried.
FLOORS = {
    "7": {"b": 0.25, "h": 0.25, "As": 4.52, "e": 0.03, "N": 3},
    "6": {"b": 0.25, "h": 0.25, "As": 4.52, "e": 0.03, "N": 4},
    "5": {"b": 0.25, "h": 0.25, "As": 8.04, "e": 0.03, "N": 5},
    "4": {"b": 0.30, "h": 0.30, "As": 8.04, "e": 0.03, "N": 6},
    "3": {"b": 0.30, "h": 0.30, "As": 12.57, "e": 0.03, "N": 7},
    "2": {"b": 0.30, "h": 0.30, "As": 12.57, "e": 0.03, "N": 8},
    "1": {"b": 0.30, "h": 0.30, "As": 12.57, "e": 0.03, "N": 9},
    "ground": {"b": 0.35, "h": 0.35, "As": 20.61, "e": 0.05, "N": 10},
}

column = symrel.load(Path(__file__).parent.parent / "models" / "column.srel")

print(f" floor  bounds on beta  beta  pf        target {column.target}")
for floor, section in FLOORS.items():
    result = symrel.analyze(column.with_parameters(section), cov=0.03)
    bounds = f"{result.bounds.beta_low:.2f} to {result.bounds.beta_high:.2f}"
    print(f"{floor:>6}  {bounds:14}  {result.beta:.2f}  {result.pf:.2e}  {result.verdict}")
