"""Subset selection with families, formulas, weights, offsets and clusters, against statsmodels."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

import modsel as ms
from modsel.core.notices import ConvergenceWarning, NoiseWarning, quietly
from modsel.selection import judge, path

FAMILIES = {
    "gaussian": sm.families.Gaussian(),
    "binomial": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
}
SEARCHES = ["auto", "all", "stepwise", "forward", "backward", "nested"]


def simulate(family, n=80, p=4, seed=0):
    """Draw a table, a response that follows its first two columns, weights and offsets."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    weight = rng.integers(1, 6, n).astype(float)
    offset = rng.normal(size=n) / 3
    linear = 0.7 * (X[:, 0] - X[:, 1]) + offset
    y = {
        "gaussian": linear + rng.normal(size=n) / np.sqrt(weight),
        "binomial": rng.binomial(weight.astype(int), expit(linear)) / weight,
        "poisson": rng.poisson(np.exp(linear)),
    }[family]
    return X, y, {"sample_weight": weight, "offset": offset}


def plain_fit(family, X, y, fields, model, rows=slice(None)):
    A = np.c_[np.ones(len(y)), X[:, list(model)]]
    weight, offset = fields["sample_weight"][rows], fields["offset"][rows]
    fit = sm.GLM(y[rows], A[rows], FAMILIES[family], offset, var_weights=weight).fit(tol=1e-12)
    return fit, fit.predict(A, offset=fields["offset"])


def subsets(p):
    return [m for k in range(p + 1) for m in combinations(range(p), k)]


@pytest.mark.parametrize("family", FAMILIES)
def test_every_search_matches_statsmodels(family):
    X, y, fields = simulate(family)
    fits = {m: plain_fit(family, X, y, fields, m) for m in subsets(4)}
    column = "rss" if family == "gaussian" else "deviance"
    for search in [*SEARCHES, [[0], [0, 1], [2, 3]]]:
        with quietly():
            model = ms.SubsetSelector(search, family=family).fit(X, y, **fields)
        expected = [fits[tuple(m)][0].deviance for m in model.path_["variables"]]
        np.testing.assert_allclose(model.path_[column], expected, rtol=1e-7)
        assert model.selected_ == [0, 1]
        predict = model.predict_proba if family == "binomial" else model.predict
        means = predict(X, offset=fields["offset"]).reshape(len(y), -1)[:, -1]
        np.testing.assert_allclose(means, fits[0, 1][1], rtol=1e-5, atol=1e-8)
        if search == "all":
            best = [min(f.deviance for m, (f, _) in fits.items() if len(m) == k) for k in range(5)]
            np.testing.assert_allclose(model.path_[column], best, rtol=1e-7)


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_held_out_error_matches_refits(family, clustered):
    X, y, fields = simulate(family, n=24, p=2)
    units = np.arange(24) // (3 if clustered else 1)
    with quietly():
        model = ms.SubsetSelector("all", "loo", family=family)
        model.fit(X, y, clusters=units if clustered else None, **fields)
    means = np.empty(24)
    for unit in set(units):
        out = units == unit
        means[out] = plain_fit(family, X, y, fields, model.selected_, ~out)[1][out]
    expected = np.average((y - means) ** 2, weights=fields["sample_weight"])
    assert model.criterion_ == pytest.approx(expected, rel=1e-5)


def test_held_out_error_is_free_of_the_scale_of_the_weights():
    X, y, fields = simulate("gaussian")
    fits = [
        ms.SubsetSelector("all", "loo").fit(X, y, sample_weight=scale * fields["sample_weight"])
        for scale in (1, 1000)
    ]
    np.testing.assert_allclose(fits[0].path_["criterion"], fits[1].path_["criterion"])


def test_other_criteria_refuse_clusters():
    X, y, _ = simulate("gaussian")
    with pytest.raises(ValueError, match=r'clusters.*criterion="loo"'):
        ms.SubsetSelector().fit(X, y, clusters=np.arange(80) // 2)


def test_smallest_perfect_model_wins_with_clusters():
    X, _, _ = simulate("gaussian")
    model = ms.SubsetSelector("all", "loo").fit(X, X[:, 1] - X[:, 2], clusters=np.arange(80) // 2)
    assert model.selected_ == [1, 2]


def weather(family, seed=0, n=150):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(n, 4)), columns=["heat", "b", "c", "d"])
    linear = 0.8 * frame.heat * frame.b + 0.3 * frame.c
    draws = {
        "gaussian": linear + rng.normal(size=n),
        "binomial": rng.binomial(1, expit(2 * linear)),
        "poisson": rng.poisson(np.exp(1 + linear / 2)),
    }
    return frame.assign(y=draws[family])


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("family", FAMILIES)
def test_celsius_and_kelvin_select_the_same_model(family, search):
    frame = weather(family)
    model = ms.SubsetSelector(search, family=family, formula="y ~ heat * (b + c) + d")
    with quietly():
        celsius = model.fit(frame).path_
        kelvin = model.fit(frame.assign(heat=frame.heat + 273.15)).path_
    assert "heat:b" in model.selected_
    assert celsius["variables"].tolist() == kelvin["variables"].tolist()
    np.testing.assert_allclose(celsius["criterion"], kelvin["criterion"], atol=1e-5)
    assert all(set(t.split(":")) <= set(m) for m in kelvin["variables"] for t in m)


@pytest.mark.parametrize("seed", range(4))
def test_branch_and_bound_with_parents_matches_listing(seed, monkeypatch):
    frame = weather("gaussian", seed, n=40)
    model = ms.SubsetSelector("all", formula="y ~ (heat + b + c + d) ** 2 + I(d ** 3)")
    with monkeypatch.context() as patch:
        patch.setattr(path, "subsets_within", lambda *_: None)
        bounded = model.fit(frame).path_
    monkeypatch.setattr(path, "_bounded_search", lambda _: None)
    pd.testing.assert_frame_equal(bounded, model.fit(frame).path_)


def test_a_parent_that_adds_nothing_still_comes_with_its_child():
    frame = weather("gaussian").assign(twin=lambda f: f.b)
    with quietly():
        model = ms.SubsetSelector("all", formula="y ~ b + heat * twin").fit(frame)
    assert model.selected_ == ["heat", "twin", "heat:twin"]


def test_batches_and_workers_change_nothing(monkeypatch):
    X, y, fields = simulate("binomial", p=7)
    model = ms.SubsetSelector("all", family="binomial")
    whole = model.fit(X, y, **fields).path_
    monkeypatch.setattr(judge, "MOST_BATCH", 20)
    alone, shared = (model.set_params(n_jobs=k).fit(X, y, **fields).path_ for k in (1, 2))
    pd.testing.assert_frame_equal(alone, shared, check_exact=True)
    pd.testing.assert_frame_equal(alone, whole)


def test_a_search_too_large_is_refused_and_auto_falls_back():
    X, y, fields = simulate("binomial", n=200, p=23)
    with pytest.raises(ValueError, match='Use candidates="stepwise"'):
        ms.SubsetSelector("all", family="binomial").fit(X, y, **fields)
    assert ms.SubsetSelector(family="binomial").fit(X, y, **fields).search_ == "stepwise"


def test_overdispersion_is_named_and_the_quasi_criterion_allows_for_it():
    X, y, fields = simulate("poisson")
    fields["sample_weight"] = np.ones(80)
    with pytest.warns(NoiseWarning, match='overdispersed.*criterion="qaic"'):
        ms.SubsetSelector(criterion="aic", family="poisson").fit(X, 5 * y, **fields)
    model = ms.SubsetSelector(criterion="qaic", family="poisson").fit(X, 5 * y, **fields)
    full, chosen = (
        plain_fit("poisson", X, 5 * y, fields, m)[0] for m in (range(4), model.selected_)
    )
    expected = -2 * chosen.llf * full.df_resid / full.pearson_chi2 + 2 * (len(chosen.params) + 1)
    assert model.criterion_ == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("family, criterion", [("gaussian", "qaic"), ("poisson", "cp")])
def test_a_criterion_of_another_family_is_refused(family, criterion):
    X, y, _ = simulate(family)
    with pytest.raises(ValueError, match=criterion):
        ms.SubsetSelector(criterion=criterion, family=family).fit(X, y)


def test_separation_is_named_for_the_chosen_model_alone():
    frame = weather("binomial")
    frame["rare"] = 1.0 * (frame.index == frame.y.idxmax())
    model = ms.SubsetSelector(family="binomial", formula="y ~ heat * b + rare").fit(frame)
    assert "rare" not in model.selected_ and "separated" not in str(model.summary())
    with pytest.warns(ConvergenceWarning, match="separated.*rare"):
        model.set_params(keep=["rare"]).fit(frame)


def test_the_real_data_give_the_known_models():
    births = ms.SubsetSelector(criterion="aicc", family="binomial")
    births.fit(*ms.datasets.load_birthweight())
    assert births.criterion_ == pytest.approx(218.8, abs=0.05)


@pytest.mark.parametrize("family, clustered", [("binomial", False), ("poisson", True)])
def test_widget_offers_only_what_works(family, clustered):
    X, y, fields = simulate(family, n=120, p=3)
    with quietly():
        model = ms.SubsetSelector(criterion="loo", family=family)
        model.fit(X, y, clusters=np.arange(120) // 4 if clustered else None, **fields)
    widget = model.explore()
    offered = widget.controls["criterion"].options
    assert len(offered) == (1 if clustered else 7)
    widget.controls["criterion"].index = len(offered) // 2
    widget.controls["size"].index = 0
    assert widget.error is None and "weighted mean squared error" in widget.caption.value
    assert ("other 27 clusters" in widget.caption.value) == clustered
    assert "sum of squared" not in str(model.summary())


@pytest.mark.parametrize("family", FAMILIES)
def test_the_name_of_a_level_with_one_row_changes_no_held_out_error(family):
    frame = weather(family, n=61)
    clusters = np.arange(61) if family == "gaussian" else None
    model = ms.SubsetSelector([["c", "kind"]], "loo", family=family, formula="y ~ c + kind")
    with quietly():
        scores = [
            model.fit(frame.assign(kind=[lone, *"kmp" * 20]), clusters=clusters).criterion_
            for lone in "alz"
        ]
        if family == "gaussian":  # least squares needs no refits
            scores.append(model.fit(frame.assign(kind=["a", *"kmp" * 20])).criterion_)
    np.testing.assert_allclose(scores, scores[0], rtol=1e-5)
