"""The intervals for the coefficients of an average."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import modsel as ms
from modsel.averaging import coefficients
from modsel.core.design import design_of
from modsel.core.parallel import spawn


def plain_intervals(X, y, level, intercept=True):
    """HC3 errors from statsmodels, and degrees of freedom from the eigenvalues of an n by n matrix."""
    A = np.c_[X, np.ones(len(X))] if intercept else X
    fit = sm.OLS(y, A).fit(cov_type="HC3")
    M = np.eye(len(A)) - A @ np.linalg.pinv(A)
    bounds = []
    for j in range(X.shape[1]):
        G = M * np.linalg.pinv(A)[j] / M.diagonal()
        values = np.linalg.eigvalsh(G.T @ G)
        freedom = values.sum() ** 2 / (values**2).sum()
        bounds.append(stats.t.interval(level, freedom, fit.params[j], fit.bse[j]))
    return np.array(bounds)


def uneven_table(n, rng):
    X = rng.normal(size=(n, 3))
    X[:, 0] = np.arange(n) < 2
    X[:, 1] = np.exp(2 * X[:, 1])
    return X, X.sum(axis=1) + rng.normal(size=n)


@pytest.mark.parametrize("intercept", [True, False])
def test_intervals_match_the_plain_version(intercept, monkeypatch):
    monkeypatch.setattr(coefficients, "_CELLS_AT_ONCE", 500)
    X, y = uneven_table(60, np.random.default_rng(0))
    bounds = ms.MallowsAveraging(fit_intercept=intercept).fit(X, y).conf_int(0.9)
    np.testing.assert_allclose(bounds, plain_intervals(X, y, 0.9, intercept), rtol=1e-8)


def test_the_bound_for_long_tables_is_cautious_and_close(monkeypatch):
    X, _ = uneven_table(800, np.random.default_rng(0))
    basis = np.linalg.qr(X).Q
    weights = (np.linalg.pinv(X) / (1 - (basis**2).sum(axis=1))) ** 2
    exact = coefficients.degrees_of_freedom(basis, weights)
    monkeypatch.setattr(coefficients, "MOST_EXACT_ROWS", 0)
    ratios = coefficients.degrees_of_freedom(basis, weights) / exact
    assert (ratios >= 0.99).all() and (ratios <= 1 + 1e-12).all() and ratios.min() < 1 - 1e-6


# The first column, and the standard deviation of the errors.
HARD = {
    "two ones": (lambda z: np.arange(len(z)) < 2, lambda x: 1),
    "two noisy ones": (lambda z: np.arange(len(z)) < 2, lambda x: 1 + 3 * x),
    "five noisy ones": (lambda z: np.arange(len(z)) < 5, lambda x: 1 + 3 * x),
    "skewed": (np.exp, lambda x: 1),
    "skewed and unequal": (np.exp, lambda x: x),
    "unequal": (lambda z: z, np.abs),
}


@pytest.mark.parametrize("name", HARD)
def test_intervals_hold_their_level(name):
    column, deviation = HARD[name]
    held = []
    for rng in spawn(0, 1000):
        X = rng.normal(size=(60, 3))
        X[:, 0] = column(X[:, 0])
        design = design_of(X, deviation(X[:, 0]) * rng.normal(size=60))
        low, high = coefficients.robust_intervals(design, (0, 1, 2), 0.95)[0]
        held.append(-np.inf < low < 0 < high)
    assert np.mean(held) > 0.93  # three standard errors below the level


def test_a_coefficient_that_rests_on_one_row_is_not_bounded():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.normal(size=41), "town": [*"bc" * 20, "d"]})
    y = rng.normal(size=41)
    bounds = ms.MallowsAveraging().fit(X, y).conf_int()
    assert bounds.loc["town[d]"].tolist() == [-np.inf, np.inf]
    np.testing.assert_allclose(bounds[:2], ms.MallowsAveraging().fit(X[:40], y[:40]).conf_int())

    lone_baseline = ms.MallowsAveraging().fit(X.replace("d", "a"), y).conf_int()
    assert np.isinf(lone_baseline[1:]).all(axis=None)
    np.testing.assert_allclose(lone_baseline[:1], bounds[:1])


def test_no_column_to_bound():
    X, y = uneven_table(30, np.random.default_rng(0))
    assert ms.MallowsAveraging([[]]).fit(X, y).conf_int().isna().all(axis=None)
    assert np.isinf(ms.MallowsAveraging().fit(0 * X, y).conf_int()).all(axis=None)
