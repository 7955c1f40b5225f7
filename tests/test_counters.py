"""A column that numbers the rows draws a warning, and a real variable does not."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import modsel as ms
from modsel.core import counters
from modsel.core.counters import find_counters
from modsel.core.inputs import read_design

IDENTIFIERS = "id,ID,row,rownames,index,obs,no,No.,X,patient_id,PatientID,id_code,Unnamed: 0"
ON_PURPOSE = "t,Time,trend,day,weeks,period,year,dose_mg,AgeYears"
N = 40
COUNT = np.arange(1, N + 1)
NOISE, Y = np.random.default_rng(0).normal(size=(2, N))
SHUFFLED = np.random.default_rng(1).permutation(COUNT)


def table(name, values):
    return pd.DataFrame({"noise": NOISE[: len(values)], name: values})


@pytest.mark.parametrize(
    "estimator", [ms.SubsetSelector(), ms.MallowsAveraging(), ms.PostSelectionRegressor()]
)
def test_a_counter_of_a_sorted_file_is_named_in_a_warning_and_the_summary(estimator):
    with pytest.warns(ms.ModselWarning, match="column 'rank' of X.*sorted.*Drop it"):
        estimator.fit(table("rank", COUNT), np.sort(Y))
    assert any("'rank'" in note for note in estimator.summary().notes)


@pytest.mark.parametrize("dtype", ["int64", "uint8", "float32", "Int64", "int64[pyarrow]"])
@pytest.mark.parametrize("start", [0, 1])
def test_any_numeric_type_counts(dtype, start):
    with pytest.warns(ms.ModselWarning, match="'n'"):
        read_design(table("n", pd.array(np.arange(N) + start, dtype=dtype)), Y)


def test_a_polars_frame_counts():
    with pytest.warns(ms.ModselWarning, match="'n'"):
        read_design(pl.DataFrame({"n": COUNT, "noise": NOISE}), Y)


def test_the_count_is_judged_before_rows_are_dropped():
    with pytest.warns(ms.ModselWarning) as caught:
        read_design(table("n", COUNT), np.where(COUNT % 7 == 1, np.nan, Y), missing="drop")
    assert "numbered by column 'n'" in str(caught[-1].message)


@pytest.mark.parametrize("name", IDENTIFIERS.split(","))
def test_an_identifier_is_found_after_sorting_and_filtering(name):
    kept = SHUFFLED[:25] + 1000.0
    assert find_counters(table(name, kept)) == [name]
    assert find_counters(table(name, np.append(np.nan, kept))) == [name]
    assert find_counters(table(name, np.append(kept, kept[-1]))) == []
    assert find_counters(table(name, np.append(kept, 0.5))) == []


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *[(name, COUNT) for name in ON_PURPOSE.split(",")],
        ("time_id", SHUFFLED),
        ("season", COUNT + 1980),
        ("rank", SHUFFLED),
        ("valid", SHUFFLED),
        ("ID2", SHUFFLED),  # a gene
        ("X", COUNT * 977),  # a coordinate
        ("index", COUNT * 31 + 5000),
        ("id", COUNT[:9]),
        ("n", np.append(COUNT[:-1], 7)),
        (3, COUNT),
        (np.nan, COUNT),
        (("a", "id"), COUNT),
    ],
)
def test_no_false_alarm(name, values):
    read_design(table(name, values), Y[: len(values)])  # a warning is an error
    assert find_counters(table(name, values)) == []


def test_an_array_has_no_names_to_go_by():
    assert read_design(np.column_stack([COUNT, NOISE]), Y).n == N


@pytest.mark.parametrize("values", [3, 10_000])
def test_only_the_counter_of_a_wide_table_is_read_to_its_end(values, monkeypatch):
    wide = pd.DataFrame(np.random.default_rng(2).integers(values, size=(N, 30_000)))
    wide.iloc[:, 77] = COUNT
    read = []
    monkeypatch.setattr(counters, "_is_counter", lambda name, column: read.append(name))
    read_design(wide.add_prefix("gene"), Y, in_place=True)
    assert read == ["gene77"]
