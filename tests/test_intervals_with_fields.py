"""Intervals of coefficients and of new rows, with weights, offsets, clusters and families."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit
from sklearn.model_selection import TimeSeriesSplit

import modsel as ms
from modsel.averaging.coefficients import robust_intervals
from modsel.core.design import design_of
from modsel.core.notices import quietly
from modsel.core.parallel import spawn
from modsel.regression.cv_plus import NewRows, cross_fit
from modsel.regression.irls import Newton

PEERS = {
    "gaussian": sm.families.Gaussian(),
    "binomial": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
}
UNEVEN = np.repeat(np.arange(30), np.resize([2, 5, 10, 23], 30))


def draw(family, linear, rng, weight=1):
    if family == "gaussian":
        return rng.normal(linear, weight**-0.5)
    if family == "binomial":
        return rng.binomial(weight, expit(linear)) / weight
    return 1.0 * rng.poisson(np.exp(linear))


def make(X, y, family="gaussian", intercept=True, **fields):
    return replace(design_of(X, y, intercept), family=family, **fields)


def bound_all(design):
    return robust_intervals(design, tuple(range(design.X.shape[1])), 0.95)


def plain_intervals(design):
    """A fit by statsmodels, and the sandwich from n by n matrices."""
    A = np.c_[design.X, np.ones(design.n)] if design.terms.intercept else design.X
    family = PEERS[design.family]
    fit = sm.GLM(design.y, A, family, offset=design.offsets, var_weights=design.weights)
    fit = fit.fit(tol=1e-13)
    A = A * np.sqrt(design.weights * family.variance(fit.mu))[:, None]
    M = np.eye(design.n) - A @ np.linalg.pinv(A)
    members = [design.rows.unit_of_row == g for g in range(design.rows.n_units)]
    bounds = []
    for j, a in enumerate(np.linalg.pinv(A)[: design.X.shape[1]]):
        C = np.zeros((design.n, len(members)))
        for g, rows in enumerate(members):
            C[rows, g] = np.linalg.pinv(M[np.ix_(rows, rows)], 1e-9) @ a[rows]
        values = np.linalg.eigvalsh(C.T @ M @ C)
        freedom = values.sum() ** 2 / (values**2).sum()
        margin = stats.t.ppf(0.975, freedom) * np.linalg.norm(fit.resid_pearson @ C)
        if design.family != "gaussian":
            margin = max(margin, stats.norm.ppf(0.975) * fit.bse[j])
        bounds.append(fit.params[j] + margin * np.array([-1, 1]))
    return np.array(bounds)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("clustered", [True, False])
@pytest.mark.parametrize("family", PEERS)
def test_coefficients_match_the_plain_version(family, clustered, intercept):
    rng = np.random.default_rng(0)
    cluster = rng.integers(15, size=90)
    X = np.c_[rng.normal(size=90), cluster < 2, rng.normal(size=15)[cluster]]
    weight, offset = rng.integers(1, 6, 90), rng.normal(size=90) / 2
    y = draw(family, X[:, 0] / 2 + offset + rng.normal(size=90) / 2, rng, weight)
    fields = {"weight": 1.0 * weight, "offset": offset, "cluster": cluster if clustered else None}
    design = make(X, y, family, intercept, **fields)
    np.testing.assert_allclose(bound_all(design), plain_intervals(design), atol=1e-5)


def test_a_coefficient_that_rests_on_one_cluster_is_not_bounded():
    rng = np.random.default_rng(0)
    X = np.c_[rng.normal(size=len(UNEVEN)), UNEVEN == 3, UNEVEN > 27]
    design = make(X, rng.normal(size=len(X)), cluster=UNEVEN)
    bounds = bound_all(design)
    assert bounds[1].tolist() == [-np.inf, np.inf]
    np.testing.assert_allclose(bounds[::2], plain_intervals(design)[::2])


@pytest.mark.parametrize("cluster", [None, UNEVEN])
@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_a_separated_coefficient_is_not_bounded(family, cluster):
    rng = np.random.default_rng(0)
    X = np.c_[rng.normal(size=len(UNEVEN)), rng.random(len(UNEVEN)) < 0.1]
    design = make(X, draw(family, X[:, 0], rng) * (1 - X[:, 1]), family, cluster=cluster)
    bounds = bound_all(design)
    rest = replace(design, X=X[:, :1]).take(np.flatnonzero(X[:, 1] == 0))
    assert bounds[1].tolist() == [-np.inf, np.inf]
    np.testing.assert_allclose(bounds[:1], plain_intervals(rest), atol=1e-5)
    assert np.isinf(bound_all(make(X, 1.0 * (X[:, 0] > 0), "binomial", cluster=cluster))).all()


def test_counts_that_agree_by_chance_give_no_narrow_interval():
    X = np.arange(40.0)[:, None] % 2
    assert np.ptp(bound_all(make(X, 1 + X[:, 0], "poisson"))) > 1


def between_clusters(family, cluster, rng):
    """Variables and a shift that vary only between clusters. Only the second variable matters."""
    X = rng.normal(size=(cluster.max() + 1, 4))[cluster]
    shift = 0.7 * rng.normal(size=cluster.max() + 1)[cluster]
    return make(X, draw(family, X[:, 1] / 2 + shift, rng), family, cluster=cluster)


@pytest.mark.parametrize("family", PEERS)
def test_coefficients_keep_their_level_with_thirty_clusters(family):
    bounds = [bound_all(between_clusters(family, UNEVEN, rng)) for rng in spawn(0, 300)]
    low, high = np.array(bounds)[:, [0, 2, 3]].T
    held = np.mean((low < 0) & (high > 0))
    assert held > 0.925 and np.isfinite(bounds).all()


@pytest.mark.parametrize(("family", "extra"), [("binomial", 0), ("poisson", 0), ("poisson", 1)])
def test_coefficients_keep_their_level_in_each_family(family, extra):
    held = []
    truth = np.array([0.7, -0.4, 0])
    for rng in spawn(0, 300):
        X = rng.normal(size=(120, 3))
        y = draw(family, X @ truth + extra * np.log(rng.gamma(1, size=120)), rng)
        with quietly():  # now and then one outlying row makes an interval wide
            low, high = bound_all(make(X, y, family)).T
        held.append((low < truth) & (truth < high))
    assert 0.925 < np.mean(held) < 0.985


def full_model(design):
    return Newton(design).fit_columns(np.ones((1, design.X.shape[1]), bool)).predictor(np.ones(1))


def crossed(design, rng):
    return cross_fit(full_model, design, design.rows.folds(10, rng))


def inside(bounds, y):
    return (bounds[:, 0] <= y) & (y <= bounds[:, 1])


def test_the_votes_are_enough_by_cluster_and_by_row():
    rng = np.random.default_rng(0)
    design = between_clusters("gaussian", UNEVEN, rng)
    fit = crossed(design, rng)
    new = rng.normal(size=(1, 4))
    each = np.array([fit.predictors[fold](new)[0] for fold in fit.folds.of_row])
    votes = 1 / np.bincount(UNEVEN)[UNEVEN]
    up, down = each + abs(fit.errors), each - abs(fit.errors)
    ways = votes, np.full(len(votes), 30 / len(votes))
    upper = min(value for value in up if all(v[up <= value].sum() > 0.9 * 31 for v in ways))
    lower = max(value for value in down if all(v[down >= value].sum() > 0.9 * 31 for v in ways))
    assert fit.interval(NewRows(new), 0.9, "both")[0] == pytest.approx([lower, upper])
    with pytest.warns(ms.NoiseWarning, match="99 clusters, and there are 30"):
        assert np.isinf(fit.interval(NewRows(new), 0.99, "both")).all()


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_predictions_keep_their_level_at_new_clusters(family):
    held, widths = [], []
    for rng in spawn(0, 100):
        new = between_clusters(family, np.arange(100), rng)
        fit = crossed(between_clusters(family, UNEVEN, rng), rng)
        bounds = fit.interval(NewRows(new.X), 0.95, "both")
        held.append(inside(bounds, new.y).mean())
        widths.append(np.ptp(bounds, axis=1).mean())
    known = 2 * 1.96 * np.hypot(1, 0.7)  # the Gaussian width, were the model known
    assert 0.945 < np.mean(held) < 0.99
    assert family != "gaussian" or np.mean(widths) < 1.4 * known


def test_intervals_follow_the_weight_of_a_new_row():
    rng = np.random.default_rng(0)
    X, offset = rng.normal(size=(4000, 2)), rng.normal(size=4000)
    weight = np.resize([1.0, 25.0], 4000)
    y = draw("gaussian", X[:, 0] + offset, rng, weight)
    fit = crossed(make(X, y, weight=weight, offset=offset).take(np.arange(2000)), rng)
    new = NewRows(X[2000:], offset[2000:], weight[2000:])
    held = inside(fit.interval(new, 0.9, "both"), y[2000:])
    assert [held[::2].mean(), held[1::2].mean()] == pytest.approx([0.9, 0.9], abs=0.035)
    unknown = inside(fit.interval(new._replace(weight=None), 0.9, "both"), y[2000:])
    assert unknown.mean() == pytest.approx(0.9, abs=0.03) and unknown[1::2].all()


@pytest.mark.parametrize("extra", [0, 1])
def test_intervals_of_counts_follow_the_exposure(extra):
    rng = np.random.default_rng(0)
    X, offset = rng.normal(size=(4500, 1)), np.log(np.resize([2.0, 20.0, 200.0], 4500))
    y = draw("poisson", X[:, 0] / 3 + offset + extra * np.log(rng.gamma(4, 1 / 4, 4500)), rng)
    fit = crossed(make(X, y, "poisson", offset=offset).take(np.arange(1500)), rng)
    new = NewRows(X[1500:], offset[1500:])
    bounds = fit.interval(new, 0.95, "both")
    held = inside(bounds, y[1500:]).reshape(-1, 3).mean(axis=0)
    assert bounds.min() == 0 and held == pytest.approx([0.95] * 3, abs=0.03)
    assert not fit.interval(new, 0.95, "upper")[:, 0].any()


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_an_average_keeps_its_level_at_new_clusters(family):
    held = []
    for rng in spawn(0, 8):
        old, new = (between_clusters(family, c, rng) for c in (UNEVEN, np.arange(300)))
        with quietly():
            model = ms.JackknifeAveraging(family=family).fit(old.X, old.y, clusters=UNEVEN)
        np.testing.assert_allclose(model.conf_int(), bound_all(old))
        held.append(inside(model.predict_interval(new.X), new.y).mean())
    assert 0.94 < np.mean(held) < 0.995


@pytest.mark.parametrize("kind", [ms.MallowsAveraging, ms.SmoothedAveraging, ms.JackknifeAveraging])
def test_an_average_takes_the_fields_of_new_rows(kind):
    rng = np.random.default_rng(0)
    X, offset, weight = rng.normal(size=(80, 2)), rng.normal(size=80), rng.uniform(1, 9, 80)
    y = draw("gaussian", X[:, 0], rng, weight)
    plain = kind().fit(X, y, sample_weight=weight)
    model = kind().fit(X, y + offset, sample_weight=10 * weight, offset=offset)
    np.testing.assert_allclose(model.conf_int(), plain.conf_int())
    np.testing.assert_allclose(
        model.predict_interval(X, offset=3, sample_weight=20),
        plain.predict_interval(X, sample_weight=2) + 3,
    )


def test_two_classes_have_no_prediction_interval():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 2))
    model = ms.SmoothedAveraging(family="binomial").fit(X, draw("binomial", X[:, 0], rng))
    with pytest.raises(ValueError, match="predict_proba"):
        model.predict_interval(X)


def test_an_average_on_forward_splits_says_what_its_intervals_assume():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 2))
    model = ms.JackknifeAveraging(cv=TimeSeriesSplit(4)).fit(X, rng.normal(X[:, 0]))
    with pytest.warns(ms.NoiseWarning, match="not guaranteed"):
        assert model.predict_interval(X).mean(axis=1) == pytest.approx(model.predict(X))
    with pytest.warns(ms.NoiseWarning, match="time order"):
        model.conf_int()
