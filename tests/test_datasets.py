"""Shapes and known values of the real data sets."""

import numpy as np
import pandas as pd
import pytest
import sklearn.datasets
from numpy.testing import assert_allclose, assert_array_equal

from fetch_data import data_file
from modsel import datasets


def case(name, shape, **options):
    marks = [pytest.mark.download] if name.startswith("fetch") else []
    return pytest.param(name, options, shape, marks=marks, id=f"{name}-{shape[0]}x{shape[-1]}")


REGRESSIONS = [
    case("load_wages", (526, 29)),
    case("load_diabetes", (442, 10)),
    case("load_cement", (13, 4)),
    case("load_birthweight", (189, 8)),
    case("load_ships", (40, 4)),
    case("load_teaching", (463, 11)),
    case("load_growth", (72, 41)),
    case("load_boston", (506, 15)),
    case("load_boston", (506, 120), interactions=True),
    case("load_khan", (63, 2308)),
    case("load_khan", (20, 2308), subset="test"),
    case("fetch_prostate", (102, 12600)),
    case("fetch_prostate", (34, 12600), subset="test"),
    case("fetch_riboflavin", (71, 4088)),
]
SERIES = [
    case("load_temperature", (1716,)),
    case("load_wti", (8321,)),
    case("load_nyse", (6051, 5)),
    case("load_usdchf", (62496,)),
    case("load_seatbelts", (192, 8)),
    case("load_coal", (112,)),
    case("fetch_opec", (4509,)),
    case("fetch_temperature_2016", (1642,)),
    case("fetch_house_prices", (342, 33)),
    case("fetch_intraday", (78000, 9)),
    case("fetch_trades", (77263, 5)),
    case("fetch_trades", (60328, 4), sample="ibm"),
]


def new_york(time):
    return pd.Timestamp(time, tz="America/New_York")


def test_every_loader_is_covered():
    loaders = {name for name in datasets.__all__ if name.startswith(("load_", "fetch_"))}
    assert loaders == {entry.values[0] for entry in REGRESSIONS + SERIES}


@pytest.mark.parametrize(("name", "options", "shape"), REGRESSIONS)
def test_regression_sets(name, options, shape):
    X, y = getattr(datasets, name)(**options)
    assert X.shape == shape
    assert X.index.equals(y.index) and X.index.is_unique and X.columns.is_unique
    assert {type(column) for column in X} == {str}
    numbers = X.select_dtypes("number").to_numpy()
    assert numbers.dtype in (np.float64, np.int64) and np.isfinite(numbers).all()
    assert X.notna().to_numpy().all() and y.notna().all()
    assert y.name not in X


@pytest.mark.parametrize(("name", "options", "shape"), SERIES)
def test_series(name, options, shape):
    data = getattr(datasets, name)(**options)
    assert data.shape == shape
    assert isinstance(data.index, pd.DatetimeIndex) == (name != "load_coal")
    assert data.index.is_monotonic_increasing
    assert data.index.is_unique == (name != "fetch_trades")
    assert data.notna().to_numpy().all()


def test_wages_are_in_the_papers_order():
    X, y = datasets.load_wages()
    assert " ".join(X) == (
        "nonwhite female married numdep smsa northcen south west construc ndurman trcommpu trade "
        "services profserv profocc clerocc servocc educ exper tenure "
        "nonwhite:educ nonwhite:exper nonwhite:tenure female:educ female:exper female:tenure "
        "married:educ married:exper married:tenure"
    )
    assert_array_equal(X["married:exper"], X["married"] * X["exper"])
    # Wooldridge's example 4.1.
    design = np.column_stack([np.ones(526), X[["educ", "exper", "tenure"]]])
    assert_allclose(np.linalg.lstsq(design, y)[0], [0.284, 0.092, 0.0041, 0.022], atol=5e-4)


def test_diabetes_matches_scikit_learn():
    X, y = datasets.load_diabetes()
    expected = sklearn.datasets.load_diabetes(scaled=False)
    assert list(X) == expected.feature_names
    assert_allclose(X, expected.data)
    assert_array_equal(y, expected.target)


def test_boston():
    X, y = datasets.load_boston()
    assert " ".join(X) == "lon lat crim zn indus chas nox rm age dis rad tax ptratio b lstat"
    assert y.iloc[-1] == 19  # 11.9 before the correction
    wide, _ = datasets.load_boston(interactions=True)
    assert wide.iloc[:, :15].equals(X)
    for column in wide.columns[15:]:
        a, b = column.split(":")
        assert a != b
        assert_array_equal(wide[column], X[a] * X[b])


@pytest.mark.parametrize(("subset", "counts"), [("train", [8, 23, 12, 20]), ("test", [3, 6, 6, 5])])
def test_khan_classes(subset, counts):
    _, y = datasets.load_khan(subset)
    assert y.value_counts()[["BL", "EWS", "NB", "RMS"]].tolist() == counts


def test_bundled_series():
    temperature, oil, nyse = datasets.load_temperature(), datasets.load_wti(), datasets.load_nyse()
    assert temperature.index.freqstr == "MS"
    assert temperature["2022-12-01"] == 0.81
    assert abs(temperature["1951":"1980"].mean()) < 0.01
    assert (oil.idxmax(), oil.max()) == (pd.Timestamp("2008-07-03"), 145.31)
    assert_array_equal(nyse["train"], nyse.index.year < 1980)
    assert_array_equal(nyse["day_of_week"].str[:3], nyse.index.day_name().str[:3].str.lower())


def test_seatbelts():
    casualties = datasets.load_seatbelts()
    assert casualties.index.freqstr == "MS"
    assert_array_equal(casualties["law"], casualties.index >= "1983-02-01")
    first = casualties.loc["1969-01-01"]
    assert first[["drivers", "front", "rear", "distance"]].tolist() == [1687, 867, 269, 9059]
    assert first[["drivers_killed", "van_drivers_killed"]].tolist() == [107, 12]


def test_coal_counts_every_year():
    disasters = datasets.load_coal()
    assert_array_equal(disasters.index, range(1851, 1963))
    assert disasters.dtype == np.int64 and disasters.sum() == 191


def test_usdchf_has_whole_weekdays():
    rate = datasets.load_usdchf()
    assert rate.index[0] == pd.Timestamp("1996-03-31 22:00", tz="UTC")
    assert rate.index.day_of_week.max() == 4
    assert set(rate.groupby(rate.index.date).size()) == {48}


def test_results_are_independent_copies():
    X, _ = datasets.load_wages()
    X.loc[0, "educ"] = -1
    assert datasets.load_wages()[0].loc[0, "educ"] == 11


@pytest.mark.parametrize(
    ("name", "argument"),
    [("load_khan", "subset"), ("fetch_prostate", "subset"), ("fetch_trades", "sample")],
)
def test_bad_choice(name, argument):
    with pytest.raises(ValueError, match=f"{argument} must be one of"):
        getattr(datasets, name)("all")


def test_bad_flag():
    with pytest.raises(TypeError, match="interactions must be True or False"):
        datasets.load_boston(interactions="no")


@pytest.mark.download
@pytest.mark.parametrize(("subset", "tumours"), [("train", 52), ("test", 25)])
def test_prostate_one_is_tumour(subset, tumours):
    X, y = datasets.fetch_prostate(subset)
    assert set(y) == {0, 1} and y.sum() == tumours
    assert X["V6185"][y == 1].mean() > 3 * X["V6185"][y == 0].mean()


@pytest.mark.download
def test_riboflavin():
    X, y = datasets.fetch_riboflavin()
    assert_allclose(X["AADK_at"].iloc[:2], [8.4924036, 7.6393798])
    assert y["b_Fbat107PT24.CEL"] == pytest.approx(-6.643856)


@pytest.mark.download
def test_opec():
    price = datasets.fetch_opec()
    assert price.iloc[[0, -1]].tolist() == [30.05, 37.18]
    assert len(price.loc[:"2016-07-15"]) == 3495


@pytest.mark.download
def test_temperature_2016_is_gistemp():
    anomaly = datasets.fetch_temperature_2016()
    assert anomaly.iloc[[0, -1]].tolist() == [-0.3, 0.89]
    assert abs(anomaly["1951":"1980"].mean()) < 0.01


@pytest.mark.download
def test_house_prices():
    index = datasets.fetch_house_prices()
    assert index.columns[[0, -1]].tolist() == ["City of London", "Westminster"]
    assert index.index.freqstr == "MS"
    assert_allclose(index.loc["2015-01-01"], 100)
    assert index.loc["1995-01-01", "Hackney"] == pytest.approx(13.058748)
    # The Land Registry's own file of average prices moves with the index, month by month.
    newham = pd.read_csv(data_file("ukhpi_landregistry_newham_2010-2020.csv"), index_col="Period")
    prices = newham.loc[:"2015-12", "Average price All property types"]
    assert_allclose(index["Newham"]["2010":"2015"], 100 * prices / prices["2015-01"], rtol=1e-3)


@pytest.mark.download
def test_intraday():
    prices = datasets.fetch_intraday()
    assert list(prices) == ["BAC", "C", "CVX", "IBM", "KO", "MCD", "MSFT", "WMT", "XOM"]
    assert len(set(prices.sum())) == 9
    assert prices.loc[new_york("2006-06-15 09:32"), "BAC"] == 46.855
    assert prices.loc[new_york("2006-06-16 09:31"), "C"] == 48.705
    # The same hours on both sides of two clock changes.
    assert len(prices.at_time("09:31")) == len(prices.at_time("16:00")) == 200
    # On a half day the last move is in the minute that ends at 13:00.
    moved = prices.diff().loc["2006-11-24"].ne(0).any(axis=1)
    assert moved[moved].index[-1] == new_york("2006-11-24 13:00")


@pytest.mark.download
@pytest.mark.parametrize(
    ("sample", "first", "days", "tick"),
    [("taq", "2018-01-02 05:01:21.479", 2, "ms"), ("ibm", "1990-11-01 09:30:28", 63, "s")],
)
def test_trades_keep_new_york_time(sample, first, days, tick):
    trades = datasets.fetch_trades(sample)
    assert trades.index[0] == new_york(first)
    assert trades.index.normalize().nunique() == days
    assert (trades.index == trades.index.round(tick)).all()
    assert len(trades.between_time("09:30", "16:00")) > 0.99 * len(trades)
    assert trades.dtypes.iloc[:2].to_dict() == {"price": np.float64, "volume": np.int64}
