"""Plain, slow versions of the change-point computations, straight from their definitions."""

from itertools import pairwise

import numpy as np

MARGINS = {
    "mean": (1, 1),
    "robust_mean": (1, 1),
    "slope": (2, 1),
    "line": (2, 2),
    "quadratic": (3, 3),
    "meanvar": (4, 4),
}
DEGREES = {"slope": 1, "line": 1, "quadratic": 2}
PARAMETERS = {"slope": (2, 3), "line": (3, 3), "quadratic": (4, 4), "meanvar": (3, 2)}


def fitted(y, changepoints, contrast):
    t = np.linspace(-1, 1, len(y))
    if contrast == "slope":
        A = np.column_stack([t**0, t, *(np.maximum(t - t[c - 1], 0) for c in changepoints)])
        return A @ np.linalg.lstsq(A, y)[0]
    parts = []
    for part in np.split(y, changepoints):
        A = np.vander(np.linspace(-1, 1, len(part)), DEGREES.get(contrast, 0) + 1)
        parts.append(A @ np.linalg.lstsq(A, part)[0])
    return np.concatenate(parts)


def rss(y, changepoints, contrast):
    return np.sum((y - fitted(y, changepoints, contrast)) ** 2)


def log_variances(y, changepoints):
    return sum((b - a) * np.log(y[a:b].var()) for a, b in pairwise([0, *changepoints, len(y)]))


def sic(y, changepoints, contrast):
    n, (each, fixed) = len(y), PARAMETERS.get(contrast, (2, 2))
    if contrast == "meanvar":
        deviance = log_variances(y, changepoints)
    else:
        deviance = n * np.log(rss(y, changepoints, contrast) / n)
    return deviance + (each * len(changepoints) + fixed) * np.log(n)


def contrast_at(y, split, contrast):
    if contrast == "meanvar":
        return (log_variances(y, []) - log_variances(y, [split])) / 2
    if contrast == "robust_mean":
        y = np.sign(y - y.mean())
    return np.linalg.norm(fitted(y, [split], contrast) - fitted(y, [], contrast))


def best_split(y, contrast):
    left, right = MARGINS[contrast]
    values = np.array([contrast_at(y, a, contrast) for a in range(left, len(y) - right + 1)])
    return left + int(np.argmax(values >= values.max() - 1e-10)), values.max()


def cusum(y):
    a = np.arange(1.0, len(y))
    return np.abs(np.cumsum(y - y.mean())[:-1]) * np.sqrt(len(y) / (a * (len(y) - a)))


def narrowest(rows, start, stop, threshold):
    """Algorithm 4.6, on rows of (start, stop, split, value)."""
    over = [r for r in rows if start <= r[0] and r[1] <= stop and r[3] > threshold]
    if not over:
        return []
    split = min(over, key=lambda r: (r[1] - r[0], -r[3], r[0]))[2]
    return [
        *narrowest(over, start, split, threshold),
        split,
        *narrowest(over, split, stop, threshold),
    ]


def largest(y, intervals, start, stop, threshold):
    """Wild binary segmentation for the mean; with no intervals, plain binary segmentation."""
    inside = [(a, b) for a, b in [(start, stop), *intervals] if start <= a < b - 1 < stop]
    offers = [(cusum(y[a:b]).max(), a + 1 + cusum(y[a:b]).argmax()) for a, b in inside]
    if not offers or max(offers)[0] <= threshold:
        return []
    split = max(offers)[1]
    before = largest(y, intervals, start, split, threshold)
    return [*before, split, *largest(y, intervals, split, stop, threshold)]
