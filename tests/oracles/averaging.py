"""Plain, slow versions of the averaging computations."""

from itertools import combinations_with_replacement

import numpy as np


def hat(X, model, intercept=True):
    columns = X[:, list(model)]
    A = np.c_[np.ones(len(X)), columns] if intercept else columns
    return A @ np.linalg.pinv(A, rcond=1e-10)


def residuals_and_ranks(X, y, models, intercept=True):
    hats = [hat(X, model, intercept) for model in models]
    return np.array([y - H @ y for H in hats]), np.array([round(np.trace(H)) for H in hats])


def refit_errors(X, y, model):
    A, errors = np.c_[np.ones(len(X)), X[:, list(model)]], []
    for i in range(len(y)):
        others = np.arange(len(y)) != i
        errors.append(y[i] - A[i] @ np.linalg.lstsq(A[others], y[others], rcond=1e-10)[0])
    return np.array(errors)


def value(errors, penalty, weights):
    return np.sum((weights @ errors) ** 2) + penalty @ weights


def optimality_gap(errors, penalty, weights):
    """An upper bound on how far the weights are from the minimum, relative to their value."""
    gradient = 2 * errors @ (weights @ errors) + penalty
    return (weights @ gradient - gradient.min()) / value(errors, penalty, weights)


def grid_minimum(errors, penalty, grid):
    size = len(errors)
    shares = combinations_with_replacement(range(size), grid)
    return min(value(errors, penalty, np.bincount(s, minlength=size) / grid) for s in shares)
