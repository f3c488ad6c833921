from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import firesurrogate as fs

NORMAL = np.linspace(-7, 7, 57)


def test_a_triangular_variable():
    variable = fs.Variable(dist="triangular", low=2, mode=3, high=6)
    assert variable.marginal.from_normal(special.ndtri([1 / 16, 1 / 4, 11 / 12])) == pytest.approx([2.5, 3, 5])
    assert variable.marginal.moments() == pytest.approx((11 / 3, (13 / 18) ** 0.5))


@pytest.mark.parametrize("seed", range(5))
def test_a_mixture_inverts_its_cdf_in_both_tails(seed):
    generator = np.random.default_rng(seed)
    means, sds, shares = generator.uniform(-9, 9, 3), generator.uniform(0.2, 3, 3), generator.dirichlet([1, 1, 1])
    parts = [{"dist": "normal", "mean": mean, "sd": sd} for mean, sd in zip(means, sds, strict=True)]
    marginal = fs.Variable(dist="mixture", components=parts, probabilities=list(shares)).marginal
    values = marginal.from_normal(NORMAL)[:, None]
    tails = np.where(
        NORMAL < 0, stats.norm.cdf(values, means, sds) @ shares, stats.norm.sf(values, means, sds) @ shares
    )
    assert tails == pytest.approx(special.ndtr(-np.abs(NORMAL)), rel=1e-7, abs=0)
    assert marginal.moments()[0] == pytest.approx(means @ shares)


def test_a_mixture_with_a_gap_and_a_cut():
    parts = [{"dist": "uniform", "low": 0, "high": 1}, {"dist": "uniform", "low": 10, "high": 12}]
    marginal = fs.Variable(dist="mixture", components=parts, high=11).marginal
    assert marginal.from_normal(special.ndtri([1 / 3, 5 / 6])) == pytest.approx([0.5, 10.5])


def test_a_variable_subtracted_from_a_number():
    keys = {"dist": "lognormal", "mean": 0.2, "sd": 0.2, "high": 0.9}
    mirrored, plain = (fs.Variable(**keys, **own).marginal for own in ({"subtracted_from": 1}, {}))
    assert mirrored.from_normal(NORMAL) == pytest.approx(1 - plain.from_normal(-NORMAL))


@pytest.mark.parametrize("family", ["normal", "lognormal", "gumbel", "gamma", "weibull"])
def test_a_fit_finds_the_family_and_its_tail(family):
    true = fs.Variable(dist=family, mean=3e6, cov=0.6).marginal
    variable = fs.Variable(dist="fitted", data=true.from_normal(special.ndtri((np.arange(2000) + 0.5) / 2000)))
    assert (variable.fit.family, variable.fit.is_poor) == (family, False)
    assert variable.marginal.from_normal(np.array([3.7])) == pytest.approx(true.from_normal(np.array([3.7])), rel=0.01)


def test_the_statistic_is_anderson_and_darlings():
    values = np.random.default_rng(0).gumbel(size=80)
    expected = stats.goodness_of_fit(stats.gumbel_r, values, n_mc_samples=1, rng=0).statistic
    assert fs.Variable(dist="gumbel", data=values).fit.statistic == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("stray", "level"), [("", "minor"), ("-999\n", "serious")])
def test_a_study_fits_a_column_beside_it_and_says_how_well(store, write, stray, level):
    values = np.round(40 * np.exp(0.15 * special.ndtri((np.arange(60) + 0.5) / 60)))
    write("own/cubes.csv", "fc_mpa\n" + stray + "\n".join(map(str, np.random.default_rng(0).permutation(values))))
    text = "name: f\nvariables: {fc: {dist: fitted, data: cubes.csv}}\nanalyses: {d: {kind: distribution, of: fc}}"
    results = fs.run(write("own/study.yaml", text), "out")
    assert results["ranked_warnings"][0]["level"] == level
    assert stray or results["analyses"]["d"]["quantiles"]["0.5"]["value"] == pytest.approx(40, abs=0.2)
    assert "Tails of fc" in Path("out/report.html").read_text()


def test_measurements_in_another_unit_are_refused(write):
    fitted = {"dist": "fitted", "data": str(write("q.csv", "Fire load [kWh/m2]\n100\n130\n95\n160\n120\n111\n"))}
    with pytest.raises(fs.InputError, match="in kWh/m2, not in MJ/m²"):
        fs.Variables({"fire_load_mj_m2": fitted})


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"dist": "triangular", "low": 0, "mode": 3, "high": 2}, "mode between"),
        ({"dist": "normal", "mean": 0, "sd": 1, "mode": 0}, "belongs to dist: triangular"),
        ({"dist": "mixture"}, "needs `components`"),
        ({"dist": "fitted", "data": [1, 2]}, "5 measurements"),
        ({"dist": "lognormal", "data": [1, 2, 3, 4, -1]}, "above 0"),
        ({"dist": "normal", "mean": 1, "data": [1, 2, 3, 4, 5]}, "fitted to its data"),
    ],
)
def test_what_makes_no_distribution_is_refused(keys, said):
    with pytest.raises(fs.InputError, match=said):
        fs.Variable(**keys)
