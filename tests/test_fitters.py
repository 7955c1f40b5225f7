"""Families and fitters agree with statsmodels, and work on terms of any width."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from modsel.core.design import OPTIONAL_FIELDS
from modsel.core.inputs import read_design
from modsel.regression.candidates import list_models, make_pool
from modsel.regression.criteria import score
from modsel.regression.families import BINOMIAL, GAUSSIAN, POISSON
from modsel.regression.least_squares import LeastSquares


@pytest.fixture
def design():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.normal(size=60), "f": rng.choice([*"xyz"], 60), "b": rng.random(60)})
    return read_design(X, X["a"] + rng.normal(size=60))


@pytest.mark.parametrize(
    ("family", "theirs"),
    [
        (GAUSSIAN, sm.families.Gaussian()),
        (BINOMIAL, sm.families.Binomial()),
        (POISSON, sm.families.Poisson()),
    ],
)
def test_a_family_agrees_with_statsmodels(design, family, theirs):
    y, A = (design.y > 0) * 1.0, sm.add_constant(design.X)
    fit = sm.GLM(y, A, theirs).fit()
    linear = A @ fit.params
    deviance = family.deviance(y, linear).sum()
    assert deviance == pytest.approx(fit.deviance)
    assert family.mean(linear) == pytest.approx(fit.fittedvalues)
    assert family.link(fit.fittedvalues) == pytest.approx(linear)
    assert family.variance(fit.fittedvalues) == pytest.approx(theirs.variance(fit.fittedvalues))
    aic = score("aic", deviance, A.shape[1], len(y), family=family) + family.constant(
        y, design.weights
    )
    assert aic == pytest.approx(fit.aic)


def test_least_squares_agrees_with_statsmodels(design):
    models = [(), (1,), (2, 0), (0, 1, 2)]
    fits = LeastSquares(design, by_row=True).fit(models)
    for m, model in enumerate(models):
        A = np.c_[np.ones(design.n), design.X[:, design.terms.columns(model)]]
        theirs = sm.OLS(design.y, A).fit()
        assert (fits.rank[m], fits.loglik[m]) == (A.shape[1], pytest.approx(theirs.llf))
        assert fits.coefficients(m)(design.X) == pytest.approx(theirs.fittedvalues)
        assert fits.held_out_errors()[m] == pytest.approx(theirs.get_influence().resid_press)


@pytest.mark.parametrize("field", OPTIONAL_FIELDS)
def test_a_fitter_refuses_a_field_that_it_would_ignore(design, field):
    class Plain(LeastSquares):
        honours = ()

    with pytest.raises(ValueError, match=field):
        Plain(replace(design, **{field: np.ones(design.n)}))


def test_a_term_that_is_kept_or_listed_brings_its_parents(design):
    terms = replace(design.terms, parents={2: (1,), 1: (0,)})
    assert make_pool(terms, keep=["f"]).forced == (0, 1)
    assert list_models([["b"], ["a"]], make_pool(terms), LeastSquares(design)) == [(0, 1, 2), (0,)]
