"""Seeded tables, written in many dialects, come back as they were, whatever the sample saw."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import modsel as ms
from modsel.core.notices import collect_notes, quietly
from modsel.files import encodings, engine, grids
from modsel.files.records import find_records

WORDS = ["Bern", "New York", "Zürich", "a, b; c", 'a 5" nail', "two\nlines", "-", "x|y"]
DATE_FORMS = ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M", "%d %b %Y %H:%M", "%m/%d/%Y %I:%M %p"]
LONG = 3000  # rows, far more than the sample


def read(content, **settings):
    with quietly(), collect_notes() as notes:
        return ms.read_table(io.BytesIO(content), **settings), "\n".join(notes)


def random_table(rng, rows, words):
    makers = [
        lambda: rng.normal(size=rows) * 10.0 ** rng.integers(-8, 8),
        lambda: rng.normal(50, 20, rows).round(2),
        lambda: rng.integers(-500, 500, rows),
        lambda: rng.choice(np.array(words, object), rows),
        lambda: pd.Timestamp("2019-12-25") + pd.to_timedelta(rng.integers(10**6, size=rows), "min"),
    ]
    kinds = [0, *rng.integers(len(makers), size=rng.integers(1, 6))]
    table = pd.DataFrame({f"v{j}": makers[kind]() for j, kind in enumerate(kinds)})
    return table.mask(
        (rng.random(table.shape) < rng.choice([0, 0.1])) & (np.arange(len(kinds)) > 0)
    )


@pytest.mark.parametrize("seed", range(120))
def test_any_dialect_gives_the_table_back(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(encodings, "_BLOCK_BYTES", 5000)
    sep = rng.choice(list(",;\t| "))
    table = random_table(rng, rng.choice([30, 600]), WORDS)
    end = rng.choice(["\n", "\r\n"])
    counted = rng.random() < 0.3
    text = table.to_csv(
        sep=sep,
        decimal="." if sep in ", " else rng.choice([".", ","]),
        index=counted,
        index_label=False if sep == " " else None,
        lineterminator=end,
        na_rep=rng.choice(["NA", "#N/A", ".."] + [""] * (sep != " ")),
        date_format=str(rng.choice(DATE_FORMS)),
        quoting=int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    top = rng.choice(["", f"# made, up{end}# by us{end}", f"Made-up data{end}{end}"])
    bottom = rng.choice(["", end, f"{end}Source: none{end}"])
    found, _ = read((top + text + bottom).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
    assert list(found) == list(table) and found.index.tolist() == table.index.tolist()
    for name in table:
        assert found[name].isna().equals(table[name].isna())
        assert found[name].dropna().tolist() == table[name].dropna().tolist()


@pytest.mark.parametrize("place", [LONG // 2 + 1, LONG - 7])
@pytest.mark.parametrize(
    ("usual", "odd", "expected", "message"),
    [
        ("1.5", "***", None, ""),
        ("1.5", "none", None, "read as a gap"),
        ("1.5", "2.5 p", 2.5, "flags"),
        ("1.5", "−2.5", -2.5, ""),
        ("1.5", "1,234.5", 1234.5, ""),
        ("1.5", "-9999", -9999, "missing_marks"),
        ("1.5", "lost", "lost", "because of 'lost'"),
        ("1.5", "True", "True", "because of 'True'"),
        ("1.5", '"two\nlines"', "two\nlines", "stays text"),
        ("1,5", "1.234", 1234, ""),
        ("12345", "01234", "01234", ""),
        ("12", "2,5", 2.5, ""),
        ("12", str(2**53 + 1), 2**53 + 1, ""),
        ("12", "1" * 25, "1" * 25, "stays text"),
        ("2020-01-15", "2020-01-15 10:30:05", pd.Timestamp("2020-01-15 10:30:05"), ""),
        ("2020-01-15", " 2020-01-16", pd.Timestamp("2020-01-16"), ""),
        ("2020-01-15", "..", None, ""),
        ("2020-01-15", "soon", "soon", "because of 'soon'"),
        ("03/04/2020", "25/04/2020", pd.Timestamp("2020-04-25"), ""),
        ("Bern", "-", "-", ""),
        ("", "Bern", "Bern", ""),
    ],
)
def test_a_late_odd_cell(usual, odd, expected, message, place):
    rows = [f"r{i};{odd if i == place else usual}" for i in range(LONG)]
    table, notes = read("\n".join(["name;x", *rows]).encode())
    found = table["x"][place]
    assert len(table) == LONG and (pd.isna(found) if expected is None else found == expected)
    assert message in notes if message else notes == ""


@pytest.mark.parametrize(
    ("usual", "odd", "message"),
    [
        ("1.5", "2,5", "decimal mark"),
        ("12", "1.234", "decimal="),
        ("12", "1.000", "decimal="),
        ("1.5", "2.5;3", f"Row {LONG // 2 + 3:,} has 3 fields"),
        ("1.5", '"2.5', "never closes"),
        ("$1.5", "€2.5", "mixes"),
        ("2020-01-15", "2020-02-30", "no date"),
        ("2020-01-15 10:00", "2020-01-15 10:00Z", "time zone"),
    ],
)
def test_a_late_fault(usual, odd, message):
    rows = [f"r{i};{odd if i == LONG // 2 + 1 else usual}" for i in range(LONG)]
    with pytest.raises(ValueError, match=message):
        read("\n".join(["name;x", *rows]).encode())


@pytest.mark.parametrize(
    ("inserted", "rows", "message"),
    [
        (["", "# a remark", ","], LONG, ""),
        (["7"], LONG + 1, "padded"),
        (["a,b"], LONG, "repeat the header"),
        (["", "Second table", "c,d"], LONG // 2 + 1, "table=2"),
    ],
)
def test_a_late_odd_row(inserted, rows, message):
    records = [f"{i % 7},{i}.5" for i in range(LONG)]
    records[LONG // 2 + 1 : LONG // 2 + 1] = inserted
    table, notes = read("\n".join(["a,b", *records]).encode())
    assert table.shape == (rows, 2) and table["a"].dtype == int
    assert message in notes if message else notes == ""


@pytest.mark.parametrize("sep", [",", " "])
def test_the_scan_agrees_with_the_csv_module(sep):
    rng = np.random.default_rng(0)
    pieces = ["a", "1", sep, sep, "\nb", '"q"', f'"x{sep}y"', '"u\nv"', '""""', " "]
    compared = 0
    for _ in range(500):
        text = "b" + "".join(rng.choice(pieces, 30)) + "c\n"
        lines = [line.strip() + "\n" if sep == " " else line for line in text.splitlines(True)]
        rows = list(csv.reader([*lines, "end"], delimiter=sep, skipinitialspace=True))
        if rows.pop() == ["end"]:  # every quote closes
            compared += 1
            with quietly():
                widths = find_records(io.BytesIO(text.encode()), sep, 0).widths
            assert widths[1:].tolist() == list(map(len, rows)), text
    assert compared > 200


def test_very_long_lines():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(4, 9000))).add_prefix("gene")
    table.insert(8000, "label", ["a", "b" * 140_000 + ", c", "d", "e"])
    pd.testing.assert_frame_equal(
        read(table.to_csv(index=False).encode())[0], table, check_exact=True
    )


def test_a_table_past_the_limit_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.setattr(grids, "MOST_CELLS", 1000)
    monkeypatch.delattr(engine, "_parse")
    with pytest.raises(ValueError, match="over 1,000 cells"):
        read(b"a,b\n" + b"1,2\n" * 600)
