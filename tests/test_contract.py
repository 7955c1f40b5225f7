"""The rules that every public estimator follows. An estimator joins by being exported."""

import copy
import html
import inspect
import pickle
import re
from decimal import Decimal

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from matplotlib import pyplot
from matplotlib.axes import Axes
from numpydoc.docscrape import ClassDoc
from scikit import check_with_weights_as_in_r
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import modsel as ms
from modsel.core.columns import as_frame
from modsel.core.notices import quietly, warn

EXPORTED = [getattr(ms, name) for name in ms.__all__]
ESTIMATORS = [x for x in EXPORTED if inspect.isclass(x) and issubclass(x, BaseEstimator)]
ON_TABLES = [x for x in ESTIMATORS if "X" in inspect.signature(x.fit).parameters]

# Smaller settings, for the estimators that have these arguments.
QUICK = {"random_state": 0, "n_bootstrap": 40, "n_splits": 30, "expected_false": 5}
# What must not depend on the units, or on anything else that is beside the point.
ANSWERS = (
    "weights_",
    "selected_",
    "lower_",
    "upper_",
    "models_",
    "changepoints_",
    "scales_",
    "intervals_",
)
HOSTILE = ["<img src=x>", "a$b^$", "größe", "_d"]

every_estimator = pytest.mark.parametrize("kind", ESTIMATORS)
table_estimator = pytest.mark.parametrize("kind", ON_TABLES)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def make(kind, **settings):
    known = kind().get_params()
    return kind(**{name: value for name, value in (QUICK | settings).items() if name in known})


def sample(kind):
    """Arguments for `fit`, with awkward labels."""
    rng = np.random.default_rng(0)
    if kind in ON_TABLES:
        X = pd.DataFrame(rng.normal(size=(80, 4)), columns=HOSTILE)
        return X, (2 * X[HOSTILE[0]] - 2 * X[HOSTILE[1]] + rng.normal(size=80)).rename("<b>$^$")
    values = np.repeat([0.0, 5.0, 1.0], 100) + rng.normal(size=300)
    return (pd.Series(values, pd.date_range("2020", periods=300), name="<img src=x>$^$"),)


def assert_same_answer(first, second):
    names = [name for name in ANSWERS if hasattr(first, name)]
    assert names, "add this estimator's answer to ANSWERS"
    for name in names:
        ours, theirs = getattr(first, name), getattr(second, name)
        if isinstance(ours, list):
            assert ours == theirs
        else:
            np.testing.assert_allclose(ours, theirs, atol=1e-6)


@table_estimator
@pytest.mark.filterwarnings("ignore")
def test_scikit_learn_checks(kind):
    check_with_weights_as_in_r(make(kind))


@table_estimator
def test_works_in_a_pipeline(kind):
    X, y = sample(kind)
    steps = [StandardScaler(), make(kind)]
    if hasattr(kind, "transform"):
        steps.append(LinearRegression())
    pipeline = make_pipeline(*steps).fit(X, y)
    assert pipeline[1].n_features_in_ == 4
    if hasattr(pipeline, "predict"):
        assert pipeline.score(X, y) > 0.8


@every_estimator
def test_docstring_lists_the_arguments(kind):
    documented = [n for entry in ClassDoc(kind)["Parameters"] for n in entry.name.split(", ")]
    assert documented == list(inspect.signature(kind).parameters)


@every_estimator
def test_fits_clones_and_pickles_without_touching_its_inputs(kind):
    data, model = sample(kind), make(kind)
    before, settings = copy.deepcopy(data), copy.deepcopy(model.get_params())
    assert model.fit(*data) is model
    assert all(a.equals(b) for a, b in zip(data, before, strict=True))
    assert model.get_params() == settings
    assert all(n.endswith("_") or n.startswith("_") for n in vars(model).keys() - settings.keys())
    assert_same_answer(model, clone(model).fit(*data))
    assert str(pickle.loads(pickle.dumps(model)).summary()) == str(model.summary())


@every_estimator
@pytest.mark.parametrize("method", ["summary", "plot", "explore"])
def test_reports_need_a_fit(kind, method):
    with pytest.raises(NotFittedError):
        getattr(kind(), method)()


@every_estimator
def test_summary_opens_with_one_sentence_and_escapes_labels(kind):
    summary = make(kind).fit(*sample(kind)).summary()
    assert str(summary).startswith(summary.finding)
    assert summary.finding.endswith(".") and not re.search(r"\. [A-Z]|\n", summary.finding)
    assert "&lt;" in summary._repr_html_() and not re.search("<img|<b>", summary._repr_html_())


@every_estimator
def test_every_plot_draws(kind):
    model = make(kind).fit(*sample(kind))
    assert isinstance(model.plot(), Axes)
    for plot in kind._views.plots:
        assert f'"{plot}"' in kind.__doc__
        figure, ax = pyplot.subplots()
        assert model.plot(kind=plot, ax=ax) is ax
        assert ax.has_data() and ax.get_xlabel()
        figure.canvas.draw()  # fails if a label is read as a formula
    with pytest.raises(ValueError, match="kind must be one of"):
        model.plot(kind="pie")


@every_estimator
def test_every_control_redraws_the_widget(kind):
    model = make(kind).fit(*sample(kind))
    before, widget = str(model.summary()), model.explore()
    assert widget._repr_mimebundle_()["image/png"].startswith(b"\x89PNG")
    for control in widget.controls.values():
        start, seen = control.index, {(bytes(widget.picture.value), widget.caption.value)}
        for index in {0, len(control.options) - 1} - {start}:
            control.index = index
            seen.add((bytes(widget.picture.value), widget.caption.value))
            assert "<img" not in widget.caption.value
        control.index = start
        assert len(seen) > 1 and widget.error is None
    assert str(model.summary()) == before


def visit_the_ends(widget):
    """Move each control to both ends and back, and yield the caption at each stop."""
    for control in widget.controls.values():
        start = control.index
        for index in (0, len(control.options) - 1, start):
            control.index = index
            yield html.unescape(widget.caption.value)


@every_estimator
def test_the_widget_shows_every_note(kind, monkeypatch):
    raised, fit = [], kind._fit

    def fit_with_a_doubt(self, data):
        raised.append(f"This is doubt <{len(raised)}>.")
        warn(raised[-1], ms.NoiseWarning)
        return fit(self, data)

    monkeypatch.setattr(kind, "_fit", fit_with_a_doubt)
    data = sample(kind)
    data[0].iloc[3] = np.nan
    with quietly():
        model = make(kind, missing="drop").fit(*data)
    widget, notes = model.explore(), model.summary().notes
    assert "Dropped 1 " in notes[0] and raised[0] in notes
    assert all(html.escape(note) in widget.caption.value for note in [*notes, *raised])

    seen = len(raised)
    for caption in visit_the_ends(widget):
        assert notes[0] in caption and "This is doubt" in caption
        assert widget.error or all(doubt in caption for doubt in raised[seen:])
        seen = len(raised)


@every_estimator
def test_a_report_is_of_the_fit_whatever_is_set_later(kind):
    model = make(kind).fit(*sample(kind))
    summary, caption = str(model.summary()), model.explore().caption.value
    model.set_params(**dict.fromkeys(model.get_params(deep=False), "nonsense"))
    assert (str(model.summary()), model.explore().caption.value) == (summary, caption)


def refuse_to_fit(*args, **settings):
    pytest.fail("The widget refitted what it knew.")


@every_estimator
def test_a_widget_remembers_the_places_it_has_been(kind, monkeypatch):
    widget = make(kind).fit(*sample(kind)).explore()
    control = list(widget.controls.values())[-1]
    start = control.index
    control.index = other = 0 if start else 1
    monkeypatch.setattr(widget, "_view", refuse_to_fit)
    control.index = start
    control.index = other


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (ms.ModelConfidenceBounds, "level"),
        (ms.FTestConfidenceSet, "level"),
        (ms.PostSelectionRegressor, "level"),
        (ms.NOT, "changes"),
    ],
)
def test_a_slider_that_only_reads_the_fit_refits_nothing(kind, name, monkeypatch):
    widget = make(kind).fit(*sample(kind)).explore()
    monkeypatch.setattr(kind, "_fit", refuse_to_fit)
    before, control = bytes(widget.picture.value), widget.controls[name]
    control.index = 0 if control.index else 1
    assert widget.error is None and bytes(widget.picture.value) != before


@every_estimator
@pytest.mark.parametrize(("scale", "shift"), [(1e-7, 0), (1e7, 0), (1, 1e7)])
def test_units_do_not_matter(kind, scale, shift):
    data = sample(kind)
    moved = [part * scale + shift for part in data]
    if kind in ON_TABLES:
        moved[0] *= [1, 1e3, 1e-3, 1]
    assert_same_answer(make(kind).fit(*data), make(kind).fit(*moved))


@pytest.mark.parametrize(
    "kind", [x for x in ESTIMATORS if {"n_jobs", "random_state"} & set(x().get_params())]
)
def test_a_seed_fixes_the_answer_for_any_workers(kind):
    data = sample(kind)
    model = make(kind).fit(*data)
    assert_same_answer(
        model, make(kind, n_jobs=2, random_state=np.random.default_rng(0)).fit(*data)
    )
    with joblib.parallel_config(backend="loky"):
        assert_same_answer(model, make(kind, n_jobs=2).fit(*data))


@every_estimator
def test_gaps_are_named_or_dropped(kind):
    data = sample(kind)
    model = make(kind).fit(*data)
    before = str(model.summary())
    data[0].iloc[[3, 7]] = np.nan
    with pytest.raises(
        ValueError, match=f'{data[0].index[3]}.*missing="drop"'.replace(" 00:00:00", "")
    ):
        model.fit(*data)
    assert str(model.summary()) == before
    with pytest.warns(ms.MissingDataWarning, match="Dropped 2 "):
        model.set_params(missing="drop").fit(*data)
    assert model.n_dropped_ == 2 and "Dropped 2 " in str(model.summary())


@every_estimator
def test_infinities_are_refused(kind):
    data = sample(kind)
    data[-1].iloc[5] = np.inf
    with pytest.raises(ValueError, match="infinite"):
        make(kind, missing="drop").fit(*data)


@every_estimator
def test_every_argument_is_checked(kind):
    for name in kind().get_params(deep=False):
        with pytest.raises((ValueError, TypeError), match=name):
            make(kind, **{name: "nonsense"}).fit(*sample(kind))


def arrow(values, kind=None):
    """Store values in Arrow as they are. pandas' own conversion would turn a NaN into a null."""
    return pd.arrays.ArrowExtensionArray(pa.array(values, kind))


def with_none(values, convert=float):
    return [None if np.isnan(value) else convert(value) for value in values]


# Ways to store a float array of whole numbers, whose gaps stay NaN or become nulls.
IN_PANDAS = {
    "Arrow with NaN": arrow,
    "Arrow with null": lambda v: arrow(with_none(v, int)),
    "Arrow decimal": lambda v: arrow(with_none(v, Decimal)),
    "nullable with NaN": lambda v: pd.arrays.FloatingArray(v, np.zeros(len(v), bool)),
    "nullable with NA": lambda v: pd.array(with_none(v, int), "Int64"),
    "sparse": lambda v: pd.arrays.SparseArray(v, fill_value=0.0),
    "object": lambda v: np.array(with_none(v), dtype=object),
    "Decimal": lambda v: np.array([Decimal(value) for value in v]),
    "float16": lambda v: v.astype(np.float16),
}
IN_POLARS = {
    "polars with NaN": pl.Series,
    "polars Int128": lambda v: pl.Series(with_none(v, int), dtype=pl.Int128),
    "polars decimal": lambda v: pl.Series(with_none(v, Decimal), dtype=pl.Decimal(10, 2)),
}
STORAGE = [*IN_PANDAS, *IN_POLARS, "polars lazy", "Arrow table"]


def store(data, storage):
    """Store a float Series or DataFrame in another way."""
    if storage in IN_PANDAS:
        column, table = lambda v: pd.Series(IN_PANDAS[storage](v)), pd.DataFrame
    elif storage == "Arrow table":
        column, table = pa.array, pa.table
    else:
        column = IN_POLARS.get(storage, pl.Series)
        table = pl.LazyFrame if storage == "polars lazy" else pl.DataFrame
    if isinstance(data, pd.Series):
        return column(data.to_numpy(copy=True))
    return table({label: column(data[label].to_numpy(copy=True)) for label in data})


@every_estimator
def test_the_storage_type_changes_no_answer(kind):
    data = [(20 * part).round().reset_index(drop=True) for part in sample(kind)]
    data[0].iloc[3] = data[-1].iloc[7] = np.nan
    with quietly():
        plain = make(kind, missing="drop").fit(*data)
    for storage in STORAGE:
        print(storage)  # shown on a failure
        stored = [store(part, storage) for part in data]
        with pytest.raises(ValueError, match="missing values.* at rows 3 and 7"):
            make(kind).fit(*stored)
        with pytest.warns(ms.MissingDataWarning, match="Dropped 2 "):
            model = make(kind, missing="drop").fit(*stored)
        assert_same_answer(plain, model)
        if hasattr(model, "predict"):
            with quietly():
                np.testing.assert_allclose(model.predict(stored[0]), plain.predict(data[0]))
        if hasattr(model, "transform"):
            kept = model.transform(stored[0])
            assert type(kept) is type(stored[0])
            pd.testing.assert_frame_equal(as_frame(kept), as_frame(stored[0])[plain.selected_])


@table_estimator
def test_gaps_in_new_rows_are_refused_in_any_storage(kind):
    X, y = ((20 * part).round() for part in sample(kind))
    model = make(kind).fit(X, y)
    X.iloc[3, 0] = np.nan
    for method in {"predict", "predict_interval", "transform"} & set(dir(model)):
        for storage in STORAGE:
            with pytest.raises(ValueError, match=r"missing values.* at row 3"):
                getattr(model, method)(store(X, storage))


@table_estimator
def test_the_storage_of_a_factor_changes_no_answer(kind):
    X, y = sample(kind)
    towns = [None, *np.resize(["west", "north", "south"], len(X) - 1).tolist()]
    flags = [*(X.pop("_d")[:-1] > 0), None]
    y += 3 * np.equal(towns, "north") + 3 * np.equal(flags, True)
    in_polars = pl.DataFrame(X.to_dict("list")).with_columns(flag=pl.Series(flags))
    tables = [
        X.assign(flag=arrow(flags), town=arrow(towns)),
        X.assign(flag=pd.array(flags), town=arrow(pa.array(towns).dictionary_encode())),
        in_polars.with_columns(town=pl.Series(towns, dtype=pl.Categorical)),
        in_polars.with_columns(town=pl.Series(towns, dtype=pl.Enum(["west", "south", "north"]))),
    ]
    with quietly():
        plain = make(kind, missing="drop").fit(X.assign(flag=np.array(flags, float), town=towns), y)
        for table in tables:
            assert_same_answer(plain, make(kind, missing="drop").fit(table, y))


@pytest.mark.parametrize("kind", [x for x in ESTIMATORS if x not in ON_TABLES])
@pytest.mark.parametrize("dates", [pa.timestamp("us"), pa.timestamp("s", "UTC"), pa.date32()])
def test_an_arrow_index_is_dated(kind, dates):
    (y,) = sample(kind)
    y = y.tz_localize(getattr(dates, "tz", None))
    stored = y.set_axis(pd.Index(arrow(pa.array(y.index).cast(dates))))
    plain, model = make(kind).fit(y), make(kind).fit(stored)
    assert str(model.summary()) == str(plain.summary())
    assert model.plot().get_xlim() == plain.plot().get_xlim()
    if hasattr(model, "forecast"):
        assert list(model.forecast(3).items()) == list(plain.forecast(3).items())
        assert model.predict(stored).index.equals(stored.index)
    with pytest.raises(ValueError, match="do not run forwards"):
        model.fit(stored[::-1])


@table_estimator
def test_a_copy_of_the_response_is_named_once(kind):
    X, y = sample(kind)
    with pytest.warns(ms.ModselWarning) as caught:
        model = make(kind).fit(X.assign(leak=32 - 1.8 * y), y)
    for messages in ([str(warning.message) for warning in caught], model.summary().notes):
        assert sum("copy of y in column 'leak'" in message for message in messages) == 1


@table_estimator
def test_a_text_column_is_one_variable_and_keep_forces_it_in(kind):
    X, y = sample(kind)
    X["town"] = np.resize(["north", "south", "west"], len(X))
    model = make(kind, keep=["town"]).fit(X, y)
    assert model.n_features_in_ == 5
    chosen = [getattr(model, name) for name in ("selected_", "lower_") if hasattr(model, name)]
    chosen += getattr(model, "candidates_", []) + getattr(model, "lower_bound_models_", [])
    assert chosen and all("town" in variables for variables in chosen)
    if hasattr(model, "predict"):
        assert model.predict(X[X.columns[::-1]]) == pytest.approx(model.predict(X))
    if hasattr(model, "transform"):
        assert list(model.transform(X)) == model.selected_ == list(X.columns[model.get_support()])
