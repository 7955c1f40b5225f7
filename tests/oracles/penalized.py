"""Optimality conditions and plain searches for penalised fits and model bounds."""

from itertools import product

import numpy as np
from scipy.special import expit


def slope(penalty, t, lam):
    if penalty == "scad":
        return np.where(t <= lam, lam, np.maximum(3.7 * lam - t, 0) / 2.7)
    return np.maximum(lam - t / 3, 0) if penalty == "mcp" else lam + 0 * t


def violation(X, y, intercept, coef, lam, penalty, loss, scale):
    """How far a fit is from a stationary point. `lam` may have an entry per column."""
    fitted = intercept + X @ coef
    residuals = y - (expit(fitted) if loss == "logistic" else fitted)
    if loss == "sqrt":
        residuals = residuals / np.sqrt(np.mean(residuals**2))
    gradient = residuals @ (X - X.mean(axis=0)) / len(y) / scale
    pull = slope(penalty, np.abs(coef * scale), lam)
    gaps = np.where(coef != 0, np.abs(gradient - np.sign(coef) * pull), np.abs(gradient) - pull)
    return max(gaps.max(), abs(residuals.mean()))


def coverage(models, states):
    return ((models == states) | (states == 2)).all(axis=1).sum()


def best_counts(models, allowed=(0, 1, 2)):
    best = np.zeros(models.shape[1] + 1, dtype=int)
    for states in map(np.array, product(allowed, repeat=models.shape[1])):
        best[(states == 2).sum()] = max(best[(states == 2).sum()], coverage(models, states))
    return best


def best_counts_by_table(models):
    """The same from a table of all 3^p pairs, which reaches larger p."""
    p = models.shape[1]
    table, widths = np.zeros((2,) * p, dtype=np.int16), np.zeros((), dtype=np.int8)
    np.add.at(table, tuple(models.T.astype(int)), 1)
    for axis in range(p):
        table = np.concatenate([table, table.sum(axis, keepdims=True, dtype=np.int16)], axis)
        widths = np.add.outer(widths, np.array([0, 0, 1], dtype=np.int8))
    return np.array([table[widths == width].max() for width in range(p + 1)])
