"""Rows that stand for many cases, and variables that follow the clusters. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.base import clone

import modsel as ms
from modsel.core.notices import quietly


def said(model, *data, **fields):
    with quietly():
        summary = clone(model).fit(*data, **fields).summary()
    return " ".join([summary.finding, *summary.notes])


def bounds(*selector, **settings):
    return ms.ModelConfidenceBounds(*selector, n_bootstrap=20, random_state=0, **settings)


@pytest.fixture
def cells():
    """Five wards by two sexes, with rates that double from ward to ward."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"ward": list("abcde") * 2, "sex": np.repeat(["f", "m"], 5), "n": 900})
    return table.assign(k=rng.binomial(900, np.tile(0.04 * 2 ** np.arange(5), 2)))


@pytest.mark.parametrize("loss, left", [("poisson", "k"), ("logistic", "I(k / n)")])
def test_a_strong_factor_of_few_cells_is_kept(cells, loss, left):
    model = ms.PenalizedSelector(loss=loss, formula=f"{left} ~ ward + sex")
    with quietly():
        model.fit(cells, sample_weight="n" if loss == "logistic" else None)
    assert "ward" in model.selected_


def test_the_bounds_measure_the_dispersion_around_the_full_model(cells):
    assert "overdispersed" not in said(bounds(family="poisson", formula="k ~ ward + sex"), cells)
    saturated = said(bounds(family="poisson", formula="k ~ ward * sex"), cells)
    assert "may not hold because the rows are too few" in saturated
    assert "overdispersed" not in saturated


@pytest.mark.parametrize(
    "model",
    [
        bounds(),
        bounds("stepwise"),
        ms.JackknifeAveraging(family="binomial"),
        ms.SubsetSelector(criterion="loo", family="binomial"),
        ms.PenalizedSelector(loss="logistic"),
        ms.RBVS(n_splits=5, random_state=0),
    ],
    ids=repr,
)
def test_frequencies_draw_a_warning_whose_remedy_works(cells, model):
    table = pd.concat([cells.assign(y=1, w=cells.k), cells.assign(y=0, w=cells.n - cells.k)])
    table = table.assign(w=table.w // 20 + 1).reset_index(drop=True)
    model = clone(model).set_params(formula="y ~ ward + sex")
    assert "look like frequencies" in said(model, table, sample_weight="w")
    assert "frequencies" not in said(model, table.loc[table.index.repeat(table.w)])


@pytest.mark.parametrize(
    "model",
    [
        bounds("stepwise"),
        ms.SmoothedAveraging("auto", family="binomial"),
        ms.SubsetSelector(family="binomial"),
        ms.PenalizedSelector(loss="logistic", alpha="bic"),
    ],
    ids=repr,
)
def test_sampling_weights_are_not_taken_for_trials_in_silence(model):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(100, 2)), rng.integers(2, size=100)
    with pytest.warns(ms.NoiseWarning, match="not whole numbers"):
        finding = clone(model).fit(X, y, sample_weight=rng.uniform(500, 900, 100)).summary().finding
    assert "With 95% confidence" not in finding


def test_a_share_of_no_trials_is_left_out(cells):
    cells.loc[0, ["k", "n"]] = 0
    model = ms.SubsetSelector(family="binomial", formula="I(k / n) ~ ward + sex")
    assert "1 row with a weight of zero" in said(model, cells, sample_weight="n")


def test_counts_with_an_offset_are_pointed_to_their_family(cells):
    model = ms.SubsetSelector(formula="k ~ ward")
    with pytest.warns(ms.NoiseWarning, match='subtracts the offset.*family="poisson"'):
        model.fit(cells, offset=np.log(cells.n))


def test_few_cells_spoil_aicc_and_the_intervals():
    table = pd.DataFrame({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "k": [20, 30, 60, 62], "n": 100})
    model = ms.SmoothedAveraging("auto", family="binomial", formula="I(k / n) ~ a + b")
    with pytest.warns(ms.NoiseWarning, match="few rows inform.*3 times as wide"):
        model.fit(table, sample_weight="n").conf_int()
    assert "AICc counts the rows" in said(
        model.set_params(criterion="aicc"), table, sample_weight="n"
    )


@pytest.mark.parametrize("make", [ms.SmoothedAveraging, ms.SubsetSelector])
def test_matched_pairs_are_pointed_to_a_conditional_logit(make):
    x = np.random.default_rng(0).normal(size=80)
    pairs = pd.DataFrame({"x": x, "pair": np.arange(80) // 2, "y": np.arange(80) % 2})
    model = make("auto", family="binomial", formula="y ~ x + C(pair)", keep=["C(pair)"])
    assert "ConditionalLogit" in said(model, pairs)


@pytest.mark.parametrize("site", ["a", "z"])
def test_one_separated_site_leaves_the_other_effects_limited(site):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.normal(size=400), "site": np.resize(["m", "n"], 400)})
    y = rng.integers(2, size=400)
    X.loc[:2, "site"], y[:3] = site, 0
    with quietly():
        whole, rest = (bounds("stepwise", level=0.5).fit(X[k:], y[k:]) for k in (0, 3))
    assert whole.hidden_effects_["x"] == pytest.approx(rest.hidden_effects_["x"], rel=1e-4)
    assert whole.hidden_effects_["site"] == np.inf
    assert "some rows are separated" in whole.summary().finding


@pytest.mark.parametrize("make", [ms.StabilitySelection, ms.BootstrapRanks])
def test_a_ranking_of_few_variables_says_so(make):
    X = np.random.default_rng(0).normal(size=(60, 4))
    assert "even pure noise" in said(make(n_splits=5, random_state=0), X[:, 1:], X[:, 0])


def uneven_counts(rng):
    X, offset = rng.normal(size=(60, 4)), rng.normal(1, 1.5, 60)
    return X, rng.poisson(np.exp(offset + 0.7 * X[:, 0]) * rng.gamma(10, 0.1, 60)), offset


def test_slight_overdispersion_of_large_rows():
    rng = np.random.default_rng(0)
    held, warned = [], []
    for _ in range(150):
        X, y, offset = uneven_counts(rng)
        with quietly():
            held.append(
                ms.FTestConfidenceSet(family="poisson").fit(X, y, offset=offset).contains([0])
            )
            quasi = ms.SubsetSelector(criterion="qaic", family="poisson").fit(X, y, offset=offset)
        warned.append("only for the first figure" in str(quasi.summary().notes))
    assert np.mean(held) > 0.89 and np.mean(warned) > 0.4


@pytest.fixture
def panel():
    rng = np.random.default_rng(0)
    firm = np.repeat(np.arange(25), 6)
    effect = rng.normal(size=25)[firm]
    x, z = effect + rng.normal(size=(2, 150)) / 2
    y = x - 2 * effect + 0.3 * rng.normal(size=150)
    return pd.DataFrame({"x": x, "z": z, "firm": [f"f{i}" for i in firm], "y": y})


@pytest.mark.parametrize(
    "model",
    [bounds(), ms.PenalizedSelector(), ms.PostSelectionRegressor(), ms.JackknifeAveraging("auto")],
    ids=repr,
)
def test_fixed_effects_with_clusters_draw_a_warning(panel, model):
    text = said(clone(model).set_params(formula="y ~ x + z + firm"), panel, clusters="firm")
    assert "effects of their own, through column 'firm'" in text
    assert "With 95% confidence" not in text and "Merge rare levels" not in text


def test_fixed_effects_of_counts_keep_their_clusters_for_conf_int(panel):
    panel = panel.assign(firm=pd.factorize(panel.firm)[0], y=np.exp(panel.y / 3 + 2).round())
    model = ms.JackknifeAveraging(family="poisson", formula="y ~ x + C(firm)")
    text = said(model, panel, clusters="firm")
    assert (
        "conf_int, which still allows for the clusters" in text and "is also a variable" not in text
    )
    text = said(model.set_params(formula="y ~ x + firm"), panel, clusters="firm")
    assert "take it out of formula" in text and "pass clusters" not in text


def test_the_remedy_for_fixed_effects_works(panel):
    dummies = pd.get_dummies(panel.drop(columns="y"), drop_first=True)
    assert "effects of their own" in said(
        ms.PenalizedSelector(), dummies, panel.y, clusters=panel.firm
    )
    within = panel.drop(columns="firm") - panel.groupby("firm").transform("mean")
    model = ms.PenalizedSelector("mcp", formula="y ~ x + z").fit(within, clusters=panel.firm)
    assert model.coef_ == pytest.approx([1, 0], abs=0.15)


@pytest.mark.parametrize("effect, least, most", [(2, 0.9, 1), (0, 0, 0.1)])
def test_a_factor_with_two_clusters_to_a_level(effect, least, most):
    rng = np.random.default_rng(0)
    kept = []
    for _ in range(30):
        cluster = np.repeat(np.arange(40), rng.integers(2, 20, 40))
        x, noise = rng.normal(size=(2, len(cluster)))
        y = (
            x
            + effect * rng.normal(size=20)[cluster % 20]
            + (noise + rng.normal(size=40)[cluster]) / 3
        )
        X = pd.DataFrame({"x": x, "region": pd.Categorical(cluster % 20)})
        with quietly():
            kept.append("region" in ms.PenalizedSelector().fit(X, y, clusters=cluster).selected_)
    assert least <= np.mean(kept) <= most


def test_many_small_levels_bias_a_logistic_interval():
    rng = np.random.default_rng(0)
    group, x = np.repeat(np.arange(120), 4), rng.normal(size=480)
    frame = pd.DataFrame({"x": x, "g": group, "y": rng.binomial(1, expit(1.5 * x))})
    frame = frame[frame.groupby("g").y.transform("std") > 0]
    with quietly():
        model = ms.SmoothedAveraging(family="binomial", formula="y ~ x + C(g)").fit(frame)
    with pytest.warns(ms.NoiseWarning, match="overstates its slopes.*'x'"):
        model.conf_int()


def test_intervals_hold_when_large_clusters_are_noisier():
    rng = np.random.default_rng(0)

    def draw(number):
        is_large = rng.random(number) < 0.25
        cluster = np.repeat(np.arange(number), np.where(is_large, 20, 2))
        x, noise = rng.normal(size=(2, len(cluster)))
        return x[:, None], x + noise * (1 + is_large)[cluster], cluster

    held = []
    for _ in range(10):
        X, y, cluster = draw(100)
        model = ms.PostSelectionRegressor().fit(X, y, clusters=cluster)
        X, y, _ = draw(100)
        low, high = model.predict_interval(X, 0.9).T
        held.append(np.mean((low <= y) & (y <= high)))
    assert 0.88 < np.mean(held) < 0.94


def test_weights_that_are_no_precisions_draw_a_warning():
    rng = np.random.default_rng(0)
    X, weight = rng.normal(size=(300, 2)), rng.lognormal(size=300)
    with quietly():
        model = ms.PostSelectionRegressor().fit(X, rng.normal(size=300), sample_weight=weight)
    with pytest.warns(ms.NoiseWarning, match="too narrow for rows of large weight"):
        model.predict_interval(X, sample_weight=weight)


@pytest.mark.parametrize("slope", [0, 0.25])
def test_a_small_gain_within_large_clusters_counts(slope):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, 2))
    y = slope * X[:, 0] + rng.normal(size=2000)
    text = said(ms.JackknifeAveraging(), X, y, clusters=np.arange(2000) // 50)
    assert ("does not clearly beat" in text) == (slope == 0)


def test_a_list_of_columns_and_percentages_are_named(cells):
    with pytest.raises(ValueError, match="clusters takes one column"):
        ms.JackknifeAveraging(formula="k ~ sex").fit(cells, clusters=["ward", "sex"])
    with pytest.raises(ValueError, match="Divide percentages by 100"):
        ms.SubsetSelector(family="binomial", formula="I(k / 9) ~ sex").fit(cells, sample_weight="n")
