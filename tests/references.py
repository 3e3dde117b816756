"""The published figures and the models that they belong to."""

import csv
import json
from functools import cache

from helpers import ROOT

import symrel

DATA = ROOT / "tests" / "data"
PROBLEMS = {problem["id"]: problem for problem in json.loads((DATA / "problems.json").read_text(encoding="utf-8"))}


def rows(name):
    with open(DATA / name, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def problem_model(name):
    return symrel.parse("\n".join(PROBLEMS[name]["model"]))


def problem_names(*groups):
    return [name for name, problem in PROBLEMS.items() if problem["group"] in groups]


@cache
def shipped(name, real_pulses=False):
    text = (ROOT / "models" / f"{name}.srel").read_text(encoding="utf-8")
    return symrel.parse(text.replace("on_fraction", "duration") if real_pulses else text)


def with_section(model, row):
    return model.with_parameters({name: float(row[name]) for name in ("b", "h", "As", "e", "N")})


def exact_column(row):
    """The model of a row of column_exact.csv."""
    return with_section(shipped("column" if row["model"] == "intended" else "column_as_run", real_pulses=True), row)
