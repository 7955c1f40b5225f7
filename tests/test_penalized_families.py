"""Penalised fits with counts, proportions, weights, offsets, formulas, clusters and splitters."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit
from sklearn.linear_model import Lasso, QuantileRegressor

import modsel as ms

N = 150


def simulated(loss, seed=0, level=0.0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(N, 5)) * [1, 2, 0.5, 1, 3] + 1
    weights = rng.integers(1, 9, N).astype(float)
    offset = rng.normal(0, 0.5, N)
    linear = level + 0.5 * X[:, 0] - 0.2 * X[:, 1] + offset
    if loss == "poisson":
        y = rng.poisson(np.exp(linear)).astype(float)
    elif loss == "logistic":
        y = rng.binomial(weights.astype(int), expit(linear)) / weights
    else:
        y = linear + rng.normal(size=N) / np.sqrt(weights)
    return X, y, weights, offset


def spreads(X, weights):
    return np.sqrt(np.cov(X.T, aweights=weights, ddof=0).diagonal())


def slope(penalty, t, alpha, reach):
    """The penalty's slope, where SCAD and MCP let go at `reach` times their usual gamma."""
    if penalty == "mcp":
        return np.maximum(alpha - t / (3 * reach), 0)
    if penalty == "scad":
        gamma = 14.8 if reach == 4 else 3.7
        t = t if reach == 4 else t / reach
        return np.clip((gamma * alpha - t) / (gamma - 1), 0, alpha)
    return np.full(len(t), alpha)


@pytest.mark.parametrize("penalty", ["lasso", "scad", "mcp"])
@pytest.mark.parametrize(
    ("loss", "level"), [("squared", 0), ("logistic", 0), ("poisson", -2), ("poisson", 9)]
)
def test_paths_meet_their_optimality_conditions(penalty, loss, level):
    X, y, w, offset = simulated(loss, level=level)
    size = np.average(y, weights=w) if loss == "poisson" else 1.0
    alphas = size * np.array([0.2, 0.05, 0.005])
    fits = ms.penalized_path(X, y, alphas, penalty, loss, sample_weight=w, offset=offset)
    mean = {"squared": lambda x: x, "logistic": expit, "poisson": np.exp}[loss]
    scale = spreads(X, w)
    for alpha, intercept, coef in zip(alphas, *fits, strict=True):
        residuals = w * (y - mean(intercept + X @ coef + offset)) / w.sum()
        pull = residuals @ X / scale
        allowed = slope(penalty, np.abs(coef) * scale, alpha, 4 if loss == "logistic" else 1 / size)
        excess = np.where(coef == 0, np.abs(pull) - alpha, np.abs(pull - np.sign(coef) * allowed))
        assert abs(residuals.sum()) < 1e-7 * size and excess.max() < 1e-7 * size
    assert fits[1][-1].any() and not fits[1][0].all()


@pytest.mark.parametrize("loss", ["logistic", "poisson"])
def test_no_penalty_gives_the_maximum_likelihood(loss):
    X, y, w, offset = simulated(loss)
    family = sm.families.Poisson() if loss == "poisson" else sm.families.Binomial()
    theirs = sm.GLM(y, sm.add_constant(X), family, offset=offset, var_weights=w).fit()
    ours = ms.PenalizedSelector(loss=loss, alpha=0).fit(X, y, sample_weight=w, offset=offset + 50)
    assert np.allclose(np.r_[ours.intercept_ + 50, ours.coef_], theirs.params, atol=1e-6)
    if loss == "poisson":
        means = ours.predict(X, offset=offset + 50)
    else:
        means = ours.predict_proba(X, offset=offset + 50)[:, 1]
        assert np.allclose(expit(ours.decision_function(X, offset=offset + 50)), means)
    assert np.allclose(means, theirs.fittedvalues, rtol=1e-5)


def test_weighted_numeric_losses_match_scikit_learn():
    X, y, w, offset = simulated("squared")
    given = {"standardize": False, "sample_weight": w, "offset": offset}
    lasso = Lasso(0.05, tol=1e-12).fit(X, y - offset, sample_weight=w)
    assert np.allclose(ms.penalized_path(X, y, [0.05], **given)[1][0], lasso.coef_, atol=1e-7)

    root_mse = np.sqrt(np.average((y - offset - lasso.predict(X)) ** 2, weights=w))
    coefs = ms.penalized_path(X, y, [0.05 / root_mse], loss="sqrt", **given)[1]
    assert np.allclose(coefs[0], lasso.coef_, atol=1e-7)

    roots = np.sqrt(w / w.mean())
    lad = QuantileRegressor(alpha=0.05 / 2 / roots.mean()).fit(X, y - offset, sample_weight=roots)
    intercepts, coefs = ms.penalized_path(X, y, [0.05], loss="lad", **given)
    assert np.allclose(np.r_[intercepts, coefs[0]], np.r_[lad.intercept_, lad.coef_], atol=1e-6)
