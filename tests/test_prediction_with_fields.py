"""`PostSelectionRegressor` with formulas, weights, offsets, clusters and splitters."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.model_selection import GroupKFold, KFold, ShuffleSplit, TimeSeriesSplit

import modsel as ms
from modsel.core.notices import quietly
from modsel.core.parallel import make_generator, spawn

N = 240
SITE = np.arange(N) // 8


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(N, 4)), columns=[*"abco"])
    table["w"] = rng.uniform(0.5, 5, N)
    table["site"] = SITE
    table["y"] = table.a * table.b + table.o + rng.normal(size=N) / np.sqrt(table.w)
    return table


def fit(frame, fields=None, **settings):
    model = ms.PostSelectionRegressor(formula="y ~ a * b + c", **settings)
    return model.fit(frame, **(fields or {}))


@pytest.mark.parametrize("candidates", ["backward", "forward", "nested", "all"])
def test_an_interaction_keeps_its_parents(frame, candidates):
    model = fit(frame, candidates=candidates)
    assert "a:b" in model.selected_
    assert all({"a", "b"} <= set(found) for found in model.path_.variables if "a:b" in found)
    kelvin = fit(frame.assign(a=frame.a + 273), candidates=candidates)
    assert kelvin.predict_interval(frame.assign(a=frame.a + 273)) == pytest.approx(
        model.predict_interval(frame)
    )


@pytest.mark.parametrize("interval", ["leeb", "cv"])
def test_an_offset_is_a_shift(frame, interval):
    model = fit(frame, {"offset": "o"}, interval=interval)
    plain = fit(frame.assign(y=frame.y - frame.o), interval=interval)
    shift = frame.o.to_numpy()
    expected = plain.predict_interval(frame) + shift[:, None]
    assert model.predict_interval(frame) == pytest.approx(expected)
    assert model.prob_exceeds(frame, shift + 1) == pytest.approx(plain.prob_exceeds(frame, 1))
    assert model.predict_distribution(frame, offset=0).mean() == pytest.approx(plain.predict(frame))
    assert model.score(frame) > model.score(frame, offset=0)


@pytest.mark.filterwarnings("ignore:Leeb's interval may not hold")
@pytest.mark.parametrize("interval", ["leeb", "cv"])
def test_the_scale_of_the_weights_changes_nothing(frame, interval):
    one, other = (fit(frame, {"sample_weight": k * frame.w}, interval=interval) for k in (1, 1e4))
    assert one.mse_ == pytest.approx(other.mse_)
    assert one.predict_interval(frame) == pytest.approx(other.predict_interval(frame))
    precise = one.predict_interval(frame, sample_weight=4)
    assert precise == pytest.approx(other.predict_interval(frame, sample_weight=4e4))
    ratio = np.ptp(one.predict_interval(frame, sample_weight=1), axis=1) / np.ptp(precise, axis=1)
    assert np.median(ratio) == pytest.approx(2, abs=0.05)
    bound = one.predict_interval(frame, 0.9, "upper", sample_weight="w")[:, 1]
    assert one.prob_exceeds(frame, bound, sample_weight="w") == pytest.approx(0.1, abs=0.01)


def test_unequal_weights_are_a_doubt_about_leebs_interval(frame):
    fields = {"offset": "o", "sample_weight": "w"}
    assert fit(frame, fields, candidates=[["a:b"]]).interval_ == "cv"
    with pytest.warns(ms.NoiseWarning, match="unequal weights"):
        fit(frame, fields, interval="leeb")


def test_bad_weights_of_new_rows_are_refused(frame):
    with pytest.raises(ValueError, match="had no weights"):
        fit(frame).predict_interval(frame, sample_weight=1)
    model = fit(frame, {"sample_weight": "w"})
    for bad, message in [(0.0, "is zero"), (-1.0, "negative"), (np.nan, "sample_weight")]:
        with pytest.raises(ValueError, match=message):
            model.predict_interval(frame[:2], sample_weight=[1, bad])


def test_clusters_are_held_out_to_choose_the_model(frame):
    model = fit(frame, {"clusters": "site", "sample_weight": "w", "offset": "o"})
    A = sm.add_constant(frame.assign(**{"a:b": frame.a * frame.b})[model.selected_])
    y = frame.y - frame.o
    total = 0
    for train, test in model._data.rows.folds(10, make_generator(0)):
        peer = sm.WLS(y[train], A.iloc[train], frame.w[train]).fit()
        total += frame.w[test] @ (y[test] - peer.predict(A.iloc[test])) ** 2
    assert model.mse_ == pytest.approx(total / frame.w.sum())
    assert model.mse_ == model.path_.held_out.min() and model.interval_ == "cv"
    with pytest.raises(ValueError, match="independent rows"):
        model.guarantee()
    with pytest.raises(ValueError, match='clusters. Use interval="cv"'):
        fit(frame, {"clusters": "site"}, interval="leeb")


def test_the_level_holds_at_new_clusters():
    found = []
    for rng in spawn(0, 30):
        X = rng.normal(size=(330, 8))
        mean = X[:, 0] + rng.normal(size=330)
        y, new = rng.normal(mean[SITE], 0.5), rng.normal(mean[30:], 0.5)
        for clusters in (SITE, None):
            model = ms.PostSelectionRegressor().fit(X[SITE], y, clusters=clusters)
            low, high = model.predict_interval(X[30:]).T
            found.append([np.mean((low <= new) & (new <= high)), np.mean(high - low)])
    by_clusters, by_rows = np.reshape(found, (-1, 2, 2)).mean(axis=0)
    assert by_rows[0] < 0.9 < 0.94 < by_clusters[0]
    assert by_clusters[1] < 1.5 * 2 * 1.96 * np.hypot(1, 0.5)


def test_a_partition_gives_cv_plus(frame):
    model = fit(frame, {"clusters": "site"}, cv=GroupKFold(5))
    assert len(model._result.crossed.predictors) == 5
    assert fit(frame, cv=KFold(4)).interval_ == "cv"
    with pytest.raises(ValueError, match="same cluster"):
        fit(frame, {"clusters": "site"}, cv=KFold(7))


def test_forward_splits_give_the_forward_errors(frame):
    cv = TimeSeriesSplit(4)
    model = fit(frame, cv=cv)
    errors = [
        frame.y[test] - fit(frame.iloc[train]).predict(frame.iloc[test])
        for train, test in cv.split(frame)
    ]
    sizes = np.sort(np.abs(np.concatenate(errors)))
    margin = sizes[int(np.ceil(0.95 * (len(sizes) + 1))) - 1]
    expected = model.predict(frame)[:, None] + [-margin, margin]
    assert model.predict_interval(frame) == pytest.approx(expected)
    assert "not guaranteed" in str(model.summary())
    with pytest.warns(ms.NoiseWarning, match="time order"):
        fit(frame, cv=cv, interval="leeb")


@pytest.mark.parametrize(
    ("fields", "cv"),
    [
        ({"clusters": "site", "sample_weight": "w", "offset": "o"}, None),
        ({"clusters": "site"}, GroupKFold(5)),
        ({}, TimeSeriesSplit(4)),
        ({}, ShuffleSplit(3, random_state=0)),
        ({}, list(KFold(2).split(SITE))),
    ],
)
def test_the_widget_tests_on_rows_that_it_may(frame, fields, cv, monkeypatch):
    model = fit(frame, fields, cv=cv)
    monkeypatch.setattr("modsel.core.explorer.Explorer", lambda scene, refit: scene)
    scene = model.explore()
    for block, along in [("as given", 0), (2, -1)]:
        with quietly():  # without a:b, the errors no longer follow the weights
            _, sentence = scene.draw(0.9, block, along)
        assert "cross-validated intervals hold" in sentence
        assert ("of 6 clusters set aside" in sentence) == ("clusters" in fields)
