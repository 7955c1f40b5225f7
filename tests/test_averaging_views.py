"""The summaries, plots and widgets of the averages, with families, fields and formulas."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.special import expit
from sklearn.model_selection import TimeSeriesSplit

import modsel as ms
from modsel.averaging import widget_views
from modsel.averaging.average import Plan
from modsel.averaging.holdout import compare_plans
from modsel.averaging.smoothing import Smoothed
from modsel.core.notices import quietly
from modsel.core.views import Noted, Refit

N = 120
rng = np.random.default_rng(0)
FRAME = pd.DataFrame(rng.normal(size=(N, 2)), columns=["a", "b"])
EXPOSURE = rng.normal(size=N)
WEIGHTS = rng.uniform(0.5, 2, N)
CLUSTERS = np.arange(N) // 3


def response(family, slope):
    draw = np.random.default_rng(1)
    linear = slope * FRAME["a"] + EXPOSURE
    if family == "gaussian":
        return linear + draw.normal(size=N) / np.sqrt(WEIGHTS)
    return (
        draw.binomial(1, expit(2 * linear - EXPOSURE))
        if family == "binomial"
        else draw.poisson(np.exp(linear))
    )


CASES = {
    "smoothed classes": (ms.SmoothedAveraging, {"family": "binomial"}, {}),
    "smoothed counts": (ms.SmoothedAveraging, {"family": "poisson", "criterion": "qaic"}, {}),
    "smoothed weights": (ms.SmoothedAveraging, {}, {"sample_weight": WEIGHTS}),
    "Mallows weights": (ms.MallowsAveraging, {}, {"sample_weight": WEIGHTS}),
    "jackknife classes": (ms.JackknifeAveraging, {"family": "binomial"}, {}),
    "jackknife counts": (ms.JackknifeAveraging, {"family": "poisson"}, {"clusters": CLUSTERS}),
    "jackknife clusters": (ms.JackknifeAveraging, {}, {"clusters": CLUSTERS}),
    "jackknife weights": (ms.JackknifeAveraging, {}, {"sample_weight": 1000 * WEIGHTS}),
    "jackknife in time": (ms.JackknifeAveraging, {"cv": TimeSeriesSplit(4)}, {}),
}


def fitted(case, slope=1.0):
    kind, settings, fields = CASES[case]
    frame = FRAME.assign(y=response(settings.get("family", "gaussian"), slope))
    with quietly():
        return kind(formula="y ~ a * b", **settings).fit(frame, offset=EXPOSURE, **fields)


@pytest.mark.parametrize("case", CASES)
def test_the_finding_tells_a_signal_from_an_offset(case):
    assert "depend most on a" in fitted(case).summary().finding
    assert "not clearly beat the offset and a constant" in fitted(case, 0.0).summary().finding


def test_the_summary_names_the_family_and_the_clusters():
    summary = fitted("jackknife counts").summary()
    assert "clusters left out" in summary.finding
    assert "Poisson" in summary.facts["Family"] and "coefficient" in summary.tables["Variables"]
    assert fitted("smoothed counts").summary().facts["Dispersion"] >= 1


def test_the_picture_of_the_models_has_the_signs_of_their_family():
    ax = fitted("smoothed counts", -1.0).plot("models", Figure().subplots())
    assert ax.get_yticklabels()[0].get_text() == "a"
    assert ax.collections[0].get_array()[0, 0] == 0  # negative


@pytest.mark.parametrize(
    "case", ["smoothed classes", "Mallows weights", "jackknife counts", "jackknife in time"]
)
def test_every_entry_of_every_menu_works(case, monkeypatch):
    monkeypatch.setattr(widget_views, "MOST_SPLITS", 1)
    model = fitted(case)
    refit = Refit(Noted(model._result, []), model._settings, model._refit)
    scene = widget_views.make_scene(model._result, refit)
    options = {
        name: list(menu.options.values() if isinstance(menu.options, dict) else menu.options)
        for name, menu in scene.controls.items()
    }
    start = {name: menu.value or options[name][0] for name, menu in scene.controls.items()}
    if "size" in options:
        options["size"] = options["size"][:1]
    assert ("size" in options) == (case != "jackknife in time")
    for name, values in options.items():
        for value in values:
            with quietly():
                assert scene.draw(**start | {name: value})[1].startswith("To predict y")


def test_held_out_errors_carry_offsets():
    design = fitted("smoothed weights", 0.0)._data
    errors = compare_plans({"plan": Plan(Smoothed("bic"), "all")}, design, 60, 10, 0)
    assert errors["plan"].mean() < 1.2  # the offset alone has a variance of 1
