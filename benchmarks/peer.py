"""The same problems in OpenTURNS, with compiled formulas, large blocks and every core."""

import os
import re
from typing import Any

import numpy as np
import openturns as ot

import symrel
from symrel.model.model import points_of
from symrel.model.summary import summarise

ot.TBB.SetThreadsNumber(os.cpu_count() or 1)
ot.Log.Show(ot.Log.NONE)
_FUNCTIONS = {"ITE": "if", "PI": "pi_", "LN": "log"}
_LAWS = {
    "NORMAL": ot.Normal,
    "LOGNORMAL": lambda mean, sd: ot.LogNormalMuSigma(mean, sd).getDistribution(),
    "GUMBEL": lambda mean, sd: ot.GumbelMuSigma(mean, sd).getDistribution(),
    "UNIFORM": lambda mean, sd: ot.Uniform(mean - 3**0.5 * sd, mean + 3**0.5 * sd),
}


def distribution(model: symrel.Model) -> Any:
    """With symrel's Nataf correlations, which every variable of these problems has if any does."""
    summary = summarise(model)
    marginals = [_LAWS[variable.distribution](variable.mean, variable.sd) for variable in summary.variables]
    if not summary.correlations:
        return ot.JointDistribution(marginals)
    factor = points_of(model).factor.matrices[0]
    matrix = factor @ factor.T
    np.fill_diagonal(matrix, 1)
    return ot.JointDistribution(marginals, ot.NormalCopula(ot.CorrelationMatrix(matrix.tolist())))


def function(names: list[str], formula: str) -> Any:
    def translated(word: re.Match[str]) -> str:
        return f"v{names.index(word[0])}" if word[0] in names else _FUNCTIONS.get(word[0], word[0].lower())

    return ot.SymbolicFunction([f"v{k}" for k in range(len(names))], [re.sub(r"\b[A-Za-z]\w*", translated, formula)])


def event(g: Any, inputs: Any) -> Any:
    return ot.ThresholdEvent(ot.CompositeRandomVector(g, ot.RandomVector(inputs)), ot.LessOrEqual(), 0.0)


def form(g: Any, inputs: Any) -> float:
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(inputs.getMean())
    analysis = ot.FORM(solver, event(g, inputs))
    analysis.run()
    return float(analysis.getResult().getHasoferReliabilityIndex())


def _simulated(algorithm: Any, samples: int, block: int) -> tuple[float, float]:
    ot.RandomGenerator.SetSeed(1)
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(max(samples // block, 1))
    algorithm.run()
    result = algorithm.getResult()
    return result.getProbabilityEstimate(), result.getCoefficientOfVariation()


def monte_carlo(failure: Any, samples: int) -> float:
    algorithm = ot.ProbabilitySimulationAlgorithm(failure, ot.MonteCarloExperiment())
    algorithm.setMaximumCoefficientOfVariation(0.0)
    return _simulated(algorithm, samples, 20_000)[0]


def subset(failure: Any, samples: int) -> tuple[float, float]:
    """pf and its stated c.o.v., with this many samples a level."""
    return _simulated(ot.SubsetSampling(failure), samples, 1000)
