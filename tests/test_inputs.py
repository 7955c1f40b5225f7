"""Reading users' tables."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from modsel import MissingDataWarning
from modsel.core.inputs import read_design
from modsel.core.schema import read_rows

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
