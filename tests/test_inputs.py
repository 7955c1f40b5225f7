"""Reading users' tables."""

from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import modsel as ms
from modsel import MissingDataWarning
from modsel.core.inputs import read_design
from modsel.core.schema import read_rows
from modsel.core.series import read_series
from modsel.regression.candidates import make_pool

Y = [1.0, 3.0, 2.0, 5.0]


@pytest.mark.parametrize(
    "dtype", ["int8", "float32", "Int64", "Float64", "int64[pyarrow]", "object", "bool", "boolean"]
)
def test_numeric_types(dtype):
    design = read_design(pd.DataFrame({"a": pd.Series([1, 0, 0, 1]).astype(dtype)}), Y)
    assert design.X.dtype == np.float64 and design.X.ravel().tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize(
    "table",
    [
        *(
            pd.DataFrame({"t": pd.Series(list("bacb"), dtype=dtype)})
            for dtype in ("object", "string", "string[pyarrow]", "category")
        ),
        pl.DataFrame({"t": list("bacb")}),
        pl.DataFrame({"t": pl.Series(list("bacb"), dtype=pl.Categorical)}),
        [["b"], ["a"], ["c"], ["b"]],
    ],
)
def test_text_is_one_variable(table):
    design = read_design(table, Y)
    assert len(design.schema.labels) == 1
    assert design.X.tolist() == [[1, 0], [0, 0], [0, 1], [1, 0]]


def test_without_an_intercept_every_level_has_a_dummy():
    assert read_design([["b"], ["a"], ["c"], ["b"]], Y, intercept=False).X.shape == (4, 3)


def test_a_level_seen_only_in_dropped_rows_is_forgotten():
    table = pd.DataFrame({"t": pd.Categorical(list("abbc"))})
    with pytest.warns(MissingDataWarning, match="Dropped 1 of 4"):
        design = read_design(table, [1, 2, 3, None], missing="drop")
    assert design.schema.terms.column_labels == ["t[b]"]


def test_masked_cells_are_gaps():
    with pytest.raises(ValueError, match="column 0 of X, at row 1"):
        read_design(np.ma.masked_equal([[1], [-99], [2], [3]], -99), Y)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (pd.date_range("2020", periods=4), "'a' of X holds dates"),
        (["1", "2", "3,5", "4"], "'a' of X holds numbers stored as text"),
        ([1, np.inf, 2, 3], "'a' of X is infinite.*row 1"),
        ([1j, 2, 3, 4], "'a' of X is complex"),
        ([[1], [2], [3], [4]], "'a' of X holds a list"),
        ([1e-200, 0, 0, 0], "smaller units"),
    ],
)
def test_unusable_columns_are_named(column, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read_design(pd.DataFrame({"a": column}), Y)


def test_rows_that_may_not_belong_together():
    table = pd.DataFrame({"a": [1, 2, 4, 3], "pay": Y})
    with pytest.raises(ValueError, match="different indexes"):
        read_design(table[["a"]], table["pay"][::-1])
    with pytest.raises(ValueError, match="'pay' of X is the response"):
        read_design(table, table["pay"])


def test_integer_labels_are_labels_not_positions():
    schema = read_design(pd.DataFrame(np.eye(4)[:, :2], columns=[1, 0]), Y).schema
    assert schema.terms.locate([1], "keep") == [0]
    with pytest.raises(ValueError, match="names True"):
        schema.terms.locate([True, False], "keep")


def test_new_rows_are_matched_by_label():
    table = pd.DataFrame({"a": [1, 2, 4, 3], "t": list("xyxy")})
    design = read_design(table, Y)
    assert (read_rows(table[["t", "a"]].assign(z=0), design.schema, "m") == design.X).all()
    with pytest.raises(ValueError, match="lacks column 'a'"):
        read_rows(table[["t"]], design.schema, "m")


def arrow(values):
    return pd.Series(pd.arrays.ArrowExtensionArray(pa.array(values)))


FLOATS = {
    "Arrow": arrow,
    "Arrow float16": lambda v: arrow(v.astype(np.float16)),
    "nullable": lambda v: pd.Series(pd.arrays.FloatingArray(v, np.zeros(len(v), bool))),
    "sparse": lambda v: pd.Series(pd.arrays.SparseArray(v)),
    "big-endian": lambda v: pd.Series(v.astype(">f8")),
    "Decimal and float": lambda v: pd.Series([*map(Decimal, v[:2]), *v[2:]]),
}
CODES = {
    "category": lambda v: pd.Series(v).astype("category"),
    "category of Arrow": lambda v: arrow(v).astype("category"),
    "dictionary": lambda v: arrow(pa.array(v).dictionary_encode()),
}


@pytest.mark.parametrize("storage", FLOATS | CODES)
@pytest.mark.parametrize(("value", "message"), [(np.nan, "missing"), (np.inf, "infinite")])
def test_a_bad_float_is_found_in_any_storage(storage, value, message):
    column = (FLOATS | CODES)[storage](np.array([1, value, 2, 2]))
    readers = [lambda: read_design(np.eye(4), column), lambda: read_series(column)]
    if storage in FLOATS or message == "missing":  # infinity can name a level, as a last bin's edge
        readers.append(lambda: read_design(column.to_frame(), Y))
    for read in readers:
        with pytest.raises(ValueError, match=f"{message}.* row 1"):
            read()


@pytest.mark.parametrize("storage", CODES)
def test_numeric_codes_are_levels(storage):
    design = read_design(CODES[storage](np.array([7.0, 3, 5, 7])).to_frame(), Y)
    assert design.X.tolist() == [[0, 1], [0, 0], [1, 0], [0, 1]]


def test_a_threshold_may_have_any_storage_but_no_gap():
    X, y, _ = ms.datasets.make_sparse(60, 3, 2, random_state=0)
    model = ms.PostSelectionRegressor().fit(X, y)
    for store in (FLOATS | CODES).values():
        shares = model.prob_exceeds(X[:3], store(np.array([0.0, 1, 2])))
        assert shares.tolist() == model.prob_exceeds(X[:3], [0, 1, 2]).tolist()
        with pytest.raises(ValueError, match="threshold must be a number"):
            model.prob_exceeds(X[:3], store(np.array([0, np.nan, 2])))


@pytest.mark.parametrize(
    "table",
    [
        lambda v: pd.DataFrame({"id": pd.Categorical(v)}),
        lambda v: pd.DataFrame({"id": pd.Categorical(pd.factorize(np.array(v))[0])}),
        lambda v: pd.DataFrame({"id": arrow(pa.array(v).dictionary_encode())}),
        lambda v: pa.table({"id": pa.array(v).dictionary_encode()}),
        lambda v: pl.DataFrame({"id": pl.Series(v, dtype=pl.Categorical)}),
        lambda v: pl.DataFrame({"id": pl.Series(v, dtype=pl.Enum(sorted(set(v))))}),
    ],
)
def test_a_categorical_identifier_is_refused_and_pairs_are_not(table):
    y = np.sin(np.arange(60))
    with pytest.raises(ValueError, match=r"'id' of X has 60 different.* identifier"):
        read_design(table([f"p{i}" for i in range(60)]), y)
    assert read_design(table([f"p{i // 2}" for i in range(60)]), y).X.shape == (60, 29)


@pytest.mark.parametrize("store", [list, arrow, pd.CategoricalIndex])
def test_a_missing_date_is_refused(store):
    with pytest.raises(ValueError, match="missing dates"):
        read_series(pd.Series(Y[:3], store([date(2020, 1, 1), None, date(2020, 1, 3)])))


def test_the_functions_for_prices_take_an_arrow_index():
    rng = np.random.default_rng(0)
    times = pd.date_range("2020-01-06 09:30", periods=900, freq="7min", tz="America/New_York")
    plain = pd.Series(100 + rng.normal(0, 0.1, 900).cumsum(), times)
    stored = arrow(plain.to_numpy()).set_axis(pd.Index(arrow(times)))
    for function in (ms.timeseries.clean_trades, ms.timeseries.resample_trades):
        assert list(function(stored[::-1]).items()) == list(function(plain).items())
    ours, theirs = (ms.timeseries.backtest(x, 1, 4).predictions for x in (stored, plain))
    np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize("container", [dict, pd.Series])
@pytest.mark.parametrize("label", ["pair", "a", 0, 2])
def test_groups_need_only_the_grouped_variables(container, label):
    terms = read_design(pd.DataFrame(np.eye(4), columns=list("abcd")), Y).terms
    assert make_pool(terms, container({"d": label, "b": label})).blocks == [(0,), (1, 3), (2,)]
    with pytest.raises(ValueError, match="groups gives 'b' the label"):
        make_pool(terms, container({"b": ["c", "d"]}))


def test_a_label_of_a_lazy_frame_is_not_a_pattern():
    table = pl.LazyFrame({"^a.*$": [1, 2, 4, 3], "ab": [0, 1, 1, 0]})
    kept = ms.SubsetSelector([["^a.*$"]]).fit_transform(table, Y)
    assert kept.collect().columns == ["^a.*$"]
