"""Confidence sets of models with families, formulas, weights and offsets."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit
from test_subsets_in_families import plain_fit, simulate, subsets, weather

import modsel as ms
from modsel.core.notices import ModselWarning, quietly
from modsel.inference.f_tests import smallest_members
from modsel.regression.hierarchy import subset_codes


def plain_quasi_tests(full, weights, rise, dropped):
    """Divide by the dispersion of the rows of high leverage, or by that of the dropped columns."""
    size = weights * full.mu
    rooted = full.model.exog * np.sqrt(size)[:, None]
    h, *without = (
        np.diag(A @ np.linalg.pinv(A))
        for A in (rooted, *(np.delete(rooted, j, 1) for j in range(1, 5)))
    )
    squares = full.resid_pearson**2 / (1 - h)
    felt, pearson = np.average(squares, weights=h), full.pearson_chi2 / full.df_resid
    assert felt > pearson
    shares = h * (1 + (pearson - 1) * size / size.mean())
    freedom = shares.sum() ** 2 / (shares @ shares)
    p_values = stats.f.sf(rise / dropped / felt, dropped, freedom)
    for m, model in enumerate(subsets(4)[:-1]):
        added = np.array([h - without[j] for j in range(4) if j not in model])
        if (own := np.average(squares, weights=added.sum(axis=0))) > felt:
            fewer = min(added.sum() ** 2 / (added**2).sum(), freedom)
            p_values[m] = max(
                p_values[m], stats.f.sf(rise[m] / dropped[m] / own, dropped[m], fewer)
            )
    return p_values


@pytest.mark.parametrize(
    "family, times, test",
    [
        ("gaussian", 1, "F-test"),
        ("binomial", 1, "likelihood-ratio test"),
        ("poisson", 5, "quasi-likelihood F-test"),
    ],
)
def test_p_values_match_statsmodels(family, times, test):
    X, y, fields = simulate(family)
    with quietly():
        model = ms.FTestConfidenceSet(family=family).fit(X, times * y, **fields)
    *fits, full = (plain_fit(family, X, times * y, fields, m)[0] for m in subsets(4))
    rise = np.array([fit.deviance - full.deviance for fit in fits])
    dropped = np.array([5 - len(fit.params) for fit in fits])
    dispersion, freedom = full.pearson_chi2 / 75, 75
    expected = stats.f.sf(rise / dropped / dispersion, dropped, freedom)
    if family == "poisson":
        expected = plain_quasi_tests(full, fields["sample_weight"], rise, dropped)
    if test == "likelihood-ratio test":
        expected = stats.chi2.sf(rise, dropped)
    assert model.test_ == test and test in model.plot().get_title()
    np.testing.assert_allclose(model.p_values_, [*expected[expected >= 0.05], 1], rtol=1e-5)


def test_even_leverages_give_the_usual_quasi_f_test():
    X = np.repeat([[0.0], [1.0]], 20, axis=0)
    y = 4 * np.random.default_rng(0).poisson(3, 40)
    with quietly():
        model = ms.FTestConfidenceSet(0.9999, family="poisson").fit(X, y)
    null, full = (
        plain_fit("poisson", X, y, {"sample_weight": np.ones(40), "offset": np.zeros(40)}, m)[0]
        for m in subsets(1)
    )
    statistic = (null.deviance - full.deviance) / (full.pearson_chi2 / 38)
    assert model.p_values_[0] == pytest.approx(stats.f.sf(statistic, 1, 38), rel=1e-5)


def test_smallest_members_on_a_lattice():
    rng = np.random.default_rng(0)
    needs = {0: frozenset({1, 2, 4}), 1: frozenset({2, 4}), 3: frozenset({4})}
    codes = subset_codes(6, needs, 64)
    for _ in range(200):
        members = rng.random(len(codes)) < 0.2
        inside = codes[members]
        expected = [c for c in inside if not any(o != c and o & c == o for o in inside)]
        assert codes[smallest_members(codes, members)].tolist() == expected


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_celsius_and_kelvin_give_the_same_set(family):
    frame = weather(family)
    with quietly():
        celsius, kelvin = (
            ms.FTestConfidenceSet(family=family, formula="y ~ heat * (b + c) + d").fit(table)
            for table in (frame, frame.assign(heat=frame.heat + 273.15))
        )
    assert celsius.models_ == kelvin.models_ and "(out of 26)" in kelvin.summary().finding
    assert all({"heat", "b", "heat:b"} <= set(m) for m in kelvin.lower_bound_models_)
    labels = [tick.get_text() for tick in kelvin.plot().get_yticklabels()]
    assert {"heat", "b", "heat:b"} <= set(labels[:4])


@pytest.mark.parametrize(
    "family, draw",
    [
        ("binomial", lambda rng, linear: rng.binomial(1, expit(linear))),
        ("poisson", lambda rng, linear: rng.poisson(np.exp(linear))),
        ("poisson", lambda rng, linear: rng.negative_binomial(np.exp(linear), 1 / 3)),
        (
            "poisson",
            lambda rng, linear: rng.negative_binomial(1, 1 / (1 + np.exp(1 + 1.5 * linear))),
        ),
    ],
    ids=["classes", "counts", "overdispersed", "negative binomial"],
)
def test_the_level_holds(family, draw):
    rng = np.random.default_rng(0)
    held = []
    for _ in range(300):
        X = rng.normal(size=(200, 4))
        with quietly():
            model = ms.FTestConfidenceSet(family=family).fit(X, draw(rng, 0.6 * X[:, 0]))
        held.append(model.contains([0]))
    assert 0.91 < np.mean(held) < 0.99


def test_the_level_holds_when_one_arm_varies_more():
    rng = np.random.default_rng(0)
    arm = np.arange(300) < 60
    shape = np.where(arm, 0.5, 10)
    held = []
    for _ in range(300):
        x = rng.normal(size=300)
        y = rng.poisson(5 * np.exp(0.3 * x) * rng.gamma(shape, 1 / shape))
        with quietly():
            held.append(ms.FTestConfidenceSet(family="poisson").fit(np.c_[x, arm], y).contains([0]))
    assert 0.92 < np.mean(held) < 0.99


def doubtful_cases():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 3))
    coin = rng.binomial(1, 0.5, 400)
    return {
        "separated": ("binomial", X, 1 * (X[:, 0] > 0), None),
        "only 12 events": ("binomial", X, 1 * (np.arange(400) < 12), None),
        "not whole numbers": ("binomial", X, coin, rng.uniform(1, 3, 400)),
        "no rows are left": ("poisson", X[:4], [30, 50, 40, 70], None),
    }


@pytest.mark.parametrize("doubt", doubtful_cases())
def test_a_level_that_may_fail_says_why(doubt):
    family, X, y, weight = doubtful_cases()[doubt]
    with pytest.warns(ModselWarning):
        model = ms.FTestConfidenceSet(family=family).fit(X, y, sample_weight=weight)
    finding = model.summary().finding
    assert "may not hold" in finding and doubt in finding


def test_clusters_are_refused():
    X, y, _ = simulate("gaussian")
    with pytest.raises(ValueError, match=r"clusters.*ModelConfidenceBounds"):
        ms.FTestConfidenceSet().fit(X, y, clusters=np.arange(80) // 2)
