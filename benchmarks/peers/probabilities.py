"""OpenTURNS's methods on a reliability problem, each to a coefficient of variation."""

import contextlib
import functools
import multiprocessing
import time

import numpy as np
import openturns as ot

ot.Log.Show(ot.Log.NONE)
_RAREST_FOR_MONTE_CARLO = 1e-4
_PATIENCE_S = 6


def _event(problem):
    marginals = [
        ot.LogNormalMuSigma(each["mean"], each["sd"], 0).getDistribution()
        if each["dist"] == "lognormal"
        else ot.Normal(each["mean"], each["sd"])
        for each in problem["variables"].values()
    ]
    function = ot.SymbolicFunction(
        list(problem["variables"]), [problem["limit_state"].replace("**", "^").replace("pi", "pi_")]
    )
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


def _sized(make, event, size):
    """These methods take a size and no target. Only the smallest size that meets the target is timed."""
    algorithm = getattr(ot, make)(event)
    algorithm.setBlockSize(100)
    algorithm.setMaximumOuterSampling(size // 100)
    algorithm.setMaximumCoefficientOfVariation(0)
    algorithm.run()
    return algorithm.getResult()


def _measured(problem, method, setting, seed):
    ot.RandomGenerator.SetSeed(seed)
    function, event = _event(problem)
    start = time.perf_counter()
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
        "subset": (functools.partial(_sized, "SubsetSampling"), sizes),
        "cross entropy": (functools.partial(_sized, "StandardSpaceCrossEntropyImportanceSampling"), sizes[:5]),
    }
    found = {}
    for name, (method, settings) in methods.items():
        # In a process of its own, as a method that does not suit the problem may never end.
        with (
            multiprocessing.Pool(1) as pool,
            contextlib.suppress(RuntimeError, TypeError, multiprocessing.TimeoutError),
        ):
            found[name] = pool.apply_async(_seeds, (problem, method, settings, cov, seeds)).get(_PATIENCE_S)
    return found


def _seeds(problem, method, settings, cov, seeds):
    for setting in settings:
        if 0 < _measured(problem, method, setting, 0)[3] <= cov:
            return np.array([_measured(problem, method, setting, seed) for seed in range(seeds)])
    raise RuntimeError("no size meets the target")
