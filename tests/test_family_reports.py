"""What the estimators say of binomial and Poisson fits: criteria, failures and advice."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from test_subsets_in_families import plain_fit, simulate

import modsel as ms
from modsel.core.notices import quietly
from modsel.regression.irls import Newton
from modsel.regression.newton import UNFINISHED


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_every_criterion_shown_is_rs(family):
    X, y, fields = simulate(family)
    fields["sample_weight"] = fields["sample_weight"] if family == "binomial" else np.ones(80)
    best = ms.SubsetSelector(criterion="aic", family=family).fit(X, y, **fields)
    average = ms.SmoothedAveraging("auto", family=family).fit(X, y, **fields)
    fit = plain_fit(family, X, y, fields, best.selected_)[0]
    trials = fields["sample_weight"]
    law = stats.binom(trials, fit.mu) if family == "binomial" else stats.poisson(fit.mu)
    expected = 2 * len(fit.params) - 2 * law.logpmf(np.round(trials * y)).sum()
    shown = [best.criterion_, average.criterion_, average.model_table()["criterion"].min()]
    assert shown == pytest.approx([expected] * 3, rel=1e-6)


@pytest.mark.parametrize("make", [ms.SubsetSelector, ms.SmoothedAveraging])
def test_a_table_of_large_counts_may_be_saturated(make):
    cells = pd.DataFrame({"a": list("pppqqq"), "b": list("xyzxyz"), "n": [90, 30, 60, 20, 80, 50]})
    model = make("auto", "aic", family="poisson", formula="n ~ a * b").fit(cells)
    assert model.predict(cells) == pytest.approx(cells["n"], rel=1e-4)
    notes = " ".join(model.summary().notes)
    assert "overdispersion cannot be checked" in notes and "only noise" not in notes
    assert "e-300" not in str(model.summary())
    with pytest.warns(ms.CandidateWarning, match="rewards overfitting"):
        model.fit(cells.assign(n=[16, 1, 2, 1, 15, 2]))


@pytest.mark.parametrize(
    "model",
    [
        ms.SmoothedAveraging("auto", family="poisson"),
        ms.JackknifeAveraging(family="poisson"),
        ms.SubsetSelector(family="poisson"),
        ms.SubsetSelector("stepwise", family="poisson"),
        ms.FTestConfidenceSet(family="poisson"),
        ms.ModelConfidenceBounds("stepwise", family="poisson", n_bootstrap=100, random_state=0),
    ],
    ids=repr,
)
def test_fits_that_run_out_of_steps_are_reported(model, monkeypatch):
    solve = Newton.solve

    def unfinished(*arguments):
        coefs, results = solve(*arguments)
        results[-1, 2] = UNFINISHED
        return coefs, results

    monkeypatch.setattr(Newton, "solve", unfinished)
    X, y, fields = simulate("poisson", p=3)
    with quietly():
        model.fit(X, y, offset=fields["offset"])
    assert any("did not converge" in note and "collinear" in note for note in model.summary().notes)


@pytest.mark.parametrize("make", [ms.SubsetSelector, ms.ModelConfidenceBounds])
@pytest.mark.parametrize(
    "name, advice",
    [
        ("negative_binomial", 'counts use "poisson"'),
        ("quasipoisson", 'counts use "poisson"'),
        ("logistic", 'use "binomial"'),
        ("Gamma", "logarithms"),
        ("poison", "Did you mean 'poisson'"),
    ],
)
def test_a_family_of_other_software_is_pointed_to_the_nearest(make, name, advice):
    X, y, _ = simulate("poisson")
    with pytest.raises(ValueError, match=advice):
        make(family=name).fit(X, y)
