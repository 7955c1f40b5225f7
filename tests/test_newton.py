"""Newton's method and weighted least squares agree with statsmodels, and name what goes wrong."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import poisson

from modsel import SmoothedAveraging
from modsel.core.inputs import read_design
from modsel.core.notices import collect_notes, quietly
from modsel.core.responses import KIND_OF_FAMILY
from modsel.regression.candidates import list_models, make_pool
from modsel.regression.dispersion import warn_if_overdispersed
from modsel.regression.fitting import make_fitter, warn_if_unbounded
from modsel.regression.irls import Newton
from modsel.regression.least_squares import LeastSquares
from modsel.regression.newton import CONVERGED, UNBOUNDED

REFERENCE = json.loads((Path(__file__).parent / "reference" / "families.json").read_text())
THEIRS = {"binomial": sm.families.Binomial(), "poisson": sm.families.Poisson()}
ALL = [model for size in range(4) for model in combinations(range(3), size)]


def simulate(family, n, seed, weighted=False, intercept=True):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {"a": rng.normal(size=n), "f": rng.choice([*"xyz"], n), "b": rng.normal(300, 5, n)}
    )
    offset = rng.normal(size=n) * weighted
    weight = rng.integers(1, 9, n) if weighted else np.ones(n, int)
    linear = X["a"] + (X["f"] == "y") + offset
    y = {
        "gaussian": linear + rng.normal(size=n),
        "binomial": rng.binomial(weight, 1 / (1 + np.exp(-linear))) / weight,
        "poisson": rng.poisson(np.exp(linear)),
    }[family]
    fields = {"weight": weight, "offset": offset} if weighted else {}
    return read_design(X, y, kind=KIND_OF_FAMILY[family], fields=fields, intercept=intercept)


def oracle(design, model):
    A = np.c_[
        np.ones((design.n, int(design.terms.intercept))), design.X[:, design.terms.columns(model)]
    ]
    family = THEIRS.get(design.family, sm.families.Gaussian())
    fit = sm.GLM(design.y, A, family, offset=design.offsets, var_weights=design.weights)
    return fit.fit(tol=1e-12, scale=1.0)


@pytest.mark.parametrize("family", THEIRS)
@pytest.mark.parametrize(
    ("n", "weighted", "intercept"),
    [(60, False, True), (90, True, True), (90, True, False), (20_000, False, True)],
)
def test_fits_agree_with_statsmodels(family, n, weighted, intercept):
    design = simulate(family, n, 0, weighted, intercept)
    fits = Newton(design).fit(ALL[1:])
    variances = fits.variances()
    assert (fits.status == CONVERGED).all()
    for m, model in enumerate(ALL[1:]):
        theirs = oracle(design, model)
        used = [0] * intercept + [j + 1 for j in design.terms.columns(model)]
        assert fits.deviance[m] == pytest.approx(theirs.deviance, abs=1e-7, rel=1e-10)
        assert fits.coefs[m, used] == pytest.approx(theirs.params, abs=1e-5 * theirs.bse.max())
        assert np.sqrt(variances[m, used]) == pytest.approx(theirs.bse, rel=1e-5)


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["family"] + case["criterion"])
def test_every_admissible_model_has_mumins_likelihood(case):
    fields = {"weight": case["sample_weight"], "offset": case["offset"]}
    design = read_design(
        pd.DataFrame(case["data"]),
        None,
        kind=KIND_OF_FAMILY[case["family"]],
        formula=case["formula"],
        fields={field: values for field, values in fields.items() if values},
    )
    fitter = make_fitter(design)
    models = list_models("all", make_pool(design.terms), fitter)

    def key(terms):
        return frozenset(frozenset(term.split(":")) for term in terms)

    ours = {
        key(design.terms.names(m)): ll
        for m, ll in zip(models, fitter.fit(models).loglik, strict=True)
    }
    assert ours == pytest.approx(
        {key(np.atleast_1d(m["terms"])): m["loglik"] for m in case["models"]}, abs=1e-7
    )


@pytest.mark.parametrize("family", KIND_OF_FAMILY)
def test_held_out_errors_are_those_of_refits(family):
    design = simulate(family, 40, 1, weighted=True)
    errors = make_fitter(design, by_row=True).fit([(0,), (0, 1, 2)]).held_out_errors()[1]
    for i in (0, 17, 39):
        params = oracle(design.take(np.delete(np.arange(40), i)), (0, 1, 2)).params
        linear = params[0] + design.X[i] @ params[1:] + design.offset[i]
        error = design.y[i] - Newton(design).family.mean(linear)
        assert errors[i] == pytest.approx(error * np.sqrt(design.weight[i]), abs=1e-5)


def test_both_fitters_agree_on_a_gaussian_response():
    design = simulate("gaussian", 50, 2, weighted=True)
    first, second = LeastSquares(design).fit(ALL), Newton(design).fit(ALL)
    assert first.loglik == pytest.approx(second.loglik)
    assert first.coefficients(7).coef == pytest.approx(second.coefficients(7).coef)


def test_the_saturated_model_of_a_table_of_counts_competes():
    table = pd.DataFrame({"a": list("xxyyzz"), "b": list("pqpqpq"), "n": [50, 10, 12, 40, 30, 30]})
    with quietly():
        best = (
            SmoothedAveraging("auto", family="poisson", formula="n ~ a * b")
            .fit(table)
            .model_table()
            .iloc[0]
        )
    assert best["df"] == 6 and best["loglik"] == pytest.approx(
        poisson.logpmf(table["n"], table["n"]).sum()
    )


def test_repeated_columns_add_no_rank():
    rng = np.random.default_rng(0)
    x = rng.normal(size=80)
    fits = Newton(
        read_design(np.c_[x, 3 * x + 1, np.ones(80)], rng.poisson(2, 80), kind="count")
    ).fit(ALL)
    assert fits.rank.tolist() == [1, 2, 2, 1, 2, 2, 2, 2]
    assert np.flatnonzero(fits.distinct()).tolist() == [0, 1]


@pytest.mark.parametrize("kind", ["binomial", "count"])
def test_a_level_of_zeros_is_named(kind):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.normal(size=90), "site": np.repeat([*"pqr"], 30)})
    y = (rng.poisson(1, 90) if kind == "count" else rng.integers(2, size=90)) * (X["site"] != "q")
    design = read_design(X, y, kind=kind)
    fits = Newton(design).fit([(0,), (0, 1), (0,)])
    assert fits.status.tolist() == [CONVERGED, UNBOUNDED, CONVERGED]
    rest = design.take(np.flatnonzero(X["site"] != "q"))
    assert fits.deviance[1] == pytest.approx(Newton(rest).fit([(0, 1)]).deviance[0], abs=1e-6)
    with quietly(), collect_notes() as notes:
        assert warn_if_unbounded(fits.take([1]))
    assert "'site'" in notes[0] and "'a'" not in notes[0]


@pytest.mark.parametrize(
    ("mean", "shape", "low", "high"), [(0.2, None, 0, 6), (5, None, 0, 6), (5, 5, 190, 200)]
)
def test_overdispersion_is_found_and_seldom_invented(mean, shape, low, high):
    rng, found = np.random.default_rng(0), 0
    for _ in range(200):
        X = rng.normal(size=(100, 3))
        rates = mean * np.exp(X[:, 0] / 2) * (rng.gamma(shape, 1 / shape, 100) if shape else 1)
        with quietly():
            full = Newton(read_design(X, rng.poisson(rates), kind="count")).fit([(0, 1, 2)])
            found += warn_if_overdispersed(full, "")
    assert low <= found <= high
