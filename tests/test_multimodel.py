"""Smoothed averaging over all subsets: exact, sampled, and against R's tables."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import softmax

import modsel as ms
from modsel.averaging import enumeration, smoothing
from modsel.core.notices import quietly


def table(n=50, p=5, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, p)) + rng.normal(size=(n, 1)) + 3).add_prefix("x")
    X.insert(2, "town", rng.choice(["a", "b", "c"], n))
    return X, X["x0"] - 0.4 * X["x1"] + 0.7 * (X["town"] == "a") + rng.normal(size=n)


def plain_tables(X, y, criterion):
    """Fit each subset in statsmodels, and pool by the textbook formulas."""
    dummies = {name: pd.get_dummies(X[[name]], drop_first=True, dtype=float) for name in X}
    labels, n = ["const", *(label for part in dummies.values() for label in part)], len(y)
    g = max(n, (len(labels) - 1) ** 2)
    scores, coefs, variances = [], [], []
    for model in (c for size in range(X.shape[1] + 1) for c in combinations(X, size)):
        A = pd.concat([pd.Series(1.0, X.index, name="const"), *(dummies[v] for v in model)], axis=1)
        fit, K = sm.OLS(y, A).fit(), A.shape[1] + 1
        charge = {"aic": 2 * K, "aicc": 2 * K * n / (n - K - 1), "bic": K * np.log(n)}
        score, coef, variance = -2 * fit.llf + charge.get(criterion, 0), fit.params, fit.bse**2
        if criterion == "g":
            shrink, left = g / (1 + g), 1 - fit.rsquared * g / (1 + g)
            score = (K - 2) * np.log(1 + g) + (n - 1) * np.log(left)
            sigma2 = fit.centered_tss * left / (n - 3)
            coef, variance = shrink * coef, shrink * sigma2 * variance / fit.scale
            coef["const"] += (1 - shrink) * y.mean()
            variance["const"] += (1 - shrink) * sigma2 / n
        scores.append(score)
        coefs.append(coef.reindex(labels))
        variances.append(variance.reindex(labels))
    return np.array(scores), np.array(coefs), np.array(variances)


def pooled(weights, coefs, variances):
    weights = weights[:, None] * ~np.isnan(coefs)
    mean = np.nansum(weights * coefs, axis=0) / weights.sum(axis=0)
    spread = np.nansum(weights * (variances + (coefs - mean) ** 2), axis=0) / weights.sum(axis=0)
    return np.c_[mean, np.sqrt(spread)]


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic", "g"])
def test_the_tables_agree_with_a_fit_of_each_subset(criterion, monkeypatch):
    monkeypatch.setattr(enumeration, "BRANCH_BLOCKS", 3)
    X, y = table()
    scores, coefs, variances = plain_tables(X, y, criterion)
    weights = softmax(-scores / 2)
    for candidates in ("all", "auto"):
        model = ms.SmoothedAveraging(candidates, criterion).fit(X, y)
        models = model.model_table()
        np.testing.assert_allclose(models["criterion"], np.sort(scores), atol=1e-9)
        np.testing.assert_allclose(models["weight"], np.sort(weights)[::-1], atol=1e-12)
        np.testing.assert_allclose(
            model.coef_table("conditional"), pooled(weights, coefs, variances)
        )
        full = pooled(weights, np.nan_to_num(coefs), np.nan_to_num(variances))
        np.testing.assert_allclose(model.coef_table(), full)
        np.testing.assert_allclose([model.intercept_, *model.coef_], full[:, 0])


def test_halds_cement_has_the_published_weights():
    X, y = ms.datasets.load_cement()
    models = ms.SmoothedAveraging("auto", "aicc").fit(X, y).model_table()
    assert models["weight"][:5].round(3).tolist() == [0.566, 0.119, 0.116, 0.107, 0.081]
    assert models.iloc[0][["terms", "df"]].tolist() == [["x1", "x2"], 4]
    assert ms.SubsetSelector("all", "aicc").fit(X, y).selected_ == ["x1", "x2"]


def test_the_growth_data_agree_with_a_long_chain(reference):
    model = ms.SmoothedAveraging("auto", "g").fit(*ms.datasets.load_growth())
    gaps = model.variable_weights_ - pd.Series(reference("growth")["inclusion"])
    assert gaps.abs().max(skipna=False) < 0.02 and 0 < model.monte_carlo_error_ <= 0.004
    assert len(model.weights_) == 1024 and model.weights_.sum() < 0.5
    assert "Monte Carlo error" in str(model.summary())


def awkward(case):
    X, y = table(60, 9)
    if case == "copies":
        X["x3"], X["x4"] = X["x0"], 1.0
    if case == "near copies":
        X["x3"] = X["x0"] + 0.01 * X["x3"]
        y += 30 * X["x0"]
    if case == "nested factors":
        X["x3"] = np.where(X["town"] == "a", "north", "south")
    return (X[:9], y[:9]) if case == "wide" else (X, y)


@pytest.mark.parametrize("case", ["plain", "copies", "near copies", "nested factors", "wide"])
@pytest.mark.parametrize(
    "settings", [{"criterion": "g"}, {"criterion": "aicc", "keep": ["x5"], "fit_intercept": False}]
)
def test_a_sample_agrees_with_the_exact_pass(case, settings, monkeypatch):
    X, y = awkward(case)
    with quietly():
        exact = ms.SmoothedAveraging("auto", **settings).fit(X, y)
        monkeypatch.setattr(smoothing, "MOST_EXACT_COLUMNS", 2)
        sampled = ms.SmoothedAveraging("auto", **settings).fit(X, y)
    assert exact.monte_carlo_error_ == 0 < sampled.monte_carlo_error_
    gaps = (sampled.variable_weights_ - exact.variable_weights_).abs()
    assert gaps.max() < 4 * sampled.monte_carlo_error_
    assert sampled.weights_[0] == pytest.approx(exact.weights_[0], rel=0.1)
    np.testing.assert_allclose(sampled.predict(X), exact.predict(X), atol=0.05)
    if case == "plain":
        np.testing.assert_allclose(sampled.coef_table(), exact.coef_table(), atol=0.02)


def test_a_million_subsets_are_exact_and_the_best_keep_their_shares():
    rng = np.random.default_rng(0)
    X = np.linalg.qr(np.c_[np.ones(4000), rng.normal(size=(4000, 20))])[0][:, 1:]
    y = X @ np.linspace(0, 3, 20) + rng.normal(size=4000)
    model = ms.SmoothedAveraging("auto").fit(X, y)
    # With orthogonal columns and many rows, each variable is in or out nearly by itself.
    alone = 1 / (1 + np.exp(1 - (y @ X) ** 2 / np.var(y - X @ (y @ X)) / 2))
    np.testing.assert_allclose(model.variable_weights_, alone, atol=0.005)
    assert model.monte_carlo_error_ == 0 and len(model.candidates_) == 1024
    assert model.weights_[0] == pytest.approx(np.maximum(alone, 1 - alone).prod(), rel=0.03)
    assert model.candidates_[0] == ms.SubsetSelector("all", "aic").fit(X, y).selected_


def test_huge_differences_in_fit_do_not_overflow():
    X, y = table(3000)
    with pytest.warns(ms.NoiseWarning, match="copy of y"):
        model = ms.SmoothedAveraging("auto", "bic").fit(X, 1e6 * X["x3"] + y)
    assert model.candidates_[0] == [
        "x0",
        "x1",
        "town",
        "x3",
    ] and model.weights_.sum() == pytest.approx(1)


def test_what_cannot_be_trusted_or_done_is_named():
    X, y = table(8, 8)
    with pytest.warns(ms.CandidateWarning, match='criterion="g"'):
        ms.SmoothedAveraging("auto", "aicc").fit(X, y)
    with pytest.raises(ValueError, match='g is for criterion="g"'):
        ms.SmoothedAveraging(g=10).fit(X, y)
    with pytest.raises(ValueError, match="limited to 1,000 columns"):
        ms.SmoothedAveraging("auto", "g").fit(np.eye(5, 1001), np.arange(5))
