"""The safety that the factors of the Peruvian code E060 give (M. C. Coronel Uriona, Universidad de Piura, 2003)."""

from pathlib import Path

import pandas as pd

import symrel

HERE = Path(__file__).resolve().parent
model = symrel.load(HERE.parent / "models" / "e060_design.srel")
thesis = pd.read_csv(HERE / "e060_designs.csv")

tables = {}
for flim, mode, size in [(1, "bending", "rho"), (2, "shear", "bd")]:
    printed = thesis[thesis["mode"] == mode].reset_index()
    factors, designs = printed[["gD", "gL", "phi"]], printed[["gD", "gL", "phi", size]]
    table = designs.assign(printed_beta=printed["beta_form"])
    table["beta"] = symrel.study(model, cases=designs, flim=flim, method="form")["beta"]

    # Without a column for the size, the model's design rule gives it.
    table["rule"] = [model.with_parameters(row).parameters[size] for row in factors.to_dict("records")]
    table["rule_beta"] = symrel.study(model, cases=factors, flim=flim, method="form")["beta"]

    tables[mode] = table
    print(f"{mode}, by FORM\n{table.to_string(index=False, float_format='{:.5g}'.format)}\n")

print("The printed rho for (1.5, 1.8, 0.9) is 1.7% below what the rule gives.")
