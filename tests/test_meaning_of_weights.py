"""Weights that are frequencies or sampling weights, and rescaled offsets. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.base import clone
from sklearn.model_selection import TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from test_grouped_rows import bounds, said

import modsel as ms
from modsel.core.inputs import read_design
from modsel.core.notices import quietly
from modsel.regression.cells import is_full_table
from modsel.regression.weighting import warn_of_weights

KINDS = {"gaussian": "number", "binomial": "binomial", "poisson": "count"}


def draw(family, linear, rng):
    if family == "binomial":
        return rng.binomial(1, expit(linear))
    return rng.poisson(np.exp(linear)) if family == "poisson" else rng.normal(linear).round()


def cases(family):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(2, size=(2000, 3)), columns=["a", "b", "c"])
    return frame.assign(y=draw(family, 0.7 * frame.a, rng))


def tabulate(frame):
    return frame.value_counts().rename("w").reset_index()


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.parametrize("make", [ms.SmoothedAveraging, ms.SubsetSelector, ms.FTestConfidenceSet])
def test_frequencies_of_numbers_are_named_and_not_called_overdispersed(make, family):
    model = make(family=family, formula="y ~ a + b + c")
    text = said(model, tabulate(cases(family)), sample_weight="w")
    assert "look like frequencies, of 2,000 cases" in text
    assert "overdispersed" not in text and "With 95% confidence" not in text
    assert "frequencies" not in said(model, cases(family))


@pytest.mark.parametrize("formula", ["y ~ a + b + c", "y ~ a + b"])
@pytest.mark.parametrize("scale", [1, 1 / 2000])
def test_a_table_is_known_at_any_scale_and_without_some_of_its_variables(formula, scale):
    table = tabulate(cases("binomial"))
    text = said(bounds(formula=formula), table, sample_weight=table.w * scale)
    assert "look like frequencies" in text and "divide them" not in text
    assert "With 95% confidence" not in text


@pytest.mark.parametrize("formula", ["y ~ a", "y ~ a * b"])
def test_a_table_with_empty_cells_is_trusted_by_the_likelihood(formula):
    table = tabulate(cases("binomial"))
    table.loc[(table.c == 1) & (table.y == 0), "w"] = 0
    model = ms.FTestConfidenceSet(family="binomial", formula=formula).fit(table, sample_weight="w")
    assert "With 95% confidence" in model.summary().finding


def test_a_sparse_table_misleads_the_folds_and_not_the_likelihood():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(4, size=(1500, 3)), columns=["a", "b", "c"])
    table = tabulate(frame.assign(y=draw("binomial", frame.a - 5.5, rng)))
    lasso = ms.PenalizedSelector(loss="logistic", formula="y ~ a + b + c")
    assert "look like frequencies" in said(lasso, table, sample_weight="w")
    search = ms.SubsetSelector(family="binomial", formula="y ~ a + b + c")
    assert search.fit(table, sample_weight="w").selected_ == ["a"]


@pytest.mark.parametrize("family", KINDS)
@pytest.mark.parametrize("n, levels", [(20, 2), (40, 5), (300, 3)])
def test_weighted_cases_are_seldom_taken_for_a_table(family, n, levels):
    rng = np.random.default_rng(0)
    found = []
    for _ in range(100):
        X, y = rng.integers(levels, size=(n, 2)), draw(family, np.zeros(n), rng)
        fields = {"weight": rng.uniform(1, 3, n)}
        with quietly():
            found.append(is_full_table(read_design(X, y, kind=KINDS[family], fields=fields)))
    assert np.mean(found) <= 0.05


@pytest.mark.parametrize(
    "family, model",
    [
        ("gaussian", ms.MallowsAveraging()),
        ("gaussian", ms.SmoothedAveraging("auto")),
        ("gaussian", ms.SubsetSelector()),
        ("gaussian", ms.PenalizedSelector(alpha="bic")),
        ("binomial", ms.SmoothedAveraging("auto", family="binomial")),
        ("binomial", ms.FTestConfidenceSet(family="binomial")),
        ("binomial", bounds("stepwise")),
    ],
    ids=repr,
)
@pytest.mark.parametrize("are_whole", [False, True])
def test_uneven_sampling_weights_draw_a_warning(family, model, are_whole):
    rng = np.random.default_rng(0)
    X, y, weight = (
        rng.normal(size=(300, 2)),
        draw(family, np.zeros(300), rng),
        rng.lognormal(size=300),
    )
    weight = (1000 * weight).round() if are_whole else weight / weight.mean()
    with pytest.warns(ms.NoiseWarning, match="can look needed. For sampling weights"):
        finding = clone(model).fit(X, y, sample_weight=weight).summary().finding
    assert "With 95% confidence" not in finding
    ms.JackknifeAveraging(family=family).fit(X, y, sample_weight=weight)  # a warning is an error


@pytest.mark.parametrize("are_precisions, least, most", [(True, 0, 0.02), (False, 0.9, 1)])
def test_the_check_of_precisions(are_precisions, least, most):
    rng = np.random.default_rng(0)
    warned = []
    for _ in range(200):
        X, weight = rng.normal(size=(100, 3)), rng.lognormal(size=100)
        y = 5 * X[:, 0] + rng.standard_t(5, size=100) / np.sqrt(weight) ** are_precisions
        with quietly():
            warned.append(bool(warn_of_weights(read_design(X, y, fields={"weight": weight}), "")))
    assert least <= np.mean(warned) <= most


def test_survey_weights_on_few_groups_cannot_pass_for_trials():
    frame = cases("binomial").assign(w=np.random.default_rng(1).integers(500, 900, 2000))
    for formula in ("y ~ a", "y ~ a + b + c"):
        model = ms.FTestConfidenceSet(family="binomial", formula=formula)
        assert "may not hold because" in said(model, frame, sample_weight="w")


def test_a_table_of_two_classes_is_checked_as_its_shares_are():
    rng = np.random.default_rng(0)
    groups = pd.DataFrame({"x": rng.normal(size=50), "k": rng.binomial(500, rng.beta(4, 4, 50))})
    table = pd.concat([groups.assign(y=1, w=groups.k), groups.assign(y=0, w=500 - groups.k)])
    model = ms.FTestConfidenceSet(family="binomial", formula="y ~ x")
    text = said(model, table.reset_index(drop=True), sample_weight="w")
    assert "may not hold because the outcomes vary more" in text and "share of successes" in text
    with quietly():
        assert (
            model.set_params(formula="I(k / 500) ~ x").fit(groups, sample_weight=500).contains([])
        )


def test_whole_weights_on_repeated_rows_never_give_a_plain_level():
    rng = np.random.default_rng(0)
    model = ms.FTestConfidenceSet(family="binomial")
    for _ in range(30):
        X, y = rng.integers(2, size=(400, 3)), rng.integers(2, size=400)
        assert "may not hold" in said(model, X, y, sample_weight=rng.integers(1, 8, 400))


def test_mild_weights_leave_the_level_alone_and_uneven_precisions_are_noted():
    rng = np.random.default_rng(0)
    X, weight = rng.normal(size=(200, 2)), rng.lognormal(size=200)
    model = ms.FTestConfidenceSet(family="binomial")
    text = said(model, X, rng.integers(2, size=200), sample_weight=rng.uniform(0.99, 1.01, 200))
    assert "With 95% confidence" in text
    y = rng.normal(size=200) / np.sqrt(weight)
    text = said(ms.FTestConfidenceSet(), X, y, sample_weight=weight)
    assert "With 95% confidence" in text and "taken for a precision. If that is wrong" in text


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_weights_that_sum_to_one_are_named(family):
    frame = cases(family)[:200]
    model = ms.SubsetSelector(family=family, formula="y ~ a + b")
    assert "The weights sum to 1," in said(model, frame, sample_weight=1 / 200)
    average = ms.JackknifeAveraging(family=family, formula="y ~ a + b")
    average.fit(frame, sample_weight=1 / 200)
    with pytest.warns(ms.NoiseWarning, match="divide other weights by their mean"):
        average.conf_int()


def test_prediction_after_selection_names_shares_of_a_table():
    table = tabulate(cases("gaussian"))
    model = ms.PostSelectionRegressor(formula="y ~ a + b + c")
    assert "the counts themselves" in said(model, table, sample_weight=table.w / 2000)


def test_classes_predicted_from_proportions_come_with_a_warning():
    X, shares = np.arange(6.0)[:, None], np.array([1, 2, 2, 4, 3, 6]) / 20
    model = ms.SubsetSelector(family="binomial").fit(X, shares, sample_weight=20)
    with pytest.warns(ms.NoiseWarning, match=r"predict_proba\(X\)\[:, 1\]"):
        assert not model.predict(X).any()
    assert model.score(X, shares) > 0.5


@pytest.fixture
def exposed():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.normal(size=100), "log_time": rng.normal(2, 0.5, 100)})
    return X, rng.poisson(np.exp(X.log_time + X.x / 4))


def test_an_offset_behind_a_scaler_draws_a_warning(exposed):
    scaler = StandardScaler().set_output(transform="pandas")
    pipeline = make_pipeline(scaler, ms.JackknifeAveraging(family="poisson"))
    with pytest.warns(ms.NoiseWarning, match="as after a scaler"):
        pipeline.fit(*exposed, jackknifeaveraging__offset="log_time")


def test_new_rows_with_a_raw_exposure_are_refused(exposed):
    model = ms.JackknifeAveraging(family="poisson").fit(*exposed, offset="log_time")
    for predict in (model.predict, model.predict_interval):
        with pytest.raises(ValueError, match="reaches 100.*logarithm"):
            predict(exposed[0], offset=100)
    per_million = model.predict(exposed[0], offset=np.log(1e6))
    np.testing.assert_allclose(per_million, 1e6 * model.predict(exposed[0], offset=0))


@pytest.mark.parametrize(
    "model",
    [
        ms.FTestConfidenceSet(family="poisson"),
        ms.SmoothedAveraging("auto", "qaic", family="poisson"),
        ms.JackknifeAveraging(family="poisson"),
        ms.PenalizedSelector(loss="poisson"),
    ],
    ids=repr,
)
def test_a_small_exposure_without_its_logarithm_is_named(model):
    rng = np.random.default_rng(0)
    X, years = rng.normal(size=(200, 2)), rng.uniform(0.2, 12, 200)
    y = rng.poisson(years / 3 * rng.gamma(2, 0.5, 200))
    assert "pass its logarithm" in said(model, X, y, offset=years)
    assert "pass its logarithm" not in said(model, X, y, offset=np.log(365 * years))


def test_rates_weighted_by_their_exposure_are_counts(exposed):
    X, y = exposed
    time = np.exp(X.log_time)
    model = ms.SubsetSelector([["x"]], family="poisson")
    counts = clone(model).fit(X, y, offset="log_time")
    rates = clone(model).fit(X[["x"]], y / time, sample_weight=time)  # a warning is an error
    np.testing.assert_allclose(rates.coef_, counts.coef_, rtol=1e-6)


def test_the_advice_for_intervals_in_time_order_works(exposed):
    model = ms.JackknifeAveraging(family="poisson", cv=TimeSeriesSplit(3))
    with pytest.warns(ms.NoiseWarning, match="fit without cv, and pass long runs"):
        model.fit(*exposed, offset="log_time").conf_int()
    model.set_params(cv=None).fit(*exposed, offset="log_time", clusters=np.arange(100) // 5)
    assert np.isfinite(model.conf_int()).all(axis=None)
