"""What every table estimator does with a formula, weights, an offset and clusters."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from test_contract import ON_TABLES, assert_same_answer, make

import modsel as ms
from modsel.core.notices import quietly

pytestmark = pytest.mark.parametrize("kind", ON_TABLES)
N = 120


@pytest.fixture(autouse=True)
def no_warnings():
    with quietly():
        yield
    pyplot.close("all")


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(N, 3)), columns=["a", "b c", "d"])
    X["g"] = rng.choice([*"pqr"], N)
    y = 2 * X["a"] - X["b c"] + 2 * (X["g"] == "q") + rng.normal(size=N)
    return X, y.rename("y"), rng.uniform(0.5, 2, N)


def test_a_formula_of_the_columns_changes_nothing(kind, data):
    X, y, _ = data
    assert_same_answer(make(kind).fit(X, y), make(kind, formula="y ~ .").fit(X.join(y)))


def test_the_scale_of_the_weights_changes_nothing(kind, data):
    X, y, weights = data
    first, second = (make(kind).fit(X, y, sample_weight=weights * scale) for scale in (1, 64))
    assert_same_answer(first, second)


def test_a_row_with_no_weight_is_as_good_as_absent(kind, data):
    X, y, weights = data
    weights[:5] = 0
    spoilt = make(kind).fit(X, y + 100 * (weights == 0), sample_weight=weights)
    assert_same_answer(spoilt, make(kind).fit(X[5:], y[5:], sample_weight=weights[5:]))


def test_a_gaussian_offset_is_taken_from_the_response(kind, data):
    X, y, _ = data
    offset = 5 * X["d"]
    plain, shifted = make(kind).fit(X, y), make(kind).fit(X, y + offset, offset=offset)
    assert_same_answer(plain, shifted)
    if hasattr(kind, "predict"):
        assert shifted.predict(X, offset=offset) == pytest.approx(plain.predict(X) + offset)
        with pytest.raises(ValueError, match="offset="):
            shifted.predict(X)


def test_clusters_are_honoured_or_an_alternative_is_named(kind, data):
    X, y, _ = data
    sites = np.arange(N) // 4
    try:
        first = make(kind).fit(X, y, clusters=sites)
    except ValueError as error:
        others = [other.__name__ for other in ON_TABLES if other is not kind]
        assert "clusters" in str(error) and re.search("|".join([*others, '"loo"']), str(error))
        assert kind in (
            ms.MallowsAveraging,
            ms.SmoothedAveraging,
            ms.SubsetSelector,
            ms.FTestConfidenceSet,
        )
        return
    assert_same_answer(
        first, make(kind).fit(X.assign(site=[f"s{-s}" for s in sites]), y, clusters="site")
    )
    assert "30" in str(first.summary())


def test_a_rich_formula_is_reported_drawn_and_predicted(kind, data):
    X, y, weights = data
    model = make(kind, formula="y ~ a * g + bs(`b c`, df=4) + d").fit(
        X.join(y), sample_weight=weights
    )
    assert model.summary().finding.endswith(".") and model.explore() is not None
    for plot in kind._views.plots:
        assert model.plot(plot).has_data() or model.plot(plot).texts
    if hasattr(kind, "predict"):
        assert model.predict(X[:3]) == pytest.approx(model.predict(X)[:3])
    if hasattr(kind, "transform"):
        assert list(model.transform(X)) == list(model.get_feature_names_out())
