"""Model confidence bounds and F-test sets."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from oracles.penalized import best_counts, best_counts_by_table, coverage
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Lasso, Ridge
from sklearn.neighbors import KNeighborsRegressor

import modsel as ms
from modsel.inference.bounds import SELECTORS
from modsel.inference.bounds_search import find_curve

# The diabetes data have unequal variances, and a hundred simulated runs may hold a false alarm.
any_variances = pytest.mark.filterwarnings("ignore::modsel.NoiseWarning")


def bounds(X, y, *args, **settings):
    return ms.ModelConfidenceBounds(
        *args, **{"n_bootstrap": 100, "random_state": 0} | settings
    ).fit(X, y)


@pytest.mark.parametrize("search", ["ranking", "exact"])
def test_reference(reference, search):
    data = reference("mcb")
    curve = ms.uncertainty_curve(data["models"], search).to_dict("records")
    for ours, theirs in zip(curve, data[search], strict=True):
        assert all(value in (None, ours[name]) for name, value in theirs.items())


@pytest.mark.parametrize(
    ("side", "allowed"), [("both", (0, 1, 2)), ("lower", (1, 2)), ("upper", (0, 2))]
)
@given(st.integers(0, 10**6), st.integers(1, 140), st.integers(1, 5))
def test_searches_equal_enumeration(side, allowed, seed, size, p):
    rng = np.random.default_rng(seed)
    models = rng.random((size, p)) < rng.choice([0, 0.1, 0.5, 0.8, 1], p)
    exact, ranking = find_curve(models, "exact", side), find_curve(models, "ranking", side)
    assert exact.counts.tolist() == best_counts(models, allowed).tolist()
    for curve in (exact, ranking):
        assert [coverage(models, states) for states in curve.states] == curve.counts.tolist()
        assert (curve.states == 2).sum(axis=1).tolist() == list(range(p + 1))
        assert np.isin(curve.states, allowed).all()


def test_exact_search_at_thirteen_variables():
    rng = np.random.default_rng(0)
    models = rng.normal(size=(1000, 13)) + rng.normal(size=(1000, 1)) * rng.normal(
        size=13
    ) > rng.normal(size=13)
    assert find_curve(models, "auto").counts.tolist() == best_counts_by_table(models).tolist()


def test_limits_and_bad_models():
    models = np.random.default_rng(0).random((100, 40)) < 0.5
    assert len(ms.uncertainty_curve(models)) == 41
    with pytest.raises(ValueError, match='search="ranking"'):
        ms.uncertainty_curve(models, "exact")
    with pytest.raises(ValueError, match="only 0 and 1"):
        ms.uncertainty_curve([[0, 2]])


@pytest.mark.parametrize("selector", SELECTORS)
@pytest.mark.parametrize("bootstrap", ["auto", "wild", "pairs"])
def test_every_selector_and_bootstrap_in_any_units(selector, bootstrap):
    X, y, _ = ms.datasets.make_sparse(120, 5, 2, random_state=0)
    model = bounds(X, y, selector, bootstrap=bootstrap, n_bootstrap=30)
    assert model.contains([0, 1]) and model.lower_ == [0, 1] and model.coverage_ >= 0.95
    moved = bounds(
        X * [1e-4, 1, 1e4, 3, 1] + 7, 1e3 * y - 5, selector, bootstrap=bootstrap, n_bootstrap=30
    )
    assert (moved.models_ == model.models_).all()


def test_stepwise_finds_effects_that_cancel():
    covered = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(100, 6))
        X[:, 1] = X[:, 0] + 0.1 * X[:, 1]
        y = 7 * (X[:, 0] - X[:, 1]) + rng.normal(size=100)
        covered.append({0, 1} <= set(bounds(X, y, "stepwise", n_bootstrap=40).lower_))
    assert all(covered)


def test_the_wild_bootstrap_keeps_a_small_effect_that_the_variance_does_not_follow():
    X, y = ms.datasets.load_diabetes()
    assert bounds(X, y, bootstrap="wild", n_bootstrap=200).frequencies_["sex"] > 0.3


def test_fast_stepwise_equals_the_general_path():
    # With independent columns, the general path's other starts lead to the same model.
    X, y, _ = ms.datasets.make_sparse(400, decay=0.6, random_state=0)
    fast = bounds(X, y, "stepwise", n_bootstrap=4)
    general = bounds(X, y, ms.SubsetSelector("stepwise"), n_bootstrap=4)
    assert (fast.models_ == general.models_).all() and fast.selected_ == general.selected_


@pytest.mark.parametrize("selector", [SelectKBest(f_regression, k=2), Lasso(0.3)])
def test_scikit_learn_selectors(selector):
    X, y, _ = ms.datasets.make_sparse(200, 5, 2, random_state=0)
    model = bounds(X, y, selector, n_bootstrap=20, keep=[4])
    assert model.lower_ == model.upper_ == [0, 1, 4] and len(model.curve_) == 5


def test_what_is_no_selector_is_refused():
    X, y, _ = ms.datasets.make_sparse(random_state=0)
    for selector in (KNeighborsRegressor(), Ridge, 3):
        with pytest.raises(TypeError, match="selector must"):
            bounds(X, y, selector)


def test_binary_response():
    X, y, _ = ms.datasets.make_sparse(200, 5, 2, random_state=0)
    labels = np.where(y > 0, "yes", "no")
    model = bounds(X, labels, n_bootstrap=20)
    assert model.bootstrap_ == "pairs" and model.lower_ == [0, 1]
    with pytest.raises(ValueError, match='Use "pairs"'):
        bounds(X, labels, bootstrap="residual")


def test_more_variables_than_rows():
    X, y, _ = ms.datasets.make_sparse(80, 150, 3, random_state=0)
    model = bounds(X, 2 * X[:, :3].sum(axis=1) + y, n_bootstrap=30)
    assert model.contains([0, 1, 2]) and model.lower_[:3] == [0, 1, 2]


@any_variances
def test_one_sided_bounds_and_levels():
    X, y = ms.datasets.load_diabetes()
    model = bounds(X, y, keep=["age"])
    models = pd.DataFrame(model.models_, columns=X.columns)
    for side in ("both", "lower", "upper"):
        lower, upper = model.bounds(0.8, side)
        inside = models[lower].all(axis=1) & ~models.drop(columns=upper).any(axis=1)
        assert inside.mean() >= 0.8 and "age" in lower
    assert model.bounds(0.8, "lower")[1] == list(X) and model.bounds(0.8, "upper")[0] == ["age"]
    assert model.amuc_ == pytest.approx(np.trapezoid(model.curve_["coverage"], dx=1 / 9))


def test_compare_selectors():
    X, y, _ = ms.datasets.make_sparse(random_state=0)
    table = ms.compare_selectors(X, y, ["lasso", "mcp"], n_bootstrap=100, random_state=0)
    assert table.loc["mcp", "amuc"] > table.loc["lasso", "amuc"] == bounds(X, y, "lasso").amuc_


@any_variances
def test_coverage_in_simulation():
    runs = [ms.datasets.make_sparse(rho=0.5, random_state=seed)[:2] for seed in range(100)]
    assert np.mean([bounds(X, y, level=0.9).contains(range(5)) for X, y in runs]) >= 0.84
    assert (
        0.83
        <= np.mean(
            [ms.FTestConfidenceSet(0.9).fit(X[:, :7], y).contains(range(5)) for X, y in runs]
        )
        <= 0.97
    )


@pytest.mark.parametrize(("level", "size", "lowest"), [(0.95, 44, 3), (0.75, 26, 4)])
@any_variances
def test_f_test_sets_on_diabetes(level, size, lowest):
    X, y = ms.datasets.load_diabetes()
    model = ms.FTestConfidenceSet(level).fit(X, y)
    assert (len(model.models_), len(model.lower_bound_models_)) == (size, lowest)
    full, small = (
        sm.OLS(y, sm.add_constant(X[names])).fit() for names in (list(X), model.models_[0])
    )
    assert model.p_values_[0] == pytest.approx(full.compare_f_test(small)[1])


def test_a_fit_that_leaves_no_residuals_warns():
    X, y, _ = ms.datasets.make_sparse(40, 80, 3, random_state=0)
    with pytest.warns(ms.CandidateWarning, match="far too narrow"):
        bounds(X, y, "stepwise", n_bootstrap=20)


def test_notes_on_bounds_that_say_little():
    X, y, _ = ms.datasets.make_sparse(random_state=0)
    assert "kept every variable" in str(bounds(X, y, Ridge(), n_bootstrap=20).summary())
    assert "too few resamples" in str(bounds(X, y, n_bootstrap=19).summary())
    assert "too few resamples" not in str(bounds(X, y, n_bootstrap=20).summary())
