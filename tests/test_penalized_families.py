"""Penalised fits with counts, proportions, weights, offsets, formulas, clusters and splitters."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit
from sklearn.linear_model import Lasso, QuantileRegressor
from sklearn.model_selection import GroupKFold, KFold, ShuffleSplit, TimeSeriesSplit

import modsel as ms
from modsel.core.inputs import read_design
from modsel.penalized.factors import neutral_coding
from modsel.penalized.many_levels import failing_columns

N = 150


def simulated(loss, seed=0, level=0.0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(N, 5)) * [1, 2, 0.5, 1, 3] + 1
    weights = rng.integers(1, 9, N).astype(float)
    offset = rng.normal(0, 0.5, N)
    linear = level + 0.5 * X[:, 0] - 0.2 * X[:, 1] + offset
    if loss == "poisson":
        y = rng.poisson(np.exp(linear)).astype(float)
    elif loss == "logistic":
        y = rng.binomial(weights.astype(int), expit(linear)) / weights
    else:
        y = linear + rng.normal(size=N) / np.sqrt(weights)
    return X, y, weights, offset


def spreads(X, weights):
    return np.sqrt(np.cov(X.T, aweights=weights, ddof=0).diagonal())


def slope(penalty, t, alpha, reach):
    """The penalty's slope, where SCAD and MCP let go at `reach` times their usual gamma."""
    if penalty == "mcp":
        return np.maximum(alpha - t / (3 * reach), 0)
    if penalty == "scad":
        gamma = 14.8 if reach == 4 else 3.7
        t = t if reach == 4 else t / reach
        return np.clip((gamma * alpha - t) / (gamma - 1), 0, alpha)
    return np.full(len(t), alpha)


@pytest.mark.parametrize("penalty", ["lasso", "scad", "mcp"])
@pytest.mark.parametrize(
    ("loss", "level"), [("squared", 0), ("logistic", 0), ("poisson", -2), ("poisson", 9)]
)
def test_paths_meet_their_optimality_conditions(penalty, loss, level):
    X, y, w, offset = simulated(loss, level=level)
    size = np.average(y, weights=w) if loss == "poisson" else 1.0
    alphas = size * np.array([0.2, 0.05, 0.005])
    fits = ms.penalized_path(X, y, alphas, penalty, loss, sample_weight=w, offset=offset)
    mean = {"squared": lambda x: x, "logistic": expit, "poisson": np.exp}[loss]
    scale = spreads(X, w)
    for alpha, intercept, coef in zip(alphas, *fits, strict=True):
        residuals = w * (y - mean(intercept + X @ coef + offset)) / w.sum()
        pull = residuals @ X / scale
        allowed = slope(penalty, np.abs(coef) * scale, alpha, 4 if loss == "logistic" else 1 / size)
        excess = np.where(coef == 0, np.abs(pull) - alpha, np.abs(pull - np.sign(coef) * allowed))
        assert abs(residuals.sum()) < 1e-7 * size and excess.max() < 1e-7 * size
    assert fits[1][-1].any() and not fits[1][0].all()


@pytest.mark.parametrize("loss", ["logistic", "poisson"])
def test_no_penalty_gives_the_maximum_likelihood(loss):
    X, y, w, offset = simulated(loss)
    family = sm.families.Poisson() if loss == "poisson" else sm.families.Binomial()
    theirs = sm.GLM(y, sm.add_constant(X), family, offset=offset, var_weights=w).fit()
    ours = ms.PenalizedSelector(loss=loss, alpha=0).fit(X, y, sample_weight=w, offset=offset + 50)
    assert np.allclose(np.r_[ours.intercept_ + 50, ours.coef_], theirs.params, atol=1e-6)
    if loss == "poisson":
        means = ours.predict(X, offset=offset + 50)
    else:
        means = ours.predict_proba(X, offset=offset + 50)[:, 1]
        assert np.allclose(expit(ours.decision_function(X, offset=offset + 50)), means)
    assert np.allclose(means, theirs.fittedvalues, rtol=1e-5)


def test_weighted_numeric_losses_match_scikit_learn():
    X, y, w, offset = simulated("squared")
    given = {"standardize": False, "sample_weight": w, "offset": offset}
    lasso = Lasso(0.05, tol=1e-12).fit(X, y - offset, sample_weight=w)
    assert np.allclose(ms.penalized_path(X, y, [0.05], **given)[1][0], lasso.coef_, atol=1e-7)

    root_mse = np.sqrt(np.average((y - offset - lasso.predict(X)) ** 2, weights=w))
    coefs = ms.penalized_path(X, y, [0.05 / root_mse], loss="sqrt", **given)[1]
    assert np.allclose(coefs[0], lasso.coef_, atol=1e-7)

    roots = np.sqrt(w / w.mean())
    lad = QuantileRegressor(alpha=0.05 / 2 / roots.mean()).fit(X, y - offset, sample_weight=roots)
    intercepts, coefs = ms.penalized_path(X, y, [0.05], loss="lad", **given)
    assert np.allclose(np.r_[intercepts, coefs[0]], np.r_[lad.intercept_, lad.coef_], atol=1e-6)


@pytest.mark.parametrize("loss", ["squared", "lad", "sqrt", "logistic", "poisson"])
@pytest.mark.filterwarnings("ignore:y is overdispersed")  # counts with arbitrary weights are
def test_the_grid_starts_where_the_first_variable_enters(loss):
    X, y, w, offset = simulated(loss)
    model = ms.PenalizedSelector(loss=loss, alpha="bic").fit(X, y, sample_weight=w, offset=offset)
    assert model.path_["size"][0] == 0 and model.path_["size"][1] > 0


@pytest.mark.parametrize("rule", ["cv", "cv1se", "bic"])
@pytest.mark.parametrize(
    ("penalty", "loss"), [("adaptive", "squared"), ("mcp", "squared"), ("lasso", "lad")]
)
def test_units_of_weights_and_a_subtracted_offset_change_nothing(penalty, loss, rule):
    X, y, w, offset = simulated(loss)
    one = ms.PenalizedSelector(penalty, loss, rule).fit(X, y, sample_weight=w, offset=offset)
    other = ms.PenalizedSelector(penalty, loss, rule).fit(X, y - offset, sample_weight=1e6 * w)
    assert np.allclose(one.coef_, other.coef_, atol=1e-6) and np.isclose(one.alpha_, other.alpha_)
    assert np.allclose(one.predict(X, offset=offset), other.predict(X) + offset, atol=1e-5)


@pytest.mark.parametrize("penalty", ["lasso", "mcp"])
def test_proportions_give_the_fit_of_a_row_for_each_trial(penalty):
    X, y, w, _ = simulated("logistic")
    rows = np.repeat(np.arange(N), w.astype(int))
    trials = np.concatenate(
        [np.arange(k) < round(k * share) for k, share in zip(w, y, strict=True)]
    )
    grouped = ms.penalized_path(X, y, [0.05, 0.01], penalty, "logistic", sample_weight=w)
    single = ms.penalized_path(X[rows], trials, [0.05, 0.01], penalty, "logistic")
    assert np.allclose(grouped[1], single[1], atol=1e-6)


@pytest.mark.parametrize("loss", ["logistic", "poisson"])
@pytest.mark.filterwarnings("ignore:y is overdispersed")  # counts with arbitrary weights are
def test_scores_are_weighted_deviances(loss):
    X, y, w, offset = simulated(loss)
    family = sm.families.Poisson() if loss == "poisson" else sm.families.Binomial()
    Z = X / spreads(X, w)

    def deviance(alpha, train, test):
        given = {"standardize": False, "sample_weight": w[train], "offset": offset[train]}
        (intercept,), (coef,) = ms.penalized_path(Z[train], y[train], [alpha], loss=loss, **given)
        return family.deviance(
            y[test], family.fitted(intercept + Z[test] @ coef + offset[test]), w[test]
        )

    def point(**settings):
        model = ms.PenalizedSelector(loss=loss, **settings)
        return model.fit(X, y, sample_weight=w, offset=offset).path_.iloc[10]

    alpha, size, score = point(alpha="bic")
    assert np.isclose(score, deviance(alpha, slice(N), slice(N)) + (size + 1) * np.log(N))
    alpha, _, score = point(cv=TimeSeriesSplit(4))
    held_out = sum(deviance(alpha, *split) for split in TimeSeriesSplit(4).split(X))
    assert np.isclose(score, held_out / w.mean() / 120, rtol=1e-3)


@pytest.mark.parametrize("penalty", ["lasso", "adaptive", "scad", "mcp"])
@pytest.mark.parametrize("loss", ["logistic", "poisson"])
def test_a_small_effect_is_found_in_very_precise_rows(penalty, loss):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(N, 4))
    trials = np.full(N, 1e12)
    events = rng.poisson(1e7 * np.exp(X[:, 0] + 3e-4 * X[:, 1]))
    model = ms.PenalizedSelector(penalty, loss, "bic")
    if loss == "poisson":
        model.fit(X, events, offset=np.log(trials))
    else:
        model.fit(X, events / trials, sample_weight=trials)
    assert np.allclose(model.coef_, [1, 3e-4, 0, 0], atol=1e-4)


def test_folds_keep_clusters_whole():
    rng = np.random.default_rng(0)
    site = np.repeat(np.arange(30), 10)
    X = rng.normal(size=(30, 20))[site]
    y = rng.normal(size=30)[site] + 0.3 * rng.normal(size=300)
    assert len(ms.PenalizedSelector(alpha="cv1se").fit(X, y).selected_) > 10
    for cv in (10, GroupKFold(5)):
        model = ms.PenalizedSelector(alpha="cv1se", cv=cv).fit(X, y, clusters=site)
        assert len(model.selected_) < 3
    with pytest.raises(ValueError, match="same cluster"):
        ms.PenalizedSelector(cv=KFold(5, shuffle=True, random_state=0)).fit(X, y, clusters=site)
    with pytest.raises(ValueError, match=r'clusters.*alpha="cv"'):
        ms.PenalizedSelector(alpha="bic").fit(X, y, clusters=site)


def test_repeated_splits_do_not_shrink_the_standard_error():
    X, y, _, _ = simulated("squared")
    splits = list(KFold(5).split(X))
    once, often = (ms.PenalizedSelector(cv=k * splits).fit(X, y)._result.spread for k in (1, 10))
    assert np.allclose(often, once, rtol=0.11)
    with pytest.raises(ValueError, match="only one split"):
        ms.PenalizedSelector(alpha="cv1se", cv=ShuffleSplit(1, random_state=0)).fit(X, y)


def pass_rate(case, effect, runs=100):
    """How often a factor of ten levels passes its test, in simulated data."""
    rng = np.random.default_rng(0)
    site = np.repeat(np.arange(50), 6)
    level = site % 10 if "between" in case else rng.integers(10, size=300)
    X = pd.DataFrame({"g": pd.Categorical(level), "x": rng.normal(size=300)})
    offset = rng.normal(size=300)
    linear = np.tile(0.5 * X["x"] + offset + effect * (level % 2), (runs, 1))
    fields = {"offset": offset}
    if "clusters" in case:
        linear += 0.5 * rng.normal(size=(runs, 50))[:, site]
        fields["cluster"] = site
    if "counts" in case:
        spread = rng.gamma(4, 1 / 4, linear.shape) if "overdispersed" in case else 1
        Y, kind = rng.poisson(np.exp(linear - 2 * ("rare" in case)) * spread), "count"
    elif case == "classes":
        Y, kind = rng.random(linear.shape) < expit(linear), "binomial"
    else:
        fields["weight"] = rng.uniform(0.2, 5, 300)
        Y, kind = linear + rng.normal(size=linear.shape) / np.sqrt(fields["weight"]), "number"
    Y = Y.astype(float)
    design = neutral_coding(read_design(X, Y[0], kind=kind, fields=fields))
    every = np.ones((runs, 11), dtype=bool)
    return 1 - failing_columns(design, Y, every, every[0], np.arange(300))[:, 0].mean()


FACTOR_CASES = [
    "weights",
    "classes",
    "counts",
    "rare counts",
    "overdispersed counts",
    "clusters",
    "between clusters",
    "counts between clusters",
    "rare counts and clusters",
]


@pytest.mark.parametrize("case", FACTOR_CASES)
def test_a_useless_factor_seldom_passes_and_a_real_one_does(case):
    assert pass_rate(case, 0) < 0.2
    assert pass_rate(case, 1.5, runs=20) > 0.8


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(300, 3)), columns=["a", "b", "c"])
    frame["g"] = rng.choice(["p", "q", "r"], 300)
    frame["y"] = np.sin(2 * frame["a"]) + (frame["g"] == "q") + rng.normal(0, 0.5, 300)
    frame["k"] = rng.poisson(np.exp(frame["y"] / 4 + np.sin(2 * frame["a"])))
    return frame


@pytest.mark.parametrize(("response", "loss"), [("y", "squared"), ("y", "lad"), ("k", "poisson")])
def test_a_spline_is_selected_whole(frame, response, loss):
    formula = f"{response} ~ g + bs(a, df=8) + bs(b, df=5)"
    model = ms.PenalizedSelector(loss=loss, alpha="cv1se", formula=formula).fit(frame)
    assert "bs(a, df=8)" in model.selected_ and model.coef_[2:10].all()
    assert ((model.coef_[10:] != 0) == ("bs(b, df=5)" in model.selected_)).all()
    assert 1 in model._result.filled and model.score(frame) > 0.3


def test_a_formula_with_a_factor_and_a_spline_keeps_its_columns(frame):
    model = ms.PenalizedSelector(alpha=0, formula="y ~ g + bs(a, df=8)").fit(frame)
    exact = sm.OLS(frame["y"], sm.add_constant(model._data.X)).fit()
    assert np.allclose(np.r_[model.intercept_, model.coef_], exact.params)


def test_an_interaction_without_its_parents_is_named(frame):
    frame["y"] = frame["c"] + 3 * frame["a"] * frame["b"]
    model = ms.PenalizedSelector(alpha=1, formula="y ~ a * b")
    with pytest.warns(ms.CandidateWarning, match=r"'a:b' without 'a' and 'b'.*SubsetSelector"):
        model.fit(frame)
    model.set_params(keep=["a", "b"]).fit(frame)
    assert any("cannot keep an interaction" in note for note in model.summary().notes)


def test_separated_counts_and_proportions_are_named(frame):
    X = frame[["a", "g"]]
    counts = np.where(frame["g"] == "r", 0, frame["k"])
    with pytest.warns(ms.ConvergenceWarning, match="counts of zero.*level 'r'.*merge"):
        ms.PenalizedSelector("mcp", "poisson").fit(X, counts)
    shares = np.where(frame["g"] == "r", 1, np.minimum(frame["k"], 4) / 4)
    with pytest.warns(ms.ConvergenceWarning, match="only successes.*level 'r'"):
        ms.penalized_path(X, shares, [0.01], loss="logistic", sample_weight=4)


@pytest.mark.parametrize("width", [5, 100])
def test_overdispersion_is_named(width):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(N, width))
    y = 4 * rng.poisson(np.exp(X[:, 0] / 2))
    with pytest.warns(ms.NoiseWarning, match='overdispersed.*alpha="cv"'):
        ms.PenalizedSelector(loss="poisson", alpha="bic").fit(X, y)
    notes = ms.PenalizedSelector(loss="poisson").fit(X, y).summary().notes
    assert any("overdispersed" in note for note in notes)


def test_the_note_on_counts_names_the_loss():
    X, y, _, _ = simulated("poisson")
    notes = " ".join(ms.PenalizedSelector().fit(X, y).summary().notes)
    assert 'loss="poisson"' in notes and 'family="poisson"' in notes
