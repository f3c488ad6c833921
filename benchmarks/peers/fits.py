"""Other tools' surrogates. Inputs are on the unit cube, with a column of 0 and 1 for each kind."""

import itertools
import multiprocessing
import os
import resource
import time

import lightgbm
import numpy as np
import openturns as ot
from sklearn.neural_network import MLPRegressor
from smt.applications import MFK
from smt.surrogate_models import KPLS, KRG

ot.Log.Show(ot.Log.NONE)
KRIGING_ROWS = 600  # with more, one fit takes longer than our whole search


def _kriging(correlation):
    def fit(x, y):
        x, y = x[:KRIGING_ROWS], y[:KRIGING_ROWS]
        if x.shape[1] > 20:  # SMT's own method for many inputs, which has two kernels
            model = KPLS(
                corr=correlation.replace("matern52", "squar_exp").replace("matern32", "abs_exp"),
                n_comp=3,
                n_start=2,
                print_global=False,
            )
        else:
            model = KRG(
                corr=correlation,
                theta0=[0.1] * x.shape[1],
                n_start=2,
                eval_noise=len(x) == KRIGING_ROWS,
                print_global=False,
            )
        model.set_training_values(x, y)
        model.train()
        return lambda at: model.predict_values(at)[:, 0]

    return fit


def _chaos(terms, sparsity=1.0, sparse=True):
    def fit(x, y):
        order = ot.HyperbolicAnisotropicEnumerateFunction(x.shape[1], sparsity)
        basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * x.shape[1], order)
        selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        strategy = ot.LeastSquaresStrategy(selection) if sparse else ot.LeastSquaresStrategy()
        cube = ot.JointDistribution([ot.Uniform(0, 1)] * x.shape[1])
        # LARS ends far too early if the constant term is 0, as it is for a centred output.
        algorithm = ot.FunctionalChaosAlgorithm(x, y[:, None] + 2, cube, ot.FixedStrategy(basis, terms), strategy)
        algorithm.run()
        return lambda at: np.array(algorithm.getResult().getMetaModel()(at))[:, 0] - 2

    return fit


def _perceptron(seed):
    generator = np.random.default_rng(seed)
    layers = (int(generator.integers(12, 65)),) * int(generator.integers(1, 4))
    settings = {"activation": str(generator.choice(["tanh", "relu"])), "alpha": 10 ** generator.uniform(-7, -1)}

    def fit(x, y):
        solver = {"solver": "lbfgs", "max_iter": 3000} if len(x) < 5000 else {"early_stopping": True, "max_iter": 500}
        model = MLPRegressor(hidden_layer_sizes=layers, tol=1e-9, random_state=seed, **solver, **settings)
        model.fit(3.46 * (x - 0.5), y)
        return lambda at: model.predict(3.46 * (at - 0.5))

    return fit


def _trees(seed):
    generator = np.random.default_rng(seed)
    settings = {
        "n_estimators": int(10 ** generator.uniform(2.3, 3.3)),
        "learning_rate": 10 ** generator.uniform(-1.8, -0.7),
        "num_leaves": int(2 ** generator.uniform(2, 6)),
        "min_child_samples": int(2 ** generator.uniform(1, 5)),
        "colsample_bytree": generator.uniform(0.5, 1),
        "subsample": generator.uniform(0.5, 1),
        "extra_trees": bool(generator.integers(2)),
    }
    return lambda x, y: (
        lightgbm.LGBMRegressor(subsample_freq=1, n_jobs=1, verbose=-1, random_state=seed, **settings).fit(x, y).predict
    )


def two_fidelities(cheap, dear, fresh):
    """SMT's multi-fidelity kriging, with its defaults. Each set is inputs and values."""
    model = MFK(theta0=[1.0] * len(fresh[0]), print_global=False)
    model.set_training_values(*map(np.array, cheap), name=0)
    model.set_training_values(*map(np.array, dear))
    model.train()
    return model.predict_values(np.array(fresh))[:, 0]


def _processor_seconds():
    return sum(os.times()[:4])


def _held_out_error(fit, x, y, seconds):
    """Infinite for a fit that fails or takes longer: some of OpenTURNS' take hours, and cannot be interrupted."""
    error, cut = multiprocessing.Value("d", np.inf), 4 * len(x) // 5

    def attempt():
        resource.setrlimit(resource.RLIMIT_CPU, (int(seconds) + 1,) * 2)
        error.value = np.mean((fit(x[:cut], y[:cut])(x[cut:]) - y[cut:]) ** 2)

    process = multiprocessing.get_context("fork").Process(target=attempt)
    process.start()
    process.join()
    return np.nan_to_num(error.value, nan=np.inf, posinf=np.inf)


def tuned(inputs, outputs, fresh, seconds):
    """Each tool's predictions, from the candidate that does best on a fifth of the rows, refitted to all.

    A tool starts candidates for `seconds` of processor time, and its last may take as long again. Its first
    may take ten times as long, so that each tool gives an answer.
    """
    x, y, mean, sd = np.array(inputs), (outputs - np.mean(outputs)) / np.std(outputs), np.mean(outputs), np.std(outputs)
    candidates = {
        "SMT kriging": map(_kriging, ("squar_exp", "matern52", "matern32", "abs_exp")),
        "OpenTURNS chaos": itertools.starmap(_chaos, itertools.product((50, 100, 200, 400, 800, 1600), (1.0, 0.7))),
        "scikit-learn MLP": map(_perceptron, itertools.count()),
        "LightGBM": map(_trees, itertools.count()),
    }
    found = {}
    for name, fits in candidates.items():
        end, errors = _processor_seconds() + seconds, {}
        for fit in itertools.takewhile(lambda _, end=end: _processor_seconds() < end, fits):
            errors[fit] = _held_out_error(fit, x, y, seconds if errors else 10 * seconds)
        best = min(errors, key=errors.get)
        found[name] = mean + sd * best(x, y)(np.array(fresh)) if errors[best] < np.inf else [np.nan] * len(fresh)
    return found


def chaos_rows_per_second(inputs, outputs, terms):
    predict, rows = _chaos(terms, sparse=False)(np.array(inputs), np.array(outputs)), np.tile(inputs, (20, 1))
    start = time.perf_counter()
    predict(rows)
    return len(rows) / (time.perf_counter() - start)
