"""OpenTURNS's methods on a reliability problem, each to a coefficient of variation."""

import time

import numpy as np
import openturns as ot

ot.Log.Show(ot.Log.NONE)
_RAREST_FOR_MONTE_CARLO = 1e-4


def _event(problem):
    marginals = [
        ot.LogNormalMuSigma(each["mean"], each["sd"], 0).getDistribution()
        if each["dist"] == "lognormal"
        else ot.Normal(each["mean"], each["sd"])
        for each in problem["variables"].values()
    ]
    function = ot.SymbolicFunction(list(problem["variables"]), [problem["limit_state"].replace("**", "^")])
    vector = ot.RandomVector(ot.JointDistribution(marginals))
    return function, ot.ThresholdEvent(ot.CompositeRandomVector(function, vector), ot.Less(), 0.0)


def _until(algorithm, cov):
    algorithm.setBlockSize(100)
    algorithm.setMaximumOuterSampling(20_000)
    algorithm.setMaximumCoefficientOfVariation(cov)
    algorithm.run()
    return algorithm.getResult()


def _monte_carlo(event, cov):
    return _until(ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment()), cov)


def _form_and_importance(event, cov):
    solver = ot.Cobyla()
    solver.setStartingPoint(event.getAntecedent().getMean())
    form = ot.FORM(solver, event)
    form.run()
    return _until(ot.PostAnalyticalImportanceSampling(form.getResult()), cov)


def _sized(make):
    """These methods take a size and no target. Only the smallest size that meets the target is timed."""

    def run(event, size):
        algorithm = make(event)
        algorithm.setBlockSize(100)
        algorithm.setMaximumOuterSampling(size // 100)
        algorithm.setMaximumCoefficientOfVariation(0)
        algorithm.run()
        return algorithm.getResult()

    return run


def _measured(problem, method, setting, seed):
    ot.RandomGenerator.SetSeed(seed)
    start = time.perf_counter()
    function, event = _event(problem)
    result = method(event, setting)
    return (
        time.perf_counter() - start,
        function.getEvaluationCallsNumber(),
        result.getProbabilityEstimate(),
        result.getCoefficientOfVariation(),
    )


def solve(problem, cov, seeds):
    """For each method that works: seconds, runs, Pf and its coefficient of variation, for each seed."""
    sizes = [1000 * 2**power for power in range(8)]
    methods = {
        "FORM and importance sampling": (_form_and_importance, [cov]),
        "Monte Carlo": (_monte_carlo, [cov] * (problem["pf"] > _RAREST_FOR_MONTE_CARLO)),
        "subset": (_sized(ot.SubsetSampling), sizes),
        "cross entropy": (_sized(ot.StandardSpaceCrossEntropyImportanceSampling), sizes[:5]),
    }
    found = {}
    for name, (method, settings) in methods.items():
        try:
            setting = next((each for each in settings if 0 < _measured(problem, method, each, 0)[3] <= cov), None)
            if setting is not None:
                found[name] = np.array([_measured(problem, method, setting, seed) for seed in range(seeds)])
        except (RuntimeError, TypeError):
            continue
    return found
