"""Finite input, however awkward, gives a finite answer or one of our own errors."""

import inspect
import traceback
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import BaseEstimator

import modsel as ms
from modsel.core.notices import quietly

EXPORTED = [getattr(ms, name) for name in ms.__all__]
ESTIMATORS = [x for x in EXPORTED if inspect.isclass(x) and issubclass(x, BaseEstimator)]
QUICK = {"random_state": 0, "n_bootstrap": 10, "n_splits": 8, "expected_false": 5}
SETTINGS = {
    ms.NOT: {
        "contrast": ["mean", "slope", "line", "quadratic", "meanvar", "robust_mean"],
        "noise": ["auto", "iid", "ar"],
    },
    ms.SignificantIntervals: {"degree": [0, 1, 2, 3]},
    ms.RBVS: {"measure": ["pearson", "spearman", "kendall", "distance", "lasso", "mcp"]},
    ms.PenalizedSelector: {"penalty": ["lasso", "scad", "mcp"]},
    ms.ModelConfidenceBounds: {"selector": ["lasso", "adaptive_lasso", "scad", "stepwise"]},
}
ANSWERS = ("coef_", "intercept_", "weights_", "fitted_", "sigma_")


def column(rng, n):
    shapes = [
        rng.normal(size=n),
        rng.normal(size=n),
        np.full(n, 0.1),
        np.zeros(n),
        rng.integers(0, 2, n),
        np.arange(n),
        np.arange(n) % 2,
        np.arange(n) >= n // 2,
        np.arange(n) == rng.integers(n),
        rng.standard_cauchy(n) ** 3,
    ]
    scale, shift = rng.choice([1, 1, 1, 1e-40, 1e40, -1e-9]), rng.choice([0, 0, 0, 1e9])
    return (shapes[rng.integers(len(shapes))] + shift) * scale


def awkward_data(kind, rng):
    n = rng.choice([1, 2, 3, 4, 5, 7, 12, 30, 70])
    y = column(rng, n)
    if "X" not in inspect.signature(kind.fit).parameters:
        return (y,)
    X = np.column_stack([column(rng, n) for _ in range(rng.choice([1, 2, 3, 6, 9]))])
    if rng.random() < 0.3:
        X[:, -1] = X[:, 0]
    return X, 2 * X[:, 0] if rng.random() < 0.2 else y


def is_ours(error):
    last = traceback.extract_tb(error.__traceback__)[-1]
    return Path(ms.__file__).parent in Path(last.filename).parents and last.line.startswith("raise")


def try_out(kind, seed):
    """Fit to awkward data, check the answer, and tell whether there was one."""
    rng = np.random.default_rng(seed)
    data = awkward_data(kind, rng)
    settings = {name: value for name, value in QUICK.items() if name in kind().get_params()}
    for name, values in SETTINGS.get(kind, {}).items():
        settings[name] = values[rng.integers(len(values))]
    try:
        with quietly():
            model = kind(**settings).fit(*data)
            str(model.summary())
            answers = [getattr(model, name) for name in ANSWERS if hasattr(model, name)]
            if hasattr(model, "predict") and len(data) == 2:
                answers.append(model.predict(data[0]))
    except ValueError as error:
        if not is_ours(error) or "must be one of" in str(error):
            raise
        return False
    assert all(np.isfinite(answer).all() for answer in answers)
    return True


@pytest.mark.parametrize("kind", ESTIMATORS)
def test_awkward_input(kind):
    assert sum(try_out(kind, seed) for seed in range(60)) >= 5
