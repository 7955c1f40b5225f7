"""Many least-squares fits from one factorisation, and their criteria."""

from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles.averaging import hat, refit_errors, residuals_and_ranks

from modsel.regression.criteria import score
from modsel.regression.reduction import reduce_rows
from modsel.regression.tree import fit_models


@given(st.integers(0, 10**6), st.integers(3, 20), st.integers(4, 12), st.booleans())
def test_fits_equal_plain_ones_whatever_the_rank(seed, n, p, intercept):
    rng = np.random.default_rng(seed)
    X, y = rng.normal(size=(n, p)), rng.normal(size=n)
    X[:, 1], X[:, 3] = 4.0, X[:, 0] - 2 * X[:, 2]
    models = [tuple(rng.permutation(p)[: rng.integers(p + 1)]) for _ in range(12)]
    fits = fit_models(reduce_rows(X, y, intercept), models)
    residuals, ranks = residuals_and_ranks(X, y, models, intercept)

    assert fits.rank.tolist() == ranks.tolist()
    assert fits.deviance == pytest.approx((residuals**2).sum(axis=1), abs=1e-9)
    weights = rng.dirichlet(np.ones(12))
    constant, coef = astuple(fits.combine(weights))
    assert y - constant - X @ coef == pytest.approx(weights @ residuals, abs=1e-7)
    hats = [hat(X, model, intercept) for model in models]
    new = [not any(np.allclose(H, G) for G in hats[:m]) for m, H in enumerate(hats)]
    assert fits.distinct().tolist() == new


def test_leave_one_out_equals_refits():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(25, 4)), rng.normal(size=25)
    X[:, 3] = np.arange(25) == 7
    models = [(), (2,), (0, 1, 2), (0, 3)]
    errors = fit_models(reduce_rows(X, y, keep_q=True), models).held_out_errors()
    expected = np.array([refit_errors(X, y, model) for model in models])
    np.testing.assert_allclose(errors, expected)


def test_leave_one_out_across_many_row_blocks():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(50_000, 100)), rng.normal(size=50_000)
    fits = fit_models(reduce_rows(X, y, keep_q=True), [tuple(range(k)) for k in range(101)])
    Q = np.linalg.qr(np.c_[np.ones(len(X)), X[:, :60]]).Q
    expected = (y - Q @ (y @ Q)) / (1 - (Q**2).sum(axis=1))
    np.testing.assert_allclose(fits.held_out_errors()[60], expected, atol=1e-10)


def test_raw_polynomial_in_years_keeps_its_rank():
    year = np.arange(1950.0, 2021.0)
    X, y = np.c_[year, year**2, year**3], ((year - 1985) / 10) ** 3
    fits = fit_models(reduce_rows(X, y), [(0, 1, 2)])
    assert fits.rank[0] == 4 and fits.deviance[0] < 1e-12


@pytest.mark.parametrize(
    ("criterion", "expected"),
    [
        ("aic", 20 * np.log(1.5) + 10),
        ("aicc", 20 * np.log(1.5) + 10 + 2 * 6 * 7 / 13),
        ("bic", 20 * np.log(1.5) + 5 * np.log(20)),
        ("cp", 60),
        ("gcv", 2 * 20 / 15),
        ("sp", 2 * 18 / 14),
        ("leeb", 2 * 20 / 16),
    ],
)
def test_criteria_by_hand(criterion, expected):
    scores = score(criterion, np.array([30.0, 1e-20]), np.array([5, 20]), 20, sigma2=3.0)
    assert scores == pytest.approx([expected, np.inf])
