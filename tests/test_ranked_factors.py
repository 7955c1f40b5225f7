"""A factor competes fairly with numeric columns in every ranking. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import modsel as ms
from modsel.core.inputs import read_design
from modsel.core.levels import with_every_level
from modsel.core.notices import quietly
from modsel.ranking.factors import Factors
from modsel.ranking.ranker import MEASURES, Ranker

N = 200


def own(X, y):
    return np.corrcoef(y, X.T)[0, 1:]


EVERY_MEASURE = (*MEASURES, own)


def table(rng, p, levels, n=N):
    X = pd.DataFrame(rng.normal(size=(n, p))).add_prefix("x")
    for i, k in enumerate(levels):
        X[f"f{i}"] = pd.Categorical(rng.integers(k, size=n))
    return X


def design_of(X, y):
    return with_every_level(read_design(X, y, kind="number or class"))


def strength(X, y, rows):
    factors = Factors.among(design_of(X, y), np.arange(X.shape[1]))
    return factors.strengths(rows, y[None, rows, None])[0]


def test_a_strength_has_the_p_value_of_the_f_test():
    rng = np.random.default_rng(0)
    codes = np.arange(N) % 10
    y = 0.15 * codes + rng.normal(size=N)
    r2 = strength(pd.DataFrame({"f": pd.Categorical(codes)}), y, np.arange(N))
    anova = stats.f_oneway(*(y[codes == level] for level in range(10)))
    ours = stats.f.logsf(r2 / (1 - r2) * (N - 2), 1, N - 2)
    assert ours == pytest.approx(np.log(anova.pvalue), rel=0.02)


def test_strengths_grow_past_the_smallest_p_value_and_ignore_copies_of_rows():
    rng = np.random.default_rng(0)
    X, noise, rows = table(rng, 0, [5], 5000), rng.normal(size=5000), np.arange(5000)
    codes = X["f0"].to_numpy()
    for slope in (0.2, 0.3, 0.4, 1, 10):
        y = slope * codes + noise
        assert strength(X, y, rows) == pytest.approx(np.corrcoef(codes, y)[0, 1] ** 2, abs=0.005)
    assert strength(X, noise, np.tile(rows, 2)) == strength(X, noise, rows)


RESPONSES = {
    "normal": lambda rng, X: rng.normal(size=N),
    "heavy": lambda rng, X: rng.standard_t(2, N),
    "binary": lambda rng, X: rng.random(N) < 0.3,
    "classes": lambda rng, X: rng.choice(list("abcd"), N),
    "through x0": lambda rng, X: 2 * X["x0"] + rng.normal(size=N),
}


@pytest.mark.parametrize(
    ("measure", "response"),
    [
        *((measure, kind) for measure in EVERY_MEASURE for kind in ("normal", "binary")),
        ("pearson", "heavy"),
        ("pearson", "classes"),
        ("lasso", "through x0"),
        ("mcp", "through x0"),
    ],
)
def test_idle_factors_get_their_share_of_the_top_places(measure, response):
    rng = np.random.default_rng(0)
    shares = []
    for _ in range(20):
        X = table(rng, 9, [60, 40, 20, 5])  # a third of the idle variables are factors
        X["x0"] += rng.normal(size=60)[X["f0"].to_numpy()]
        design = design_of(X, RESPONSES[response](rng, X))
        halves = np.array(design.rows.subsamples(N // 2, 2, rng))
        tops = Ranker(design, measure, rng).rank(halves, depth=4, q=5).variables
        shares += [np.mean(top[top != 0][:3] >= 9) for top in tops]
    assert 0.2 < np.mean(shares) < 0.46


def selectors(measure):
    quick = {"n_splits": 10, "random_state": 0}
    return [
        ms.RBVS(measure, **quick),
        ms.StabilitySelection(measure, **quick),
        ms.BootstrapRanks(measure, cutoff=4, **quick),
        ms.SureScreening(measure=measure, size=3, random_state=0),
        ms.SureScreening(True, measure=measure, random_state=0),
    ]


@pytest.mark.parametrize("measure", EVERY_MEASURE)
@pytest.mark.parametrize("binary", [False, True])
def test_an_effect_spread_over_many_levels_is_found_whatever_their_names(measure, binary):
    rng = np.random.default_rng(0)
    X = table(rng, 12, [20, 40, 3])
    y = 2 * rng.normal(size=20)[X["f0"].to_numpy()] + rng.normal(size=N)
    y = y > y.mean() if binary else y
    renamed = X[X.columns[::-1]].copy()
    for name in ("f0", "f1", "f2"):
        renamed[name] = pd.Categorical(rng.permutation(40)[X[name].to_numpy()])
    for model in selectors(measure):
        with quietly():
            first = set(model.fit(X, y).selected_)
            assert "f0" in first and set(model.fit(renamed, y).selected_) == first


def test_the_lasso_finds_a_factor_beside_a_far_stronger_column():
    rng = np.random.default_rng(0)
    X = table(rng, 60, [10, 40])
    y = 10 * X["x0"] + rng.normal(size=10)[X["f0"].to_numpy()] + rng.normal(size=N)
    assert ms.StabilitySelection(n_splits=10, random_state=0).fit(X, y).frequencies_["f0"] > 0.9


def test_the_distance_correlation_sees_a_factor_that_sets_the_spread():
    rng = np.random.default_rng(0)
    X = table(rng, 20, [4])
    y = 4.0 ** X["f0"].to_numpy() * rng.normal(size=N)
    assert ms.SureScreening(measure="distance", size=1).fit(X, y).selected_ == ["f0"]


def test_iterated_screening_prunes_idle_factors():
    rng = np.random.default_rng(0)
    picked = []
    for _ in range(10):
        X = table(rng, 10, [40] * 5)
        model = ms.SureScreening(True, random_state=0).fit(X, X["x0"] + rng.normal(size=N))
        picked.append(sum(name.startswith("f") for name in model.selected_))
    assert np.mean(picked) <= 0.5


@pytest.mark.parametrize("measure", EVERY_MEASURE)
def test_kept_constant_and_nearly_unique_factors(measure):
    rng = np.random.default_rng(0)
    X = table(rng, 5, [4, 4, 25], n=60).assign(same="a", rare=["b", "c", *["a"] * 58])
    y = 3 * X["f0"].to_numpy() + X["f1"].to_numpy() + 0.3 * rng.normal(size=60)
    for model in selectors(measure):
        with quietly():
            selected = model.set_params(keep=["f0"]).fit(X, y).selected_
        assert {"f0", "f1"} <= set(selected) and "same" not in selected
