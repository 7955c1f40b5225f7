"""A copy of the response is named, and a good predictor is not."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import modsel as ms
from modsel.core import copies, inputs
from modsel.core.inputs import read_design
from modsel.core.notices import collect_notes, quietly
from modsel.core.parallel import spawn

COPIES = {
    "rescaled": lambda y: 1e-30 * y,
    "flipped and shifted": lambda y: 1e9 - y,
    "float32": lambda y: y.astype(np.float32),
    "float32, far from zero": lambda y: (y + 1e5).astype(np.float32),
    "float16": lambda y: y.astype(np.float16),
    "whole": np.round,
    "floored": np.floor,
    "one decimal": lambda y: y.round(1),
    "two decimals in other units": lambda y: (y / 2.54).round(2),
    "rounded, then rescaled": lambda y: y.round() / 7,
}
HONEST = {
    "Gaussian": lambda n, rng: rng.normal(size=n),
    "two decimals": lambda n, rng: rng.normal(size=n).round(2),
    "dummy": lambda n, rng: np.arange(n) % 2.0,
    "six doses": lambda n, rng: np.arange(n) % 6.0,
}


def notes_on(X, y, **settings):
    with quietly(), collect_notes() as notes:
        read_design(X, y, **settings)
    return " ".join(notes)


@pytest.mark.parametrize("name", COPIES)
def test_a_copy_is_named(name):
    for rng in spawn(0, 20):
        y = 3 * rng.normal(size=100)
        copy = COPIES[name](y)
        for column, response in [(copy, y), (y, copy)]:
            X = pd.DataFrame({"town": list("abcd") * 25, "leak": column, "x": rng.normal(size=100)})
            assert "copy of y in column 'leak' of" in notes_on(X, response)


@pytest.mark.parametrize("name", HONEST)
@pytest.mark.parametrize("n", [10, 30, 200])
def test_a_strong_predictor_is_not(name, n):
    alarms = []
    for rng in spawn(0, 300):
        x = HONEST[name](n, rng)
        y = x + x.std() * 10 ** rng.uniform(-2.3, -0.5) * rng.normal(size=n)
        alarms.append(bool(copies.find_copies(x[:, None], y, has_classes=False)))
    assert np.mean(alarms) <= 0.01


@pytest.mark.parametrize("labels", [["no", "yes"], ["ash", "elm", "oak"], [1, 2, 3]])
@pytest.mark.parametrize("codes", [[7, -1, 3], ["z", "x", "y"]])
def test_a_recoding_of_the_classes_is_named(labels, codes):
    classes = np.arange(60) % len(labels)
    y = np.take(labels, classes)
    X = pd.DataFrame({"same": 1.0, "leak": np.take(codes, classes)})
    assert "copy of y in column 'leak' of" in notes_on(X, y, kind="number or class")
    X.loc[59, "leak"] = codes[0]
    assert not notes_on(X, y, kind="number or class")


def test_a_trend_in_a_panel_is_no_rounded_copy():
    years = np.arange(1985.0, 1996)
    prices = 0.04 * (years + 0.4 * np.sin(years))
    assert not notes_on(np.tile(years, 50)[:, None], np.tile(prices, 50))


def test_the_shares_match_the_correlations(monkeypatch):
    monkeypatch.setattr(copies, "_TILE_ROWS", 7)
    monkeypatch.setattr(copies, "_TILE_CELLS", 21)
    X = np.random.default_rng(0).integers(-128, 128, size=(30, 11), dtype=np.int8)
    y = X.sum(axis=1) + 1e9
    np.testing.assert_allclose(copies.unexplained_shares(X, y), 1 - np.corrcoef(y, X.T)[0, 1:] ** 2)


def test_a_wide_table_is_examined_in_place():
    X = np.random.default_rng(0).normal(size=(40, 30_000)).astype(np.float32)
    with pytest.warns(ms.NoiseWarning, match="copy of y in column 29999 of"):
        design = read_design(X, 3.0 * X[:, -1], in_place=True)
    assert np.shares_memory(design.X, X)


def test_a_dask_array_is_examined_on_the_pass_that_ranks_it(monkeypatch):
    X = np.random.default_rng(0).normal(size=(40, 60))
    computed = []

    def count(chunk):
        computed.append(chunk.shape)
        return chunk

    chunked = da.from_array(X, chunks=(40, 20)).map_blocks(count, meta=X[:0, :0])
    with pytest.warns(ms.NoiseWarning, match="copy of y in column 47 of") as caught:
        model = ms.SureScreening().fit(chunked, 1 - X[:, 47])
    assert len(caught) == 1 and not hasattr(chunked, "inspection")
    assert "copy of y" in str(model.summary())

    with_inspection = len(computed)
    computed.clear()
    monkeypatch.setattr(inputs, "watch_for_copies", lambda X, design: X)
    ms.SureScreening().fit(chunked, 1 - X[:, 47])
    assert len(computed) == with_inspection > 0
