"""A file as people save it gives the same frame as a clean one, or a message."""

import contextlib
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import modsel as ms
from fetch_data import data_file
from modsel.core.notices import collect_notes, quietly
from modsel.files import engine, grids, reader
from modsel.files.values import kind_of

CLEAN = "day,town,price\n2020-01-15,Zürich,1234.5\n2020-02-03,Genève,-20.25\n2020-03-25,Köln,\n"
EXPECTED = pd.DataFrame(
    {
        "day": pd.to_datetime(["2020-01-15", "2020-02-03", "2020-03-25"]),
        "town": ["Zürich", "Genève", "Köln"],
        "price": [1234.5, -20.25, np.nan],
    }
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, **settings):
    return ms.read_table(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **settings
    )


def values(*cells, **settings):
    return read("id;x\n" + "".join(f"{i};{cell}\n" for i, cell in enumerate(cells)), **settings)[
        "x"
    ]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n")),
        *(CLEAN.replace(",", sep) for sep in ("\t", ";", "|", " , ", ",,")),
        *(CLEAN.replace("Köln,", f"Köln,{mark}") for mark in ("NA", "***", "..", "#N/A", "-")),
        CLEAN.replace("Köln,", "Köln,NA").replace(",", "   "),
        CLEAN.replace("ü", "u\u0308"),
        CLEAN.replace("-20.25", "−20.25"),
        CLEAN.replace("-20.25", "($20.25)").replace("1234.5", '"$1,234.50"'),
        EUROPEAN,
        EUROPEAN.replace("1234,5", "1.234,5"),
        EUROPEAN.replace("1234,5", "1\u00a0234,5 €"),
        f"sep=;\n{EUROPEAN}",
        f"Prices, by town\nSecond, final edition\n\n{EUROPEAN}",
        f"Prices,,\nExported:,2024-01-01,\n,,\n{CLEAN},,\nSource: a survey, 2020\n* provisional\n",
    ],
)
def test_saved_forms_give_the_clean_frame(content):
    pd.testing.assert_frame_equal(read(content), EXPECTED, check_dtype=False)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "read as cp1252"),
        (CLEAN + "Total,,1214.25\n", "totals"),
        (CLEAN.replace("price\n", "price\n,,$\n"), "heading"),
        (CLEAN.replace("price\n", "price\n,-,-\n"), "heading"),
        (CLEAN.replace("Köln,", "Köln"), "padded"),
    ],
)
def test_guesses_are_announced(content, message):
    with pytest.warns(ms.FileWarning, match=message):
        pd.testing.assert_frame_equal(read(content), EXPECTED, check_dtype=False)


def test_a_cyrillic_code_page():
    content = "город;цена\nМосква;1\nНижний Новгород;2\nСанкт-Петербург;3\n".encode("cp1251")
    with pytest.warns(ms.FileWarning, match="cp1251"):
        assert read(content)["город"][0] == "Москва"


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y/%m/%d",
        "%d %b %Y",
        "%B %d, %Y",
        "%d-%b-%Y",
        "%Y-%m-%dT%H:%M",
        "%m/%d/%Y %I:%M %p",
    ],
)
def test_date_spellings(form):
    assert values(*EXPECTED["day"].dt.strftime(form)).tolist() == EXPECTED["day"].tolist()


def test_values():
    assert values("12,5 %", "-3%").tolist() == [0.125, -0.03]
    assert values("007", "123").tolist() == ["007", "123"]
    assert values(2**53 + 1, 1).tolist() == [2**53 + 1, 1]
    assert values("TRUE", "false").tolist() == [True, False]
    assert values("2020Q2", "2020 Q3").dt.month.tolist() == [4, 7]
    assert values(1, -999, 3, missing_marks=[-999]).isna().tolist() == [False, True, False]
    assert values("1,234", "2,000", decimal=",").tolist() == [1.234, 2]
    assert values("1,234", "2,000", text=["x"]).tolist() == ["1,234", "2,000"]
    assert values("03/04/2020", "04/04/2020", dayfirst=True).dt.month.tolist() == [4, 4]
    assert values("2020-01-01 01:00+01:00", "2020-07-01 02:00+02:00").dt.hour.tolist() == [0, 0]
    with pytest.warns(ms.FileWarning, match="stays text because of '10²'"):
        assert values(1, 2, "10²")[2] == "10²"


def test_shapes():
    assert read("x\n1,5\n\n2,5\n")["x"].tolist() == pytest.approx([1.5, np.nan, 2.5], nan_ok=True)
    assert list(read("town,2019,2020\nBern,1.5,2\nBasel,3,4\n")) == ["town", "2019", "2020"]
    assert read('"a" "b"\n"r1" 1 2\n"r2" 3 4\n')["b"].tolist() == [2, 4]
    assert len(read("name,x,y\nAl,NA,NA\nBo,1,2\nCy,3,4\nDi,,\n")) == 4
    assert read("1.5,2\n3,4\n", header=None).shape == (2, 2)
    assert list(read("a,b\nc,d\n1,2\n", header=2)) == ["c", "d"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("day,x\n03/04/2020,1\n04/04/2020,2\n", "'day'.*dayfirst"),
        ("day,x\n13/04/2020,1\n04/13/2020,2\n", "'day'.*no date"),
        ("day,x\n2020-02-30,1\n2020-02-01,2\n", "'day'.*no date"),
        ("a;x\n1;1,234\n2;2,345\n", "'x'.*decimal="),
        ("a;x\n1;1,5\n2;2.5\n", "'x'.*decimal mark"),
        ("a,x\n1,$5\n2,€6\n", "'x' mixes"),
        ("a,x\n1,2\n2,1,234\n3,4\n", "Row 3 has 3 fields"),
        ('a,x\n1,"b\n2,c\n3,d\n', "never closes"),
        ("a,b\n", "no data"),
        ("", "empty"),
        (b"PK\x03\x04 cut short", "no readable xlsx"),
        (CLEAN.encode() + b"\xe9", "Line 5"),
    ],
)
def test_refusals_name_the_cause(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_the_parsers_gaps_are_gaps_to_the_cell_reader_too():
    assert {kind_of(gap) for gap in engine._GAPS} == {kind_of("")}


def test_text_that_only_looks_like_a_gap_or_a_date():
    assert values("Na", "K", "NA").isna().tolist() == [False, False, True]
    assert values("2010/11", "2011/12").tolist() == ["2010/11", "2011/12"]
    countries = ["NA", "DE", "FR", "PL", "US", "GB", "CH"]
    assert values(*countries).tolist() == countries
    assert values(*countries, missing_marks=["NA"]).isna().sum() == 1
    assert values(2**53 + 1, "")[0] == 2**53 + 1


def test_own_marks_match_any_spelling_and_keep_their_row():
    assert values("-999,00", -999, "1,5", missing_marks=[-999]).count() == 1
    table = read("name,x,y\nAl,lost,lost\nBo,1,2\nCy,3,4\nDi,5,6\n", missing_marks=["lost"])
    assert table["name"].tolist() == ["Al", "Bo", "Cy", "Di"]


@pytest.mark.parametrize(
    ("content", "x"),
    [
        ("day,x\nNA,NA\n2020-01-02,1\n2020-01-03,2\n", [np.nan, 1, 2]),
        ('x\n""\n1\n2\n""\n', [np.nan, 1, 2, np.nan]),
        ("x\n\n1\n2\n \n", [1, 2]),
        ("x\r\r\n1\r\r\n2\r\r\n", [1, 2]),
        ("x\n\n1\n\n2\n\n3\n", [1, 2, 3]),
        ("My data\n\nx,y\n1,2\n3,4\n5,6\n", [1, 3, 5]),
        ("Prices, 2020\n\nx\n1,5\n2,5\n3,5\n", [1.5, 2.5, 3.5]),
        ("a\tb\tx\nc, d\te\t1.5\nf\tg, h\t\ni\tj, k\t\n", [1.5, np.nan, np.nan]),
        ("# x y\n1.5 2\n3.5 4\n", [1.5, 3.5]),
    ],
)
def test_no_row_is_lost_or_invented(content, x):
    with quietly():
        np.testing.assert_array_equal(read(content)["x"], x)


def test_a_first_record_with_a_word_is_not_the_header():
    with pytest.warns(ms.FileWarning, match="because of 'unknown'"):
        table = read("name,x\nAl,unknown\nBo,2\nCy,4\nDi,6\n")
    assert table["name"].tolist() == ["Al", "Bo", "Cy", "Di"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x\nbelow limit\n2\n3\n4\n", "because of 'below limit'"),
        ("place\nBern\nRome\nBath, UK\nYork, UK\n", "left out row 3"),
        ("Sale date,x\n43831,1\n43832,2\n", "day numbers"),
        ("name,,x\nAl,Bern,<5\nBo,Rom,2\nCy,Ulm,4\nDi,Ulm,6\n", "left out row 1"),
        ("0,1,2\n3,4,5\n6,7,8\n", "If it is data"),
        ("name,x,y\nAl,1,2\nBo,3,4\nCy,5,6\nSource Ltd,,\n", "'Source Ltd', as a note"),
        ("name,x\nAl,1\nBo,2\nCy,3\n\nDi,\n", "'Di', as a note"),
        ("name,x\nAl,2\nBo,4\nTotal,6\nAverage,3\n", "like totals, but were kept: 4 and 5"),
        ('a,b\n1,"big\n2,small\n3,"huge\n4,tiny\n', "stray quote"),
        ('a,b,c\n1,1.234,"1,2"\n2,2.345,3\n', "'1.234' was read as 1234"),
        ("a,b\n1,2\n2,none\n3,1\n", "'none' was read as a gap"),
        ("a,b\n1,20/01/15\n2,20/01/16\n", "'20/01/15' is 2015-01-20"),
    ],
)
def test_doubts_are_announced(content, message):
    with pytest.warns(ms.FileWarning, match=message):
        read(content)


COLUMNS = [
    [1, 20, 300, -4, 2020],
    [0.5, 1.234, -20.25, 1e-7],
    ["Bern", "New York", "Rio de Janeiro", "a, b", 'a 5" nail'],
    pd.to_datetime(["2020-01-02", "2021-12-31"]).tolist(),
    [1, 2, 3, 4, "unknown"],
]


@pytest.mark.parametrize("seed", range(4))
def test_a_table_from_pandas_comes_back_whole_or_with_a_message(seed):
    rng, silent = np.random.default_rng(seed), 0
    for _ in range(100):
        rows, kinds = rng.integers(3, 12), rng.integers(len(COLUMNS), size=rng.integers(1, 6))
        cells = {
            f"v{j}": rng.choice(np.array(COLUMNS[k], object), rows) for j, k in enumerate(kinds)
        }
        table = pd.DataFrame(cells)
        table = table.mask(rng.random(table.shape) < 0.15).dropna(how="all")
        content = table.to_csv(sep=rng.choice([",", "\t"]), index=False)
        with quietly(), collect_notes() as notes, contextlib.suppress(ValueError):
            found = read(content)
            if not notes:
                silent += 1
                assert list(found) == list(table), content
                assert found.isna().to_numpy().tolist() == table.isna().to_numpy().tolist(), content
    assert silent > 40


def test_workbooks():
    rows = [
        ["Prices"],
        [],
        [None, *EXPECTED],
        *([None, *row] for row in np.where(EXPECTED.isna(), "", EXPECTED.to_numpy(object))),
    ]
    content = workbook(about=[["Read me"], ["first"]], data=rows)
    with pytest.warns(ms.FileWarning, match="largest sheet, 'data'"):
        pd.testing.assert_frame_equal(read(content), EXPECTED, check_dtype=False)
    with pytest.raises(ValueError, match="Did you mean 'data'"):
        read(content, sheet="date")
    with pytest.warns(ms.FileWarning, match="no saved value"):
        read(workbook(data=[["a", "b"], [1, "=A2"], [2, 3]]))


def with_sheet(content, change):
    """Rewrite the XML of a workbook's sheets."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "worksheets/" in name else old.read(name))
    return file.getvalue()


def test_a_damaged_sheet_and_a_formula_that_gives_empty_text():
    content = workbook(data=[["a", "b"], [1, "=A2"], [2, 3]])
    content = with_sheet(content, lambda xml: xml.replace(b'<c r="B2"', b'<c r="B2" t="str"'))
    assert read(content)["b"].isna().tolist() == [True, False]
    with pytest.raises(ValueError, match="no readable xlsx"):
        read(with_sheet(content, lambda xml: xml.replace(b"</sheetData>", b"</broken>")))


@pytest.mark.parametrize(
    ("module", "limit"), [(reader, "MOST_BYTES"), (grids, "MOST_CELLS"), (grids, "MOST_UNPACKED")]
)
def test_limits(monkeypatch, module, limit):
    content = workbook(data=[["a", "b"], *[[1, 2]] * 100])
    assert zipfile.is_zipfile(io.BytesIO(content))
    monkeypatch.setattr(module, limit, 100)
    with pytest.raises(ValueError, match="pandas.read_csv"):
        read(content)


PIECES = [
    *',,;;\t \n\n\n".-%$€()ab0123',
    "NA",
    "1.5",
    "1,234",
    "2020-01-02",
    "3/4/21",
    "Total",
    "1e999",
]


@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join) | st.binary(max_size=40))
def test_any_file_gives_a_frame_or_a_message(content):
    try:
        with quietly():
            assert len(read(content)) > 0
    except ValueError as error:
        assert str(error).endswith(".") and type(error) is ValueError


@pytest.mark.download
@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("GLB.Ts+dSST_2023-01.csv", (143, 19)),
        ("OPEC-ORB.csv", (4509, 2)),
        ("UK_House_price_index.xlsx", (342, 46)),
    ],
)
def test_published_files(name, shape):
    with quietly():
        table = ms.read_table(data_file(name))
    assert table.shape == shape and all(dtype.kind in "ifM" for dtype in table.dtypes)


@pytest.mark.download
def test_the_land_registry_file():
    path = data_file("ukhpi_landregistry_newham_2010-2020.csv")
    expected = pd.read_csv(path, parse_dates=["Period", "Pivotable date"])
    pd.testing.assert_frame_equal(ms.read_table(path), expected, check_dtype=False)
