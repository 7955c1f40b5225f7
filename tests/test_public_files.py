"""The layouts that public sources publish give the right table, or a message. All are made up."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import modsel as ms
from modsel.core.notices import collect_notes, quietly

INPUTS = Path(__file__).parent / "inputs"
EXPECTED = json.loads((INPUTS / "expected.json").read_text())


def read(content, **settings):
    """Give the table, and all the warnings as one text."""
    source = io.StringIO(content) if isinstance(content, str) else content
    with quietly(), collect_notes() as notes:
        return ms.read_table(source, **settings), "\n".join(notes)


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - {"markup.jsonl"}))
def test_inputs(name):
    expected = EXPECTED[name]
    if "error_mentions" in expected:
        with pytest.raises(ValueError, match=expected["error_mentions"]):
            read(INPUTS / name)
        return
    table, notes = read(INPUTS / name)
    assert list(table) == expected["columns"] and list(table.shape) == expected["shape"]
    assert expected.get("warning_mentions", "") in notes
    for row, column, value in expected["spot"]:
        found = table[column].iloc[row]
        if value is None:
            assert pd.isna(found)
        else:
            assert found == (pd.Timestamp(value) if isinstance(found, pd.Timestamp) else value)


def test_json_lines_are_read():
    assert read(INPUTS / "markup.jsonl")[0]["weight"].tolist() == [2, 4, 6, 7, 8, 3]


def test_the_heading_cells_of_a_page_are_its_header():
    table, notes = read("<table><tr><th>a<th>2019<tr><td>x<td>3<tr><td>y<td>4</table>")
    assert (table.to_dict("list"), notes) == ({"a": ["x", "y"], "2019": [3, 4]}, "")


def test_the_arguments_that_the_messages_name():
    assert read(INPUTS / "fused_columns.csv", sep=",")[0].shape == (10, 2)
    assert read(INPUTS / "fused_columns.csv", decimal=",")[0].iloc[1, 0] == 2.23
    assert read(INPUTS / "sentinel.csv", missing_marks=[-99.99])[1] == ""
    second, notes = read(INPUTS / "stacked_tables.csv", table=2)
    assert second["Beta"].tolist() == [6.83, 17.77, -6.59] and "tables" not in notes
    assert "table=2" in read(INPUTS / "stacked_tables.csv")[1]
    with pytest.raises(ValueError, match="has 2 tables"):
        read(INPUTS / "stacked_tables.csv", table=3)
    flagged, notes = read(INPUTS / "flagged_values.tsv", text=["2019"])
    assert flagged["2019"][0] == "4.3 b" and notes.count("flags") == 1
    for frequency, rows, second in (
        ("year", 2, 2020),
        ("Q", 8, "2019-04"),
        ("month", 24, "2019-02"),
    ):
        table, _ = read(INPUTS / "mixed_periods.csv", frequency=frequency)
        assert table.shape == (rows, 2) and table.columns[1] == "Made-up rate"
        assert table.iloc[1, 0] == pd.Timestamp(str(second)) and table.dtypes.iloc[1].kind == "f"
    with pytest.raises(ValueError, match="Leave out frequency="):
        read("a,b\n1,2\n3,4\n", frequency="month")


XY = {"x": [1.5, 2.5, 4.5], "y": [7, 3, 5]}
ROWS = ["1.5,7", "2.5,3", "4.5,5"]
SPACED = [row.replace(",", " ") for row in ROWS]


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (lines("# made, up", "# by us", "x,y", *ROWS), {}),
        (lines("% made up", "%", "x y", *SPACED), {}),
        (lines(*["# a long, long preamble"] * 500, "x,y", *ROWS), {}),
        (lines('# a 5" nail,"open', "x,y", *ROWS), {}),
        (lines("x,y", ROWS[0], "# moved, here", "#3.5,9", *ROWS[1:], "# end"), {}),
        (lines("# x,y", *ROWS), {}),
        (lines("# Made up", "# x y", "# m kg", "# ---", *SPACED), {}),
        (lines("% x y", *SPACED), {}),
        (lines("// a, b", "x,y", ROWS[0] + "  // odd, this", *ROWS[1:]), {"comment": "//"}),
        (lines('"open', "1,2", "3,4", "x,y", *ROWS), {"skip_rows": 3}),
        (lines("x,y", ROWS[0], "9,9", *ROWS[1:]), {"skip_rows": [3]}),
        (lines("These were measured", "x y", *SPACED), {}),
        (lines("Nowhere Field", "x y", *SPACED), {}),
        (lines("Prices, by town, by year", "x,y", *ROWS), {}),
        (lines("x,y", *ROWS, "", "Second", "a,b,c", *["1,2,3"] * 30), {}),
        (lines("x,y", *ROWS, "a,b", "5,6", "7,8"), {}),
        (lines("x,y", *ROWS, "", "x,y", "5,6", "7,8"), {}),
        (lines("x,y", ROWS[0], "x,y", *ROWS[1:]), {}),
        (lines("a,b", "5,6", "7,8", "", "Second", "", "x,y", *ROWS), {"table": 2}),
        (lines("Station,Nowhere", "Latitude,51.2", "Longitude,0.3", "", "x,y", *ROWS), {}),
        (lines("x,y,,a,b", *(f"{row},,1,2" for row in ROWS), ",,,3,4"), {}),
        (lines("a,b,,x,y", f"1,2,,{ROWS[0]}", f"3,4,,{ROWS[1]}", f",,,{ROWS[2]}"), {"table": 2}),
        (lines('"x";"y"', '"1";1,5;7', '"2";2,5;3', '"3";4,5;5'), {}),
        (lines("x y", *(f"{i} {row}" for i, row in enumerate(SPACED, 1))), {}),
        (lines("x,y", *(f"{i},{row}" for i, row in enumerate(ROWS, 1))), {}),
        (lines(",x,y", *(f"{i},{row}" for i, row in zip((7, 0, 3), ROWS, strict=True))), {}),
        (lines("x,y", "1.5*,7 p", "2.5 e,3", "4.5[1],5†"), {}),
        (lines("x¦y", *ROWS).replace(",", "¦"), {"sep": "¦"}),
    ],
)
def test_layouts_of_one_table(content, settings):
    assert read(content, **settings)[0].to_dict("list") == XY


@pytest.mark.parametrize(
    ("content", "names", "rows"),
    [
        (lines("#,name,x", "1,Al,3", "2,Bo,4"), ["#", "name", "x"], 2),
        (lines("# of cases,year", "12,2001", "15,2002"), ["# of cases", "year"], 2),
        (lines("% male,year", "12,2001", "15,2002"), ["% male", "year"], 2),
        (lines("colour,x", "#FF0000,1", "#00FF00,2", "#0000FF,5"), ["colour", "x"], 3),
        (lines("tag,x", "red,1", "#blue,2", "green,5"), ["tag", "x"], 3),
        (lines("a,x", "1,1", "#N/A,2", "3,5"), ["a", "x"], 3),
        (
            lines("# the tower record", "2001 1 3.5", "2001 2 4.5"),
            ["column_1", "column_2", "column_3"],
            2,
        ),
        (lines("A note on these data.", "1 3.5", "2 4.5"), ["column_1", "column_2"], 2),
        (lines("plant,0.1,1,10", "A,3.2,4.4,5.1", "B,3.0,4.1,5.5"), ["plant", "0.1", "1", "10"], 2),
        (lines("400.5,401,401.5", "0.2,0.4,0.1", "0.3,0.1,0.5"), ["400.5", "401", "401.5"], 2),
        (
            lines("id,5,20,25", *(f"s{i},0.{i}1,0.{i}3,0.{i}4" for i in range(5))),
            ["id", "5", "20", "25"],
            5,
        ),
        (
            lines("850,852,854,fat", "0.2,0.4,0.1,3", "0.3,0.1,0.5,4"),
            ["850", "852", "854", "fat"],
            2,
        ),
        (lines("town,2020,2019", "Bern,1.5,2", "Ulm,3,4"), ["town", "2020", "2019"], 2),
        (lines("a,b,c", "1,2,3", "7,4,5", "2,9,1"), ["a", "b", "c"], 3),
        (lines('"x"', '"Al",2.5', '"Bo",3.5'), ["column_1", "x"], 2),
        (lines("a|b", "r1|x|2.5", "r2|y|3.5"), ["column_1", "a", "b"], 2),
        (lines(",x", "2001,2.5", "2002,3.5"), ["column_1", "x"], 2),
        (
            lines("card,suit", "9,a", "10,a", "Jack,a", "King,a", "2,b", "3,b", "4,b"),
            ["card", "suit"],
            7,
        ),
        (lines("a,b,c,d,e", "Al,x,1,2,3", "Bo,y,4,5,6", "Cy Old Town,z,,,"), list("abcde"), 3),
        (lines("yes,red", "no,red", "yes,blue"), ["column_1", "column_2"], 3),
        (
            lines(
                "Price,Close,Close,Open,Open",
                "Ticker,A,B,A,B",
                "Date,,,,",
                *["2023-05-08,1.5,2,3,4"] * 3,
            ),
            ["Date", "Close A", "Close B", "Open A", "Open B"],
            3,
        ),
        (
            lines("town,Men,,Women,", ",2019,2020,2019,2020", "Bern,1,2,3,4", "Ulm,5,6,7,9"),
            ["town", "Men 2019", "Men 2020", "Women 2019", "Women 2020"],
            2,
        ),
        (
            lines(
                "town,Men,Men,Women,Women",
                "town,2019,2020,2019,2020",
                "Bern,1,2,3,4",
                "Ulm,5,6,7,9",
            ),
            ["town", "Men 2019", "Men 2020", "Women 2019", "Women 2020"],
            2,
        ),
        (
            lines("id,Income,,", ",wage,rent,other", "a,1,2,3", "b,4,5,7"),
            ["id", "wage", "rent", "other"],
            2,
        ),
    ],
)
def test_names(content, names, rows):
    table, _ = read(content)
    assert (list(table), len(table)) == (names, rows)


FACTS = lines(
    "Title,A made-up rate", "CDID,ZZ9Z", "PreUnit,", "Unit,%", "Release date,17-07-2024", "Notes,"
)
DAYS = lines("2001-01-01,1.5", "2001-01-02,2.5", "2001-01-03,0.5", "2001-01-04,7.5")
PAGE = lines("Year Jan Year", "1880 -4 1880", "1881 3 1881", "")


@pytest.mark.parametrize(
    ("content", "names", "rows", "message"),
    [
        (
            lines("x,y", "1.5,2", "#####,3", "#WERT!,5", "#lost,4", "3.5,1", "4.5,1"),
            ["x", "y"],
            6,
            "#lost",
        ),
        (lines("n,y", "1001,2", "#1002,3", "1003,1"), ["n", "y"], 2, 'comment=""'),
        (lines(",a", "400,0.1", "410,0.2", "420,0.7"), ["column_1", "a"], 3, ""),
        (lines(",a", "34,0.1", "51,0.2", "28,0.7"), ["a"], 3, "reset_index"),
        (
            lines("T = heat, in 0.1", "", "# STN,DAY,T", "", "260,1,12", "260,2,15"),
            ["STN", "DAY", "T"],
            2,
            "header=",
        ),
        (
            lines("#YY WDIR WSPD GST", "#yr degT m/s m/s", "2001 26 7.8 2.9"),
            ["YY", "WDIR", "WSPD", "GST"],
            1,
            "header=",
        ),
        (
            lines("site,x,y", "Leeds,1,2", '",2,3', '",3,5', "York,4,1"),
            ["site", "x", "y"],
            3,
            "stray quote",
        ),
        (
            lines("id,a,b", "S1,<0.5,<0.1", "S2,1.1,2.1", "S3,3,4", "S4,5,1"),
            ["id", "a", "b"],
            4,
            "stays text",
        ),
        (lines("day,x", "Transform:,5") + DAYS, ["day", "x"], 4, "heading"),
        (FACTS + DAYS, ["Title", "A made-up rate"], 4, "up to 6"),
        ("day,x\n" + DAYS + "__________\n(4 rows)\n", ["day", "x"], 4, ""),
        (
            lines("name,x", "Al,1", "Bo,2", "", "Cy,absent", "Di,4", "Ed,5"),
            ["name", "x"],
            5,
            "absent",
        ),
        (
            PAGE * 3 + "Divide by 100 to get the change.",
            ["Year", "Jan", "Year_3"],
            6,
            "repeat the header",
        ),
        (
            lines("1948 1950", *["1948 0.5 1.5 2.5"] * 4),
            [f"column_{j}" for j in range(1, 5)],
            5,
            "skip_rows",
        ),
        (lines("t,x", "10.00.00,1", "11.00.00,2"), ["t", "x"], 2, ""),
        (lines("x", *[-200] * 3, *np.arange(20) / 4), ["x"], 23, "[-200]"),
    ],
)
def test_rows_that_are_easily_lost_or_invented(content, names, rows, message):
    table, notes = read(content)
    assert (list(table), len(table)) == (names, rows)
    assert message in notes if message else notes == ""


def test_comments_can_be_turned_off():
    assert len(read(lines("n,y", "1001,2", "#1002,3", "1003,1"), comment="")[0]) == 3


def test_a_late_gap_in_aligned_text():
    rows = [f"{1000 + i}  {'' if i == 700 else i + 0.5:>6}  {i:4}" for i in range(999)]
    table, _ = read(lines("year       a     b", *rows))
    assert np.flatnonzero(table["a"].isna()).tolist() == [700] and table["b"][700] == 700


def test_given_rows_of_a_header_are_joined():
    table, _ = read(lines("a,a,b", "x,y,z", "1,2,3"), header=[1, 2])
    assert list(table) == ["a x", "a y", "b z"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            lines("time             load", "2020-01-01 10:00  1.5", "2020-01-01 11:00 12.5"),
            {
                "time": pd.to_datetime(["2020-01-01 10:00", "2020-01-01 11:00"]).tolist(),
                "load": [1.5, 12.5],
            },
        ),
        (
            lines("time load", "2020-01-01 10:00:05 1", "2020-01-01 11:00:05 12"),
            {
                "time": pd.to_datetime(["2020-01-01 10:00:05", "2020-01-01 11:00:05"]).tolist(),
                "load": [1, 12],
            },
        ),
        (
            lines("town name    people", "Long Marsh     1200", "Upper Dell      830"),
            {"town name": ["Long Marsh", "Upper Dell"], "people": [1200, 830]},
        ),
        (
            lines(
                "Towns of the shire",
                "town        people",
                "----------  ------",
                "Long Marsh   1 200",
                "Farby          830",
                "Ulm             12",
            ),
            {"town": ["Long Marsh", "Farby", "Ulm"], "people": [1200, 830, 12]},
        ),
        (
            lines(
                "                   mpg cyl",
                "Made Up 4         21.0   6",
                "Another Long Name 18.7   8",
                "Plain              9.1  12",
            ),
            {
                "column_1": ["Made Up 4", "Another Long Name", "Plain"],
                "mpg": [21, 18.7, 9.1],
                "cyl": [6, 8, 12],
            },
        ),
        (
            lines("name  unit price", "Al           1.5", "Bo          12.5"),
            {"name": ["Al", "Bo"], "unit price": [1.5, 12.5]},
        ),
        (
            lines(
                "town         shire",
                "Long Marsh   North End",
                "Farby        South",
                "Ulm          East",
            ),
            {"town": ["Long Marsh", "Farby", "Ulm"], "shire": ["North End", "South", "East"]},
        ),
        (lines("week orders", "1 210", "2 230"), {"week": [1, 2], "orders": [210, 230]}),
        (lines("all people", "1 210", "2 030"), {"all people": [1210, 2030]}),
    ],
)
def test_text_set_off_by_spaces(content, expected):
    assert read(content)[0].to_dict("list") == expected


def test_a_long_station_record_with_marks_and_late_remarks():
    rows = [
        f"   {1900 + i // 12}  {i % 12 + 1:2}   {i % 20 + 0.5:4}    {'  ---' if i < 5 else f'{i % 90 + 0.1:5}'}"
        for i in range(400)
    ]
    rows[-2:] = [rows[-2] + "*", rows[-1] + "#  Provisional"]
    top = [
        "Nowhere",
        "Estimated data are marked with a * after the value.",
        "   yyyy  mm   tmax     rain",
        "              degC       mm",
    ]
    table, notes = read(lines(*top, *rows))
    assert list(table)[:4] == ["yyyy", "mm", "tmax", "rain"] and len(table) == 400
    assert table["rain"].iloc[-1] == 39.1 and table["rain"].isna().sum() == 5 and "flags" in notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines("Weekly orders received", *(f"{i} {200 + 7 * i}" for i in range(1, 9))), "sep="),
        (lines("orders", *(f"{i},{20 + 7 * i}" for i in range(1, 9))), "sep="),
        (lines("# orders", "1 210", "7 230"), "sep="),
        (lines("name,price", "Al,1,50", "Bo,2,75"), "Row 2 has 3 fields"),
        (lines("when,x", "2019,1", "2019Q1,2", "2019Q2,3"), 'frequency="quarter"'),
        (lines("when,x", "2019Q1,2", "2019M01,3", "2019M02,3"), "quarters and months"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("last", "kept"),
    [
        (",,52.5,15", False),
        ("Összes,,52.5,15", False),
        ("All,all,52.5,3", False),
        ("E,2005,9.5,15", True),
    ],
)
def test_totals_are_known_by_their_sums(last, kept):
    rows = ["A,2001,10.5,2", "B,2002,12,6", "C,2003,20,4", "D,2004,10,3"]
    table, notes = read(lines("shop,year,sales,staff", *rows, last, "", "Source: made up"))
    assert len(table) == 4 + kept and ("totals" in notes) != kept
    assert table["year"].dtype == int and "stays text" not in notes


def test_records_are_seldom_taken_for_totals():
    rng = np.random.default_rng(0)
    for _ in range(200):
        table = pd.DataFrame(
            rng.poisson(rng.uniform(0.2, 5), (rng.integers(3, 12), 3)), columns=list("abc")
        )
        assert len(read(table.to_csv(index=False))[0]) == len(table)


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([3.5, -9999, 4.5], "[-9999]"),
        ([-20.5, -99.9, 35.0, -999], "[-999, -99.9]"),
        ([25, 999, 81, 40], "[999]"),
        ([1, 5, 99, 3, 98], "[99, 98]"),
        ([0.1, -9.99, 0.4], "[-9.99]"),
        ([0.1, 1e20, 0.4], "[1e+20]"),
        ([25, 99, 81, 40], ""),
        ([9.99, 4.5, 99.99, 60], ""),
        ([-99, -80, 75, 3], ""),
        ([-9, -2, 1, 3], ""),
    ],
)
def test_codes_for_gaps(values, codes):
    table, notes = read(lines("name,x", *(f"n{i},{value}" for i, value in enumerate(values))))
    assert table["x"].tolist() == values
    assert f"missing_marks={codes}" in notes if codes else notes == ""


def test_a_table_of_text_warns_unless_its_header_stands_out():
    assert "header=None" in read(lines("Al,Bern", "Bo,Rome", "Cy,Ulm"))[1]
    assert (
        read(
            lines(
                "name,vote", *(f"N{c},{'yes' if i % 2 else 'no'}" for i, c in enumerate("bcdefgh"))
            )
        )[1]
        == ""
    )


def test_units_are_no_flags():
    for cells in (["5 s", "7 s", "9 s"], ["1.5 k", "2", "3"], ["12a", "14", "16"]):
        assert (
            read(lines("id,x", *(f"{i},{cell}" for i, cell in enumerate(cells))))[0]["x"].tolist()
            == cells
        )


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("t", ["2019m1", "2019m12"], ["2019-01-01", "2019-12-01"]),
        ("t", ["2019q2", "2019q4"], ["2019-04-01", "2019-10-01"]),
        ("t", ["2019h1", "2019h2"], ["2019-01-01", "2019-07-01"]),
        ("t", ["2019w1", "2019w10"], ["2019-01-01", "2019-03-05"]),
        ("t", ["2020-W01", "2021-W01"], ["2019-12-30", "2021-01-04"]),
        ("t", ["26apr2021", "01may2021"], ["2021-04-26", "2021-05-01"]),
        ("t", ["26APR2021:10:00:00", "NA"], ["2021-04-26 10:00", None]),
        (
            "t",
            ["1/13/2020 12:05 AM", "1/14/2020 12:05 PM"],
            ["2020-01-13 00:05", "2020-01-14 12:05"],
        ),
        ("t", ["2020-01-01 00:00:00.25", "2020-01-01 00:00:00.123456789"], None),
        ("t", ["2022-12-31T23:30:00-05:00", "2023-01-01T00:30:00-05"], None),
        ("TradeDate", ["20210426", ""], ["2021-04-26", None]),
        ("t", ["202111", "202112", "202201"], ["2021-11", "2021-12", "2022-01"]),
        ("month", ["202104", "202112"], ["2021-04-01", "2021-12-01"]),
        ("time", ["202104260930", "202104262359"], ["2021-04-26 09:30", "2021-04-26 23:59"]),
        ("t", ["20210426", "20210427", "20210428", "20210503", "20210504"], None),
    ],
)
def test_dates(name, cells, expected):
    found = read(lines(f"{name},x", *(f"{cell},1.5" for cell in cells)))[0][name]
    assert found.tolist() == [pd.Timestamp(cell) for cell in expected or cells]


def test_whole_numbers_that_are_no_dates():
    for name, first in (("order_id", 20210126), ("sales", 20210101), ("date", 20210230)):
        numbers = [first + step for step in range(5)] + [20210201] * (name == "order_id")
        assert read(lines(name, *numbers))[0][name].tolist() == numbers


def test_one_offset_is_kept_and_several_become_utc():
    tokyo, _ = read(lines("day,x", "2023-01-01 00:00:00+09:00,1", "2023-01-02 00:00:00+09:00,2"))
    assert tokyo["day"].dt.day.tolist() == [1, 2]
    _, notes = read(lines("day,x", "2023-03-26 00:00:00+01:00,1", "2023-03-27 00:00:00+02:00,2"))
    assert "day before" in notes
