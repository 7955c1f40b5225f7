"""Confidence bounds for other families, and with formulas, weights, offsets and clusters."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit
from sklearn.feature_selection import SelectFromModel, SelectKBest, f_regression
from sklearn.linear_model import Lasso, LassoCV, LassoLarsIC

import modsel as ms
from modsel.core.inputs import read_design
from modsel.inference.bounds import Bounds
from modsel.inference.bounds_search import IN, OUT
from modsel.inference.hidden_effects import effect_limits, estimate_effects
from modsel.inference.mcb_views import plot_bounds, plot_frequencies, summarize

FAMILIES = {"binomial": sm.families.Binomial(), "poisson": sm.families.Poisson()}
noisy = pytest.mark.filterwarnings("ignore::modsel.ModselWarning")


def bounds(selector="adaptive_lasso", n_bootstrap=20, **settings):
    return ms.ModelConfidenceBounds(selector, n_bootstrap=n_bootstrap, random_state=0, **settings)


def simulate(kind, seed=0, n=200):
    """Columns 0 and 1 of five matter. Return X, y, the family and the fields."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 5))
    linear = X[:, 0] - X[:, 1]
    offset = rng.normal(size=n) / 2 + X[:, 2] / 2
    weight = rng.integers(1, 20, n)
    if kind == "binary":
        return X, rng.random(n) < expit(1.2 * linear), "binomial", {}
    if kind == "shares":
        return (
            X,
            rng.binomial(weight, expit(linear / 2)) / weight,
            "binomial",
            {"sample_weight": weight},
        )
    if kind == "weighted":
        y = linear + 5 * offset + 3 * rng.normal(size=n) / np.sqrt(weight)
        return X, y, "gaussian", {"sample_weight": weight, "offset": 5 * offset}
    frailty = rng.gamma(2, 1 / 2, n) if kind == "overdispersed" else 1
    return X, rng.poisson(frailty * np.exp(1 + linear / 2 + offset)), "poisson", {"offset": offset}


def clustered(seed, size=20):
    """Thirty clusters, within which none of six variables varies. Columns 0 and 1 matter."""
    rng = np.random.default_rng(seed)
    site = np.repeat(np.arange(30), size)
    X = rng.normal(size=(30, 6))[site]
    return (
        X,
        1.5 * (X[:, 0] - X[:, 1]) + rng.normal(size=30)[site] + rng.normal(size=len(site)),
        site,
    )


def glm(y, X, family, fields):
    weights = fields.get("sample_weight")
    design = np.c_[np.ones(len(X)), X]
    return sm.GLM(
        1.0 * y, design, FAMILIES[family], fields.get("offset"), var_weights=weights
    ).fit()


@pytest.mark.parametrize("kind", ["binary", "shares", "counts"])
def test_stepwise_finds_the_lowest_bic_of_the_family(kind):
    for seed in range(3):
        X, y, family, fields = simulate(kind, seed, n=60)
        subsets = [list(s) for size in range(6) for s in combinations(range(5), size)]
        scores = [glm(y, X[:, s], family, fields).deviance + len(s) * np.log(60) for s in subsets]
        model = bounds("stepwise", 2, family=family).fit(X, y, **fields)
        assert model.selected_ == subsets[np.argmin(scores)] and model.bootstrap_ == "pairs"


@noisy
@pytest.mark.parametrize("selector", ["adaptive_lasso", "stepwise"])
@pytest.mark.parametrize("kind", ["binary", "counts", "overdispersed"])
def test_the_level_holds_in_each_family(kind, selector):
    runs = [simulate(kind, seed) for seed in range(8)]
    fits = [
        bounds(selector, level=0.9, family=family).fit(X, y, **fields)
        for X, y, family, fields in runs
    ]
    assert sum(fit.contains([0, 1]) for fit in fits) >= 6
    assert sum(fit.lower_ == [0, 1] for fit in fits) >= 6


@noisy
def test_the_level_holds_with_clusters_and_not_without():
    runs = [clustered(seed) for seed in range(12)]
    held = {
        kind: sum(
            bounds(level=0.9, bootstrap=kind).fit(X, y, clusters=site).contains([0, 1])
            for X, y, site in runs
        )
        for kind in ("auto", "wild")
    }
    ignoring = sum(bounds(level=0.9).fit(X, y).contains([0, 1]) for X, y, _ in runs)
    assert min(held.values()) >= 10 > ignoring


@pytest.mark.parametrize("bootstrap", ["residual", "modified", "wild", "pairs"])
@pytest.mark.parametrize(
    "selector",
    ["adaptive_lasso", "stepwise", "lad_lasso", Lasso(0.1), ms.SubsetSelector()],
    ids=str,
)
def test_gaussian_offsets_are_subtracted_and_weights_have_no_scale(selector, bootstrap):
    X, y, _, fields = simulate("weighted", n=60)
    model = bounds(selector, 6, bootstrap=bootstrap)
    first = model.fit(X, y, **fields).models_
    second = model.fit(
        X, y - fields["offset"], sample_weight=1024 * fields["sample_weight"]
    ).models_
    assert (first == second).all() and first[:, :2].all()


@noisy
@pytest.mark.parametrize("bootstrap", ["residual", "wild"])
def test_weighted_stepwise_is_stepwise_on_scaled_rows(bootstrap):
    X, y, _, fields = simulate("weighted", n=60)
    root = np.sqrt(fields["sample_weight"])
    model = bounds("stepwise", 200, bootstrap=bootstrap)
    weighted = model.fit(X, y, **fields).frequencies_
    model.set_params(fit_intercept=False, keep=[5])
    scaled = model.fit(
        np.c_[X, np.ones(60)] * root[:, None], (y - fields["offset"]) * root
    ).frequencies_
    assert weighted.to_numpy() == pytest.approx(scaled[:5], abs=0.03)


def weather(seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"heat": rng.normal(0, 5, 120), "dose": rng.normal(size=120)})
    data["site"] = rng.choice([*"abc"], 120)
    data["age"] = rng.uniform(20, 60, 120)
    data["y"] = 0.06 * data["heat"] * data["dose"] + rng.normal(size=120)
    return data


FORMULA = "y ~ heat * dose + heat * site + poly(age, 2)"


def keeps_parents(model):
    return all(set(term.split(":")) <= set(model) for term in model)


@noisy
@pytest.mark.parametrize("search", ["exact", "ranking"])
@pytest.mark.parametrize("selector", ["stepwise", ms.SubsetSelector()], ids=str)
@pytest.mark.parametrize("binary", [False, True])
def test_celsius_and_kelvin_agree(binary, selector, search):
    data = weather(1)
    data["y"] = data["y"] > 0 if binary else data["y"]
    celsius, kelvin = (
        bounds(selector, formula=FORMULA, search=search, level=0.8).fit(
            data.assign(heat=data["heat"] + zero)
        )
        for zero in (0, 273.15)
    )
    assert (celsius.models_ == kelvin.models_).all() and celsius.curve_.equals(kelvin.curve_)
    assert len(celsius.hidden_effects_) and np.allclose(
        celsius.hidden_effects_, kelvin.hidden_effects_
    )
    assert celsius.summary().finding == kelvin.summary().finding
    names = celsius.frequencies_.index
    sides = [bound for side in ("lower", "upper") for bound in celsius.bounds(0.6, side)]
    resamples = [names[row == 1] for row in celsius.models_]
    assert all(
        map(keeps_parents, [*celsius.curve_["lower"], *celsius.curve_["upper"], *sides, *resamples])
    )


@pytest.mark.parametrize("search", ["exact", "ranking"])
def test_bounds_of_every_width_are_admissible(search):
    design = read_design(weather(0), None, formula="y ~ heat * dose * age")
    terms = design.terms
    rng = np.random.default_rng(0)
    for _ in range(30):
        drawn = [
            terms.with_parents(np.flatnonzero(row).tolist()) for row in rng.random((3, 7)) < 0.25
        ]
        models = np.array([np.isin(np.arange(7), list(model)) for model in drawn])
        curve = Bounds(design, "", "pairs", 0.9, (), models[0], models, None, True, search).curve()
        for width, (states, count) in enumerate(zip(curve.states, curve.counts, strict=True)):
            lower, upper = (
                set(np.flatnonzero(flags).tolist()) for flags in (states == IN, states != OUT)
            )
            assert terms.with_parents(lower) == lower and terms.with_parents(upper) == upper
            assert len(upper - lower) == width and count == sum(lower <= m <= upper for m in drawn)


def test_a_selector_that_cannot_keep_parents_names_one_that_can():
    data = weather(0)
    with pytest.warns(ms.CandidateWarning, match='use selector="stepwise"'):
        bounds(formula=FORMULA).fit(data)
    site = np.arange(120) // 4
    with pytest.warns(ms.CandidateWarning, match=r'SubsetSelector\(criterion="loo"\)'):
        bounds(formula="y ~ heat * dose").fit(data, clusters=site)
    model = bounds(ms.SubsetSelector(criterion="loo"), 3, formula="y ~ heat * dose").fit(
        data, clusters=site
    )
    assert keeps_parents(model.lower_) and keeps_parents(model.upper_)


@pytest.mark.parametrize("kind", ["shares", "overdispersed", "weighted"])
def test_the_limits_equal_statsmodels(kind):
    X, y, family, fields = simulate(kind)
    weights = fields.get("sample_weight", 1)
    response = y - fields.get("offset", 0)
    if family != "gaussian":
        fit = glm(y, X, family, fields)
        variance = FAMILIES[family].variance(fit.mu)
        response = np.c_[np.ones(200), X] @ fit.params + (y - fit.mu) / variance
        weights = weights * variance
    working = sm.WLS(response, sm.add_constant(X), weights).fit()
    floor = 0 if family == "gaussian" else working.bse / np.sqrt(working.scale)
    errors = np.maximum(np.maximum(working.bse, working.HC3_se), floor)
    expected = np.abs(working.params) + stats.t.isf(0.1 / 5, 194) * errors
    model = bounds("stepwise", 2, family=family).fit(X, y, **fields)
    assert model._result.limits(0.9) == pytest.approx(expected[1:], rel=1e-5)


def test_with_clusters_the_errors_are_the_jackknife_and_the_limits_hold():
    X, y, site = clustered(0)
    effects = estimate_effects(read_design(X, y, fields={"cluster": site}))
    whole = sm.OLS(y, sm.add_constant(X)).fit().params
    changes = [
        sm.OLS(y[site != s], sm.add_constant(X[site != s])).fit().params - whole for s in range(30)
    ]
    assert [effect.errors[0] for effect in effects] == pytest.approx(
        np.linalg.norm(changes, axis=0)[1:]
    )
    held = []
    alarms = []
    for X, y, site in map(clustered, range(60)):
        effects = estimate_effects(read_design(X, y, fields={"cluster": site}))
        held.append((effect_limits(effects, 0.9)[:2] >= 1.5).all())
        alarms.append(min(effect.p_value for effect in effects[2:]) < 0.05 / 4)
    assert np.mean(held) >= 0.9 and np.mean(alarms) <= 0.1


def test_an_effect_that_rests_on_one_cluster_has_no_limit():
    X, y, site = clustered(0)
    effects = estimate_effects(read_design(np.c_[X, site == 0], y, fields={"cluster": site}))
    assert np.isinf(effect_limits(effects, 0.9)).tolist() == [False] * 6 + [True]


def test_a_spline_is_limited_by_the_spread_of_its_part():
    data = weather(0)
    part = ((data["age"] - 40) / 10) ** 2
    data["y"] = part + 0.05 * data["y"]
    first, second = (
        bounds("stepwise", 2, formula=f"y ~ dose + {term}").fit(data)._result.limits(0.9)[1]
        for term in ("poly(age, 3)", "bs(age, df=3)")
    )
    assert first == pytest.approx(second) and part.std(ddof=0) < first < 1.05 * part.std()


def test_overdispersion_is_named_and_allowed_for():
    X, y, family, fields = simulate("overdispersed")
    for selector, cure in [("stepwise", "QBIC"), ("mcp", "cross-validated")]:
        summary = bounds(selector, 4, family=family).fit(X, y, **fields).summary()
        assert any("overdispersed" in note and cure in note for note in summary.notes)
        assert "may not hold because the response" not in summary.finding
    with pytest.warns(ms.NoiseWarning, match="overdispersed"):
        model = bounds(ms.PenalizedSelector("adaptive", "poisson", "bic"), 4, family=family).fit(
            X, y, **fields
        )
    assert "may not hold because the response varies more" in model.summary().finding


@pytest.mark.parametrize("selector", ["adaptive_lasso", "stepwise"])
def test_separated_counts_are_named(selector):
    X, y, family, fields = simulate("counts")
    X[:, 4] = np.arange(200) < 20
    y[:20] = 0
    with pytest.warns(ms.ConvergenceWarning, match="counts of zero"):
        model = bounds(selector, 4, family=family).fit(X, y, **fields)
    assert "may not hold" in model.summary().finding


def test_few_clusters_put_the_level_in_doubt():
    X, y, site = clustered(0)
    with pytest.warns(ms.NoiseWarning, match="only 10 clusters"):
        assert "too few clusters" in bounds().fit(X, y, clusters=site // 3).summary().finding


def test_a_foreign_selector_gets_folds_of_whole_clusters():
    X, y, site = clustered(0)
    seen = []

    class Watched(LassoCV):
        def fit(self, X, y):
            seen.extend(np.intersect1d(X[train, 0], X[test, 0]).size for train, test in self.cv)
            self.coef_ = np.arange(6) < 2
            return self

    bounds(SelectFromModel(Watched(cv=4), threshold=0.5), 3).fit(X, y, clusters=site)
    assert seen == [0] * 16
    with pytest.warns(ms.NoiseWarning, match="no cv"):
        assert "may not hold" in bounds(Lasso(0.3), 3).fit(X, y, clusters=site).summary().finding


SITE = {"clusters": np.arange(200) // 5}


@pytest.mark.parametrize(
    ("settings", "fields", "message"),
    [
        ({"selector": "stepwise"}, SITE, 'cannot allow for clusters.*"adaptive_lasso"'),
        ({"selector": ms.SubsetSelector()}, SITE, "clusters"),
        ({"selector": LassoLarsIC()}, SITE, "information criterion"),
        ({"bootstrap": "residual"}, SITE, '"pairs" or "wild"'),
        ({"bootstrap": "modified"}, SITE, '"pairs" or "wild"'),
        ({"bootstrap": "wild", "family": "poisson"}, {}, 'y has counts. Use "pairs"'),
        ({"selector": "lad_lasso", "family": "poisson"}, {"offset": 1.0}, "plain numbers"),
        ({"selector": Lasso(), "family": "poisson"}, {"offset": 1.0}, "cannot take an offset"),
        ({"selector": SelectKBest(f_regression, k=2)}, {"sample_weight": 2.0}, "no sample_weight"),
        ({"selector": ms.PenalizedSelector(loss="poisson")}, {}, 'family="poisson"'),
        ({"selector": ms.PenalizedSelector(formula="y ~ a")}, {}, "formula of its own"),
        ({"family": "gamma"}, {}, "family"),
    ],
)
def test_what_cannot_be_honoured_is_refused(settings, fields, message):
    X, y, _, _ = simulate("counts")
    with pytest.raises(ValueError, match=message):
        bounds(**settings).fit(X, y, **fields)


@noisy
def test_notes_name_the_family():
    X, y, _, _ = simulate("counts")
    assert 'Pass family="poisson"' in str(bounds().fit(X, y).summary().notes)
    assert "plain numbers" in str(bounds("sqrt_lasso", 3).fit(X, y > 2).summary().notes)
    assert bounds(family="gaussian").fit(X, 1.0 * (y > 2)).bootstrap_ == "residual"


@noisy
def test_selectors_are_compared_with_the_fields():
    X, y, site = clustered(0, size=2)
    data = pd.DataFrame(X[:, :3], columns=[*"abc"]).assign(y=y, site=site, known=1.5 * X[:, 0])
    settings = {"formula": "y ~ a + b + c", "n_bootstrap": 10, "random_state": 0}
    table = ms.compare_selectors(data, offset="known", clusters="site", **settings)
    alone = ms.ModelConfidenceBounds(**settings).fit(data, offset="known", clusters="site")
    assert len(table) == 6 and "stepwise" not in table.index
    assert table.loc["adaptive_lasso", "amuc"] == alone.amuc_ and alone.lower_ == ["b"]


@pytest.mark.parametrize("plot", [plot_bounds, plot_frequencies])
def test_an_overlooked_variable_is_not_marked_as_one_to_leave_out(plot):
    from modsel.core.plots import subplots

    X, y, _, _ = simulate("binary")
    models = np.tile(np.arange(5) == 0, (20, 1))
    result = Bounds(
        read_design(X, y, kind="binary"), "made up", "pairs", 0.9, (), models[0], models
    )
    verdicts = summarize(result).tables["Variables"].set_index("variable")["verdict"]
    assert verdicts.sort_index().tolist() == ["needed", "overlooked", *["can go"] * 3]
    ax = subplots(detached=True)[1]
    plot(result, ax)
    assert "Matters, but overlooked" in [text.get_text() for text in ax.get_legend().get_texts()]
