"""Partial factors by separation, what they save, and the safety they give (after Espinosa and Sánchez Silva)."""

from math import exp
from pathlib import Path

import pandas as pd

import symrel

model = symrel.load(Path(__file__).resolve().parents[1] / "models" / "colombia_beam.srel")
resistance, dead, live = (symrel.stats(model, name, "lhs") for name in ("resistance", "dead", "live"))
for quantity in (resistance, dead, live):
    print(f"{quantity.of}: bias {quantity.bias:.3f}, c.o.v. {quantity.cov:.3f}")


def by_separation(beta):
    phi = resistance.bias * exp(-0.75 * beta * resistance.cov)
    return phi, *(load.bias * exp(0.75**2 * beta * load.cov) for load in (dead, live))


sets = {"code": (0.9, 1.4, 1.7), "proposed": (0.9, 1.25, 1.6)}
sets |= {f"separation for {beta}": by_separation(beta) for beta in (2.5, 3.0, 3.5, 4.0)}
table = pd.DataFrame(sets.values(), index=list(sets), columns=["phi", "gD", "gL"])

designs = pd.DataFrame([dict(model.with_parameters(row).parameters) for row in table.to_dict("records")], table.index)
table["beta"] = symrel.study(model, cases=table, method="sorm")["beta"].to_numpy()
table["steel saved, %"] = 100 * (1 - designs["steel_cost"] / model.parameters["steel_cost"])
table["cost saved, %"] = 100 * (1 - designs["cost"] / model.parameters["cost"])

print("\nOur loads: dead {Dn:g} and live {Ln:g} kg/cm.".format_map(model.parameters))
print("Our prices: steel {steel_price:g} USD/kg and concrete {concrete_price:g} USD/m3.\n".format_map(model.parameters))
print(table.round(2).to_string())
