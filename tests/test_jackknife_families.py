"""The jackknife and Mallows' average with families, formulas, weights, offsets, clusters and splitters."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    LeaveOneGroupOut,
    LeaveOneOut,
    RepeatedKFold,
    TimeSeriesSplit,
)
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import modsel as ms
from modsel.averaging import refits
from modsel.averaging.holding import Holding
from modsel.averaging.paths import path_candidates
from modsel.core.design import design_of
from modsel.core.notices import quietly
from modsel.penalized.tuning import DEPTH
from modsel.regression.candidates import make_pool
from modsel.regression.fitting import make_fitter

FAMILIES = {
    "gaussian": sm.families.Gaussian(),
    "binomial": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
}
MODELS = [[], [0], [1, 2], [0, 1, 2]]


def simulate(family, n=60, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 3))
    weight = rng.integers(1, 5, n).astype(float)
    offset = rng.normal(size=n) / 3
    linear = X @ [0.7, 0.3, 0] + offset
    y = {
        "gaussian": linear + rng.normal(size=n),
        "binomial": rng.binomial(weight.astype(int), 1 / (1 + np.exp(-linear))) / weight,
        "poisson": rng.poisson(np.exp(linear)) * 1.0,
    }[family]
    return X, y, weight, offset


def oracle_means(family, X, y, weight, offset, model, train, test):
    A = np.c_[np.ones(len(y)), X[:, model]]
    glm = sm.GLM(y[train], A[train], FAMILIES[family], offset[train], var_weights=weight[train])
    return glm.fit(tol=1e-12).predict(A[test], offset=offset[test])


def means_of(model, X, **offset):
    if model.family == "binomial":
        return model.predict_proba(X, **offset)[:, 1]
    return model.predict(X, **offset)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("cv", "splitter", "clustered"),
    [
        (None, LeaveOneOut(), False),
        (None, LeaveOneGroupOut(), True),
        (GroupKFold(4), GroupKFold(4), True),
        (TimeSeriesSplit(2), TimeSeriesSplit(2), False),
        (RepeatedKFold(n_splits=3, n_repeats=2, random_state=0),) * 2 + (False,),
    ],
)
def test_errors_and_predictions_equal_statsmodels(family, cv, splitter, clustered):
    data = X, y, weight, offset = simulate(family, n=44)
    clusters = np.arange(44) % 20 if clustered else None
    model = ms.JackknifeAveraging(MODELS, family=family, cv=cv)
    model.fit(X, y, sample_weight=weight, offset=offset, clusters=clusters)

    splits = list(splitter.split(X, y, clusters))
    tested = np.concatenate([test for _, test in splits])
    means = [np.concatenate([oracle_means(family, *data, m, *s) for s in splits]) for m in MODELS]
    errors = y[tested] - np.array(means)
    products = errors * weight[tested] @ errors.T / weight[tested].sum()
    assert model.scores_ == pytest.approx(products.diagonal(), rel=1e-5)
    assert model.criterion_ == pytest.approx(model.weights_ @ products @ model.weights_, rel=1e-5)
    assert (products @ model.weights_).min() >= model.criterion_ * (1 - 1e-4)  # no better weights

    whole = [oracle_means(family, *data, m, slice(None), slice(None)) for m in MODELS]
    assert means_of(model, X, offset=offset) == pytest.approx(model.weights_ @ whole, abs=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("sizes", [[1], [1, 2, 7]])
def test_steps_agree_with_refits(family, sizes, monkeypatch):
    X, y, weight, offset = simulate(family, n=300)
    cluster = np.repeat(np.arange(300), np.resize(sizes, 300))[:300]
    X[:, 2] = cluster == 5  # which no step can leave out
    design = replace(design_of(X, y), family=family, weight=weight, offset=offset, cluster=cluster)
    models = list(map(tuple, MODELS))
    fits = make_fitter(design).fit(models)
    with quietly():
        monkeypatch.setattr(refits, "QUICK_SECONDS", np.inf)
        exact = refits.model_errors(Holding(design), models, fits)
        monkeypatch.setattr(refits, "QUICK_SECONDS", 0)
        stepped = refits.model_errors(Holding(design), models, fits)
    assert np.abs(stepped - exact).max() < (1e-9 if family == "gaussian" else 0.05)
    assert (stepped**2).mean(axis=1) == pytest.approx((exact**2).mean(axis=1), rel=2e-3)


def test_a_long_table_is_stepped_and_says_so():
    X, y, _, _ = simulate("poisson", n=20_000)
    model = ms.JackknifeAveraging(family="poisson").fit(X, y)
    assert "one Newton step" in " ".join(str(model.summary()).split())
    assert model.weights_[2:].sum() > 0.95


def test_a_separated_fit_does_not_see_its_held_out_rows():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(24, 16))
    with pytest.warns(ms.ConvergenceWarning, match="separat"):
        model = ms.JackknifeAveraging([[], list(range(16))], family="binomial")
        model.fit(X, np.arange(24) % 2)
    assert model.scores_[1] > model.scores_[0]


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.parametrize(
    ("formula", "candidates"), [("x + f", "all"), ("x * f", "all"), ("x + f", "auto")]
)
def test_a_level_of_one_cluster_does_not_depend_on_its_name(family, formula, candidates):
    X, y, _, _ = simulate(family, n=120)
    site = np.arange(120) // 6
    codes = np.where(site == 0, 0, 1 + site % 3)
    found = []
    for names in ("abcd", "zbca"):
        frame = pd.DataFrame({"x": X[:, 0], "f": np.array(list(names))[codes]})
        model = ms.JackknifeAveraging(candidates, family=family, formula=formula)
        with quietly():
            model.fit(frame, y + 1 + codes, clusters=site)
        found.append(np.r_[model.criterion_, model.predict(frame)])
    assert found[0] == pytest.approx(found[1], rel=1e-3)
    if candidates == "all":
        with pytest.warns(ms.CandidateWarning, match="1 of the 20 clusters.*'f'"):
            model.fit(frame, y + 1 + codes, clusters=site)


@pytest.mark.parametrize("estimator", [ms.JackknifeAveraging, ms.MallowsAveraging])
@pytest.mark.parametrize("candidates", ["auto", "nested", "all", "forward"])
def test_celsius_and_kelvin_agree(estimator, candidates):
    X, y, _, _ = simulate("gaussian")
    celsius = pd.DataFrame(X, columns=list("tab")).assign(y=y + X[:, 0] * X[:, 1])
    kelvin = celsius.assign(t=celsius.t + 273.15)
    first, second = (
        estimator(candidates, formula="y ~ t * a + b").fit(d) for d in (celsius, kelvin)
    )
    assert first.weights_ == pytest.approx(second.weights_, abs=1e-6)
    assert first.predict(celsius) == pytest.approx(second.predict(kelvin), abs=1e-6)


@pytest.mark.parametrize("estimator", [ms.JackknifeAveraging, ms.MallowsAveraging])
def test_paths_say_that_they_ignore_parents(estimator):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 7)), columns=list("abcdefy"))
    with pytest.warns(ms.CandidateWarning, match="do not keep an interaction with its parents"):
        estimator("auto", formula="y ~ (a + b + c + d + e + f)**2").fit(frame)


@pytest.mark.parametrize("estimator", [ms.JackknifeAveraging, ms.MallowsAveraging])
@pytest.mark.parametrize("candidates", ["auto", "nested"])
def test_weights_and_offsets_equal_a_transformed_problem(estimator, candidates):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 14))
    weight, offset = rng.uniform(0.2, 3, 80), rng.normal(size=80)
    y = X[:, 0] + offset + rng.normal(size=80)
    root = np.sqrt(weight)
    plain = estimator(candidates, fit_intercept=False).fit(X * root[:, None], (y - offset) * root)
    for scale in (1, 1e4):
        model = estimator(candidates, fit_intercept=False)
        model.fit(X, y, sample_weight=scale * weight, offset=offset)
        assert model.coef_ == pytest.approx(plain.coef_, abs=1e-6)


@pytest.mark.parametrize(
    ("family", "regressor"),
    [
        ("gaussian", LinearRegression()),
        ("poisson", make_pipeline(StandardScaler(), PoissonRegressor(alpha=0, tol=1e-10))),
        ("binomial", LogisticRegression(C=1e12, tol=1e-10)),
    ],
)
def test_a_regressor_equals_the_same_list(family, regressor):
    X, y, weight, offset = simulate(family)
    y, offset = (y > 0.5, None) if family == "binomial" else (y, offset)
    fields = {"sample_weight": weight, "offset": offset, "clusters": np.arange(60) // 3}
    own, theirs = (
        ms.JackknifeAveraging([[1], last], family=family, cv=4).fit(X, y, **fields)
        for last in ([0, 1, 2], regressor)
    )
    assert theirs.scores_ == pytest.approx(own.scores_, rel=1e-4)
    assert means_of(theirs, X, offset=offset) == pytest.approx(
        means_of(own, X, offset=offset), abs=1e-3
    )


def test_what_cannot_be_honoured_is_refused():
    X, y, weight, offset = simulate("gaussian")
    with pytest.raises(ValueError, match="KNeighborsRegressor.*sample_weight"):
        ms.JackknifeAveraging([KNeighborsRegressor()]).fit(X, y, sample_weight=weight)
    with pytest.raises(ValueError, match="binomial offset"):
        ms.JackknifeAveraging([LogisticRegression()], family="binomial").fit(
            X, y > 0, offset=offset
        )
    with pytest.raises(ValueError, match="independent rows.*JackknifeAveraging"):
        ms.MallowsAveraging().fit(X, y, clusters=np.arange(60) // 2)
    with pytest.raises(ValueError, match="same cluster"):
        ms.JackknifeAveraging(cv=KFold(3)).fit(X, y, clusters=np.arange(60) % 20)
    with pytest.raises(ValueError, match="weight of zero"):
        ms.JackknifeAveraging(cv=[(range(20), range(20, 40))]).fit(X, y, sample_weight=weight - 1)
    with pytest.raises(ValueError, match="cannot split a part"):
        ms.JackknifeAveraging(cv=KFold(3).split(X)).fit(X, y).predict_interval(X)


@pytest.mark.parametrize(("candidates", "width"), [("nested", 2_000), ("forward", 600)])
def test_a_search_too_large_is_refused(candidates, width):
    X = np.random.default_rng(0).normal(size=(2_500, width))
    with pytest.raises(ValueError, match="too large to finish"):
        ms.JackknifeAveraging(candidates, family="binomial").fit(X, X[:, 0] > 0)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize("intercept", [True, False])
def test_shrunken_likelihoods_meet_their_conditions(family, intercept):
    X, y, weight, offset = simulate(family, n=150)
    X = X * [1, 50, 0.1] + intercept * np.array([3, 0, -1])
    design = replace(design_of(X, y, intercept), family=family, weight=weight, offset=offset)
    fits, _ = path_candidates(design, make_pool(design.terms, keep=[2]))
    centred = X - intercept * np.average(X, axis=0, weights=weight)
    scale = np.sqrt(np.average(centred**2, axis=0, weights=weight))

    def slopes(fit):
        residuals = weight * (y - FAMILIES[family].fitted(fit.linear(X) + offset)) / weight.sum()
        assert abs(residuals @ centred[:, 2] / scale[2]) + intercept * abs(residuals.sum()) < 1e-5
        return (residuals @ centred / scale)[:2]

    for fit in fits[1:13]:  # each slope of ridge is the same multiple of its coefficient
        first, second = slopes(fit) / (fit.linear.coef * scale)[:2]
        assert first == pytest.approx(second, rel=1e-3)
    lambdas = np.abs(slopes(fits[0])).max() * np.geomspace(1, DEPTH, 13)[1:]
    for fit, size in zip(fits[13:25], lambdas, strict=True):
        assert np.abs(slopes(fit)).max() == pytest.approx(size, abs=1e-5)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_auto_finds_a_sparse_signal_in_a_wide_table(family):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 130))
    mean = FAMILIES[family].fitted(X[:, -1] * (2 if family == "binomial" else 0.7))
    y = rng.binomial(1, mean) if family == "binomial" else rng.poisson(mean)
    model = ms.JackknifeAveraging("auto", family=family, cv=4).fit(X[:120], y[:120])
    assert np.mean((means_of(model, X[120:]) - mean[120:]) ** 2) < mean.var() / 2


@pytest.mark.parametrize("estimator", [ms.JackknifeAveraging, ms.MallowsAveraging])
def test_the_finding_does_not_depend_on_the_scale_of_the_weights(estimator):
    X, y, weight, _ = simulate("gaussian", n=200)
    fits = (estimator().fit(X, y, sample_weight=weight * scale) for scale in (1e-3, 1e3))
    first, second = (fit.summary().finding for fit in fits)
    assert first == second and "depend most on" in first


@pytest.mark.parametrize(
    ("n", "extra", "is_noted"), [(200, 1.0, True), (200, 0.0, False), (25, 0.0, False)]
)
def test_auto_measures_overdispersion_around_the_full_model(n, extra, is_noted):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 10))
    y = rng.poisson(np.exp(1 + X[:, 0] + extra * rng.normal(size=n)))
    notes = ms.JackknifeAveraging("auto", family="poisson", cv=3).fit(X, y).summary().notes
    assert any("y is overdispersed" in note for note in notes) == is_noted
