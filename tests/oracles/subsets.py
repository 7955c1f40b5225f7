"""Subset searches by one least-squares fit per model, and awkward problems to try them on."""

from itertools import combinations

import numpy as np

KINDS = ("plain", "correlated", "duplicate", "overlap", "wide", "perfect", "leverage", "factorial")


def problem(kind, seed):
    """Return X, y, blocks of unequal width (for odd seeds), and forced columns."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(8 if kind == "wide" else 32, 9))
    if kind == "correlated":
        X = X.cumsum(axis=1).cumsum(axis=1)
    if kind == "duplicate":
        a, b, c = rng.permutation(9)[:3]
        X[:, a], X[:, c] = 1 - 2 * X[:, b], 3.0
    if kind == "overlap":
        a, b, c, d, e = rng.permutation(9)[:5]
        X[:, a], X[:, d] = X[:, b] + X[:, c], X[:, e]
    if kind == "leverage":
        X[:, 4] = np.arange(len(X)) == 3
    y = X[:, rng.permutation(9)[:3]].sum(axis=1) + (kind != "perfect") * rng.normal(size=len(X))
    if kind == "factorial":  # exact ties: equal effects, and effects of exactly zero
        signs = np.array([[(-1) ** (i & j).bit_count() for j in range(1, 11)] for i in range(32)])
        X, y = signs[:, :9] * 1.0, signs @ np.r_[rng.integers(3, size=9), 1.0]
    blocks = [(0,), (1, 2), (3,), (4, 5, 6), (7,), (8,)] if seed % 2 else [(j,) for j in range(9)]
    return X, y, blocks, blocks.pop(1) if seed % 3 == 0 else ()


def lone_error(X, y, row):
    """Predict a row by the shortest coefficients, on unit columns, that fit the others best."""
    Z, others = X / X.std(axis=0), np.arange(len(y)) != row
    Z, y = Z - Z[others].mean(axis=0), y - y[others].mean()
    return y[row] - Z[row] @ np.linalg.lstsq(Z[others], y[others], rcond=1e-9)[0]


def fit(X, y, columns):
    """Return the RSS, the rank and the leave-one-out error of a model with an intercept."""
    U, values, _ = np.linalg.svd(np.c_[np.ones(len(y)), X[:, list(columns)]], full_matrices=False)
    U = U[:, values > 1e-9 * values[0]]
    residuals, slack = y - U @ (U.T @ y), 1 - (U**2).sum(axis=1)
    residuals *= residuals @ residuals > 1e-18
    errors = residuals / np.maximum(slack, 1e-9)
    for row in np.flatnonzero(slack <= 1e-9):
        errors[row] = lone_error(X[:, list(columns)], y, row)
    loo = np.mean(errors**2) if U.shape[1] < len(y) else np.inf
    return max(residuals @ residuals, 1e-18), U.shape[1], loo


def join(blocks, forced, subset):
    return sorted([*forced, *(column for b in subset for column in blocks[b])])


def score(X, y, columns, criterion):
    (rss, k, loo), n = fit(X, y, columns), len(y)
    if criterion == "loo":
        return loo
    if n - k < {"aicc": 3, "sp": 2, "leeb": 2}.get(criterion, 1):
        return np.inf
    if criterion == "cp":
        full, rank, _ = fit(X, y, range(X.shape[1]))
        return rss + 2 * k * full / (n - rank)
    if criterion in ("aic", "aicc", "bic"):
        charge = k * np.log(n) if criterion == "bic" else 2 * k
        if criterion == "aicc":
            charge += 2 * (k + 1) * (k + 2) / (n - k - 2)
        return rss * np.exp(charge / n)  # same order as the usual form, and positive
    factor = n / (n - k) if criterion == "gcv" else n / (n + 1 - k)
    return rss / (n - k) * ((n - 2) / (n - 1 - k) if criterion == "sp" else factor)


def first_lowest(values, slack=0.0):
    limit = min(values) + 1e-9 * abs(min(values)) + slack
    return next(i for i, value in enumerate(values) if value <= limit)


def subsets(size):
    return [subset for k in range(size + 1) for subset in combinations(range(size), k)]


def best_subset(X, y, blocks, forced, criterion):
    models = [join(blocks, forced, subset) for subset in subsets(len(blocks))]
    models.sort(key=lambda model: (fit(X, y, model)[1], len(model), model))
    return models[first_lowest([score(X, y, model, criterion) for model in models])]


def frontier(X, y, blocks, forced):
    models = [join(blocks, forced, subset) for subset in subsets(len(blocks))]
    models.sort(key=lambda model: (len(model), model))
    fits, path, lowest = [fit(X, y, model) for model in models], [], np.inf
    for rank in range(len(y)):
        rss = [value if k == rank else np.inf for value, k, _ in fits]
        if min(rss) < lowest * (1 - 1e-9):
            path.append(models[first_lowest(rss)])
            lowest = min(rss)
    return path


def descend(X, y, blocks, forced, criterion, path):
    while True:
        now = path[-1]
        moves = [now - {b} for b in sorted(now, reverse=True)] + [now]
        moves += [now | {b} for b in range(len(blocks)) if b not in now]
        best = moves[first_lowest([score(X, y, join(blocks, forced, m), criterion) for m in moves])]
        if best == now:
            return [join(blocks, forced, subset) for subset in path]
        path.append(best)


def stepwise(X, y, blocks, forced, criterion):
    """Descend from each start, and keep the first path that ends lowest."""

    def nested(order):
        sets = [set(order[:k]) for k in range(len(order) + 1)]
        scores = [score(X, y, join(blocks, forced, subset), criterion) for subset in sets]
        return sets, first_lowest(scores)

    ways = [[set()]]
    full_fits = X.shape[1] + 1 < len(y)
    if full_fits:
        sets, best = nested(backward(X, y, blocks, forced))
        ways += [sets[-1:], sets[best:][::-1]]
    sets, best = nested(forward(X, y, blocks, forced))
    if full_fits or fit(X, y, join(blocks, forced, sets[best]))[1] <= 2 * len(y) / 3:
        ways.append(sets[: best + 1])
    paths = [descend(X, y, blocks, forced, criterion, way) for way in ways]
    return paths[first_lowest([score(X, y, path[-1], criterion) for path in paths])]


def forward(X, y, blocks, forced):
    order, waiting = [], list(range(len(blocks)))
    while waiting:
        rss, rank, _ = fit(X, y, join(blocks, forced, order))
        fits = [fit(X, y, join(blocks, forced, [*order, b])) for b in waiting]
        changes = [(new - rss) / (k - rank) if k > rank else np.inf for new, k, _ in fits]
        if rss <= 1e-18 or min(changes) == np.inf:
            break
        order.append(waiting.pop(first_lowest(changes, 1e-11)))
    return order + waiting


def backward(X, y, blocks, forced):
    ranks = [fit(X, y, join(blocks, forced, range(b)))[1] for b in range(len(blocks) + 1)]
    order = [b for b in range(len(blocks)) if ranks[b + 1] == ranks[b]]
    present = [b for b in reversed(range(len(blocks))) if b not in order]
    while present:
        rss, rank, _ = fit(X, y, join(blocks, forced, present))
        fits = [fit(X, y, join(blocks, forced, set(present) - {b})) for b in present]
        rises = [(new - rss) / (rank - k) if k < rank else -1.0 for new, k, _ in fits]
        order.insert(0, present.pop(first_lowest(rises, 1e-11)))
    return order
