"""Penalised paths and their tuning."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles.penalized import violation
from sklearn.linear_model import LassoCV, QuantileRegressor
from sklearn.model_selection import PredefinedSplit

import modsel as ms
from modsel.core.rows import Rows
from modsel.penalized import losses
from modsel.penalized.losses import Paths

SETTINGS = [
    *(
        (penalty, loss)
        for penalty in ("lasso", "adaptive", "scad", "mcp")
        for loss in ("squared", "logistic")
    ),
    *((penalty, loss) for penalty in ("lasso", "adaptive") for loss in ("lad", "sqrt")),
]


def simulate(n, p, seed=0, binary=False):
    X, y, _ = ms.datasets.make_sparse(n, p, 2, rho=0.5, random_state=seed)
    return X * np.geomspace(0.3, 3, p) + 5, (y > 0) * 1.0 if binary else y


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("lasso", {}),
        ("lasso_unstandardized", {"standardize": False}),
        ("lasso_weighted", {}),
        ("scad", {"penalty": "scad"}),
        ("mcp", {"penalty": "mcp"}),
        ("logistic_lasso", {"loss": "logistic"}),
        ("lad_lasso", {"loss": "lad", "standardize": False}),
    ],
)
def test_reference(reference, name, settings):
    data = reference("penalized")
    case, y = data[name], data["y_binary" if "logistic" in name else "y"]
    extra = {key: case[key] for key in ("gamma", "weights") if key in case}
    intercepts, coefs = ms.penalized_path(data["X"], y, case["alphas"], **settings, **extra)
    np.testing.assert_allclose(coefs, case["coef"], atol=1e-4)
    np.testing.assert_allclose(intercepts, case["intercept"], atol=1e-4)


@pytest.mark.parametrize("penalty", ["lasso", "scad", "mcp"])
@given(st.integers(0, 10**6), st.integers(10, 50), st.integers(4, 70), st.booleans())
def test_squared_paths_are_stationary(penalty, seed, n, p, standardize):
    X, y = simulate(n, p, seed)
    X[:, 2], X[:, 3] = X[:, 0], 1.0
    weights, alphas = np.r_[1, 0, np.linspace(1, 2, p - 2)], [0.03, 0.5, 0.1]
    scale = np.where(X.std(axis=0) > 0, X.std(axis=0), 1) if standardize else 1
    path = ms.penalized_path(X, y, alphas, penalty, weights=weights, standardize=standardize)
    for alpha, intercept, coef in zip(alphas, *path, strict=True):
        assert violation(X, y, intercept, coef, alpha * weights, penalty, "squared", scale) < 1e-7


@pytest.mark.parametrize(
    ("penalty", "loss", "n", "p"),
    [
        ("lasso", "squared", 200, 5000),
        ("lasso", "squared", 2000, 300),
        ("mcp", "squared", 100, 2000),
        ("lasso", "sqrt", 100, 20),
        ("lasso", "sqrt", 150, 400),
        ("lasso", "logistic", 60, 1000),
        ("mcp", "logistic", 300, 20),
        ("scad", "logistic", 300, 20),
    ],
)
def test_large_and_other_paths_are_stationary(penalty, loss, n, p):
    X, y = simulate(n, p, binary=loss == "logistic")
    alphas = [0.3, 0.15] if loss == "sqrt" else [0.2, 0.05, 0.02]
    for alpha, intercept, coef in zip(
        alphas,
        *ms.penalized_path(X, y, alphas, penalty, loss, {"scad": 3.7, "mcp": 3}.get(penalty)),
        strict=True,
    ):
        assert violation(X, y, intercept, coef, alpha, penalty, loss, X.std(axis=0)) < 1e-7


@pytest.mark.parametrize(("n", "p"), [(30, 5), (20, 60), (1500, 25)])
@pytest.mark.parametrize("ties", [False, True])
def test_lad_reaches_the_linear_programmes_minimum(n, p, ties):
    X, y = simulate(n, p)
    X, y = (X.round(), y.round()) if ties else (X, y)
    alphas = [0.3, 0.05, 0.01]
    for alpha, intercept, coef in zip(
        alphas, *ms.penalized_path(X, y, alphas, loss="lad", standardize=False), strict=True
    ):
        plain = QuantileRegressor(alpha=alpha / 2).fit(X, y)
        least = np.abs(y - plain.predict(X)).mean() + alpha * np.abs(plain.coef_).sum()
        assert np.abs(y - intercept - X @ coef).mean() + alpha * np.abs(
            coef
        ).sum() == pytest.approx(least)


def test_cross_validation_equals_scikit_learns():
    X, y = simulate(103, 12)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    folds = PredefinedSplit(Rows(len(y)).folds(10, np.random.default_rng(0)).of_row)
    ours, theirs = ms.PenalizedSelector().fit(X, y), LassoCV(cv=folds, tol=1e-10).fit(X, y)
    pooled = theirs.mse_path_ @ np.bincount(folds.test_fold) / 103
    assert ours.path_["score"].to_numpy() == pytest.approx(pooled, rel=1e-4)
    assert ours.alpha_ == pytest.approx(theirs.alphas_[pooled.argmin()], rel=1e-5)
    assert ms.PenalizedSelector(alpha="cv1se").fit(X, y).alpha_ > ours.alpha_


@pytest.mark.parametrize(("penalty", "loss"), SETTINGS)
@pytest.mark.parametrize("alpha", ["cv", "cv1se", "bic"])
@pytest.mark.parametrize("p", [8, 170])
def test_strong_variables_are_found_in_any_units(penalty, loss, alpha, p):
    X, y = simulate(150, p, binary=loss == "logistic")
    model = ms.PenalizedSelector(penalty, loss, alpha, cv=10 if p < 10 else 4)
    selected = model.fit(X, y).selected_
    assert selected[:2] == [0, 1] and len(selected) < 50
    assert model.fit(X * 1e5 + 1e3, y if loss == "logistic" else y * 1e-6).selected_ == selected


@pytest.mark.parametrize("penalty", ["lasso", "adaptive", "mcp"])
def test_a_giant_effect_hides_no_other(penalty):
    X, y = simulate(200, 6)
    with pytest.warns(ms.NoiseWarning, match="copy of y"):
        model = ms.PenalizedSelector(penalty).fit(X, y + 3000 * X[:, 5])
    assert model.selected_[:2] == [0, 1]


def test_a_given_alpha_gives_the_paths_fit():
    X, y = simulate(50, 6)
    model = ms.PenalizedSelector("mcp", alpha=0.1).fit(X, y)
    (intercept,), (coef,) = ms.penalized_path(X, y, 0.1, "mcp")
    assert model.coef_ == pytest.approx(coef, abs=1e-6) and model.intercept_ == pytest.approx(
        intercept, abs=1e-5
    )


def test_text_classes():
    X, y = simulate(120, 5, binary=True)
    labels = pd.Series(y).map({0: "healthy", 1: "ill"})
    model = ms.PenalizedSelector(loss="logistic").fit(X, labels)
    assert model.classes_.tolist() == ["healthy", "ill"] and model.coef_[0] > 0
    assert model.score(X, labels) > 0.75
    assert (model.predict(X) == "ill").tolist() == (model.predict_proba(X)[:, 1] > 0.5).tolist()
    with pytest.raises(ValueError, match="two classes"):
        model.fit(X, np.arange(120) % 3)


def test_doubtful_solutions_warn(monkeypatch):
    X, y = simulate(40, 3)
    with pytest.warns(ms.ConvergenceWarning, match="separated"):
        ms.penalized_path(X, X[:, 0] > 5, [0.01], "mcp", "logistic")
    solver = losses.descent_paths
    monkeypatch.setattr(losses, "descent_paths", lambda *a: solver(*a[:6], -1.0, *a[7:]))
    with pytest.warns(ms.ConvergenceWarning, match="did not converge"):
        ms.penalized_path(X, y, [0.1], "mcp")


@pytest.mark.parametrize("n", [5, 11, 5000])
def test_squared_errors_along_paths_equal_the_plain_sums(n):
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(n, 4)), 1e4 + rng.normal(size=(3, n))
    X[:, 2], X[:, 3] = X[:, 1], 1.0
    paths = Paths(1e4 + rng.normal(size=(3, 7)), rng.normal(size=(3, 7, 4)), np.full(3, 7), True)
    fitted = paths.intercepts[..., None] + np.einsum("bgj,ij->bgi", paths.coefs, X)
    plain = ((fitted - Y[:, None]) ** 2).sum(axis=2)
    np.testing.assert_allclose(paths.squared_errors(X, Y), plain, rtol=1e-9)
