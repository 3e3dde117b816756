"""Bias and c.o.v. of shear resistance by three methods (J. Medina and C. Quintero Febres, Mérida, 2015)."""

from pathlib import Path

import pandas as pd

import symrel

model = symrel.load(Path(__file__).resolve().parents[1] / "models" / "shear_statistics.srel")
METHODS = ("mc", "lhs", "rosenblueth")
strengths = {"fcn": [20.67, 24.115, 24.518, 27.56, 31.005, 34.45]}

tables = {method: symrel.stats(model, "Vc", method, vary=strengths).set_index("fcn") for method in METHODS}
concrete = pd.concat({method: table[["bias", "cov"]] for method, table in tables.items()}, axis=1)
print(f"Vc\n{concrete.round(3)}\n")

stirrups = [symrel.stats(model, name, method) for name in ("Vs", "spacing") for method in METHODS]
for found in stirrups:
    print(f"{found.of:8}{found.method:12} bias {found.bias:.3f}, c.o.v. {found.cov:.3f}")
