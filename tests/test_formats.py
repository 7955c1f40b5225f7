"""Each format is told by its content, and gives the values that were written to it.

The files in `formats/` hold made-up values, written by xlwt, odfpy and ReadStat.
"""

import bz2
import gzip
import io
import json
import lzma
import pickle
import re
import sqlite3
import struct
import sys
import tarfile
import zipfile
from contextlib import closing
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import rdata

from modsel import FileWarning, read_table
from modsel.files import grids
from modsel.files.formats import open_content

FIXTURES = Path(__file__).parent / "formats"
CSV = b"x,y\n1,2\n3,4\n"
DAY = pd.Timestamp("2021-04-26")
NOON = pd.Timestamp("2021-04-26 12:30")
NUMBERS = pd.DataFrame({"x": np.arange(60.0), "y": np.arange(60.0) / 4})


def opened(data, sheet=None, table=None, encoding=None):
    return open_content(io.BytesIO(data), sheet, table, encoding)


def content(data, **options):
    return opened(data.encode() if isinstance(data, str) else data, **options).content


def columns(frame):
    """A table as lists, with None for each gap."""
    return {name: [None if pd.isna(v) else v for v in column] for name, column in frame.items()}


def fixture(name):
    data = (FIXTURES / name).read_bytes()
    return gzip.decompress(data) if name.endswith(".gz") else data


def written(write, *args, **options):
    write(*args, file := io.BytesIO(), **options)
    return file.getvalue()


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


def rewritten(data, old, new):
    """Replace some bytes in every part of a zip file."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return zipped({name: archive.read(name).replace(old, new) for name in archive.namelist()})


@pytest.fixture
def stat(tmp_path):
    """Write a table with one of pyreadstat's writers."""

    def write(kind, frame, **options):
        getattr(pyreadstat, f"write_{kind}")(frame, str(tmp_path / "file"), **options)
        return (tmp_path / "file").read_bytes()

    return write


# Telling the format

STARTS = """PAR1 BZh BZh9 PK FEA1 ARROW1 ORC BM GIF89a RDX2 $FL2 CDF MATLAB X A N. [ { < [] {}
[mg/l] [1] ["a"] {x} {"a":1} <5 <DATE> <table> <html> [2020-01-01]"""


@pytest.mark.parametrize("sep", ",;\t")
@pytest.mark.parametrize("start", STARTS.split())
def test_a_header_that_resembles_a_signature_is_text(start, sep):
    file = io.BytesIO(f"{start}{sep}y\n1{sep}2\n".encode())
    assert open_content(file, None, 2, None) == (file, 2)
    assert file.tell() == 0


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"A\n2\n3\n4\n",
        b"Value\np1\np2\n",
        b"city\nparis\nrome\n.",
        b"[1] 3 4 5\n[4] 6 7 8\n",
        b"a\x01b\n1\x012\n",
        CSV + bytes(500),
        *("x,город\n1,Тверь\n".encode(name) for name in ("utf-16", "utf-32", "cp1251")),
        CSV.decode().encode("utf-16-be"),
    ],
)
def test_odd_text_is_text(data):
    assert content(data).read() == data


def test_only_the_start_of_plain_text_is_read():
    class Watched(io.BytesIO):
        def read(self, size=-1):
            sizes.append(size)
            return super().read(size)

    sizes = []
    open_content(Watched(CSV * 10**4), None, None, None)
    assert sizes == [4096]


def database():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("create table t (x)")
        return connection.serialize()


OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)
REFUSED = {
    "a PDF": b"%PDF-1.7\n1 0 obj",
    "an image": b"\x89PNG\r\n\x1a\n",
    "HDF5": b"\x89HDF\r\n\x1a\n",
    "MATLAB": b"MATLAB 5.0 MAT-file, Platform",
    "SQLite": database(),
    "NumPy array": written(lambda file: np.save(file, np.ones(3))),
    "'a.npy' is a NumPy": written(lambda file: np.savez(file, a=np.ones(3), b=np.ones(2))),
    "zstd": pa.compress(CSV, "zstd", asbytes=True),
    "a Word document": zipped({"word/document.xml": "<w/>"}),
    "Word or other": OLE,
    "password-protected": OLE + "EncryptedPackage".encode("utf-16-le"),
    "read_xml": b'<?xml version="1.0"?>\n<rows><row x="1"/></rows>',
    "XML": b"<rows>\n<row><x>1</x></row></rows>",
    "binary": np.random.default_rng(0).bytes(3000),
    "unknown format": np.arange(100.0).tobytes(),
    "with no table": b"<!DOCTYPE html><html><body>Not found</body></html>",
    "holds no file": zipped({}),
    "too many archives": zipped(
        {"a": zipped({"a": gzip.compress(gzip.compress(tarred({"a": CSV})))})}
    ),
    "no readable JSON": b'{"x": 1}\n{"x": \n',
    "holds no table": b"[]",
    "nested too deeply": b'{"x":' * 10**5,
    "rows or columns": b'{"a": {"u": 1, "v": 2}, "b": {"u": 3, "v": 4}}',
}


@pytest.mark.parametrize("words", REFUSED)
def test_other_things_are_named(words):
    with pytest.raises(ValueError, match=rf"{words}.*\.$"):
        opened(REFUSED[words])


class Marker:
    """Loading its pickle makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped({"a.csv": data})])
@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_pickle_is_never_loaded(tmp_path, protocol, pack):
    for thing in (Marker(tmp_path / "ran"), NUMBERS, list(range(9000)), {"x": [1]}, (1, 2), "a"):
        with pytest.raises(ValueError, match="pickle"):
            opened(pack(pickle.dumps(thing, protocol)))
    assert not (tmp_path / "ran").exists()


# Archives

PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"a": data}),
    "tar": lambda data: tarred({"./a": data}),
    "tar.gz": lambda data: gzip.compress(tarred({"a": data})),
}


@pytest.mark.parametrize("kind", PACKERS)
def test_packing_is_taken_off_within_the_limit(monkeypatch, kind):
    pack = PACKERS[kind]
    text, table = opened(pack(CSV), table=2)
    assert (text.read(), table) == (CSV, 2)
    assert content(pack(written(NUMBERS.to_stata, write_index=False))).equals(NUMBERS)
    assert content(pack(fixture("sales.ods")), sheet="data") == SALES
    monkeypatch.setattr(grids, "MOST_UNPACKED", 1000)
    with pytest.raises(ValueError, match="unpacks to over"):
        opened(pack(CSV * 100))


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_the_table_is_found_among_other_files(pack):
    files = {"README.txt": b"Hello", "__MACOSX/d/._a.csv": b"\0\5", "d/.DS_Store": b"\0"}
    files |= {"paper.pdf": b"%PDF-1.4", "Metadata_Country.csv": b"a,b", "d/a.csv": CSV}
    assert content(pack(files)).read() == CSV
    assert content(pack(files), table="README.txt").read() == b"Hello"
    data = pack(files | {"d/b.csv": b"z\n1\n"})
    with pytest.warns(FileWarning, match=r"table= for 2 \('d/b.csv'\)"):
        assert content(data).read() == CSV
    for choice in (2, "b.csv", "d/b.csv"):
        text, table = opened(data, table=choice)
        assert (text.read(), table) == (b"z\n1\n", None)
    with pytest.raises(ValueError, match="holds 2 tables"):
        opened(data, table=3)
    with pytest.raises(ValueError, match="not a workbook"):
        opened(data, table=1, sheet="a")


# Workbooks and web pages

SALES = [
    ["Sales", "", ""],
    ["region", "n", "day"],
    ["Köln", 1, "2021-04-26T00:00:00"],
    ["Köln", 2.5, ""],
]
EXCEL_XML = """<?xml version="1.0"?>
<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"
 xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="data"><Table>
<Row><Cell ss:MergeAcross="2"><Data ss:Type="String">Sales</Data></Cell></Row>
<Row><Cell><Data>region</Data></Cell><Cell><Data>n</Data></Cell><Cell><Data>day</Data></Cell></Row>
<Row><Cell ss:MergeDown="1"><Data>Köln</Data></Cell><Cell><Data ss:Type="Number">1</Data></Cell>
<Cell><Data ss:Type="DateTime">2021-04-26T00:00:00</Data></Cell></Row>
<Row><Cell ss:Index="2"><Data ss:Type="Number">2.5</Data></Cell>
<Cell><Data ss:Type="Error">#DIV/0!</Data></Cell></Row></Table></Worksheet></Workbook>"""


def xlsx(**more):
    book = openpyxl.Workbook()
    page = book.create_sheet("data")
    for row in [["Sales"], SALES[1], ["Köln", 1, date(2021, 4, 26)], [None, 2.5, "#DIV/0!"]]:
        page.append(row)
    page.merge_cells("A1:C1")
    page.merge_cells("A3:A4")
    for address, value in more.items():
        page[address] = value
    book.active.sheet_state = "hidden"
    book.active.append(range(50))
    book.active = 1
    return written(book.save)


WORKBOOKS = {
    "xlsx": xlsx(),
    "wrong dimensions": rewritten(xlsx(), b'ref="A1:C4"', b'ref="A1:XFD1048576"'),
    "xls": fixture("sales.xls.gz"),
    "ods": fixture("sales.ods"),
    "xml": EXCEL_XML.encode(),
}


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_workbooks_give_the_same_cells(kind):
    grid, table = opened(WORKBOOKS[kind], table=2)
    assert (repr(grid), table) == (repr(SALES), 2)
    with pytest.raises(ValueError, match="Did you mean 'data'"):
        opened(WORKBOOKS[kind], sheet="date")


def test_a_far_cell_does_not_fill_the_rectangle_before_it():
    grid = content(xlsx(XFD50000="stray"))
    assert (grid[3][:2], grid[49_999][-1]) == (["Köln", 2.5], "stray")
    assert sum(map(len, grid)) < 20_000
    empty = b'<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    far = empty + b"<table:table-row>%s</table:table-row>" % (
        b'<table:table-cell table:number-columns-repeated="90"/>'
        b'<table:table-cell office:value-type="float" office:value="1"/>'
    )
    with pytest.raises(ValueError, match="as far as row 1,048,005 and column 91"):
        opened(rewritten(fixture("sales.ods"), empty, far))


def xlsb(cells):
    """A workbook of one sheet, from numbers by their row and column."""

    def record(kind, data=b""):
        number = [kind] if kind < 128 else [kind % 128 + 128, kind // 128]
        return bytes([*number, len(data)]) + data

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    sheet = record(129) + record(148, bytes(16)) + record(145)
    for (row, column), value in cells.items():
        sheet += record(0, struct.pack("<I21x", row)) + record(
            5, struct.pack("<IId", column, 0, value)
        )
    book = record(156, bytes(8) + text("r1") + text("data")) + record(144) + record(132)
    link = '<Relationships><Relationship Id="r1" Type="%s" Target="%s"/></Relationships>'
    types = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    return zipped(
        {
            "_rels/.rels": link % (types + "officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": link % (types + "worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )


def test_xlsb():
    assert content(xlsb({(0, 0): 1, (1, 1): 2.5})) == [[1, ""], ["", 2.5]]
    with pytest.raises(ValueError, match="stray cells"):
        opened(xlsb({(0, 0): 1, (90_000, 1000): 2}))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1250"])
def test_a_web_page(encoding):
    page = """<html><meta charset="windows-1250"><table><tr><td>Menu<tr><td><TABLE>
    <tr><td colspan=3>Sales
    <tr><th rowspan=2>town<th colspan="2">size<tr><th>old<th>new<br>sites
    <tr><td rowspan=2>Łódź<sup class="reference">[1]</sup><td>70.1<sup>2</sup><td>&lt;5&nbsp;
    <tr><td colspan=2><span style="display: none"><span>0</span>07</span>7
    </TABLE></table></html>"""
    grid = content(page.encode(encoding))
    assert grid.header == [2, 3]
    assert grid == [
        ["Sales", "", ""],
        ["town", "size", "size"],
        ["town", "old", "new sites"],
        ["Łódź", "70.1²", "<5"],
        ["Łódź", "7", "7"],
    ]


@pytest.mark.parametrize(
    ("top", "header"), [("<th>a<th>2019", [1]), ("<td><th>x<th>y", [1]), ("<th>a<td>1", [])]
)
def test_a_page_marks_its_header(top, header):
    assert content(f"<table><tr>{top}<tr><th>b<td>2</table>").header == header


def test_a_page_of_several_tables():
    page = b"<table id=a><tr><th>x<tr><td>1</table><table><caption>B</caption><tr><th>y<tr><td>2"
    with pytest.warns(FileWarning, match=r"table= for 2 \('B'\)"):
        assert content(page) == [["x"], ["1"]]
    assert opened(page, table=2) == opened(page, table="B") == ([["y"], ["2"]], None)


# JSON

TOWNS = pd.DataFrame({"town": ["Köln", "Oslo", "Rome"], "y": [1.5, None, 3.0]})
TOWN_CELLS = {"town": ["Köln", "Oslo", "Rome"], "y": [1.5, "", 3.0]}


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
def test_json_as_pandas_writes_it(orient):
    assert content(TOWNS.iloc[[0, 1, 2]].to_json(orient=orient, indent=1)) == TOWN_CELLS
    if orient != "records":
        named = TOWNS.set_axis(["a", "b", "c"]).to_json(orient=orient)
        assert content(named) == {"column_1": ["a", "b", "c"]} | TOWN_CELLS


def test_other_json():
    records = TOWNS.to_json(orient="records")
    lines = TOWNS.to_json(orient="records", lines=True)
    wrapped = f'{{"count": 3, "about": {{"a": 1}}, "result": {{"rows": {records}}}}}'
    for text in (lines, wrapped, f'[{{"page": 1}}, {records}]', json.dumps(TOWNS.to_dict("list"))):
        assert content(text) == TOWN_CELLS
    assert content(lines.encode("utf-16")) == TOWN_CELLS
    assert (
        content('[["x", "y"], [1, null]]')
        == content('["x", "y"]\n[1, null]')
        == [["x", "y"], [1, ""]]
    )
    assert content('{"x": 1, "y": true}') == {"x": [1], "y": ["True"]}
    with pytest.warns(FileWarning, match="Left out 'tags'"):
        assert content('[{"a": {"b": 1}, "tags": [1]}, {"a": null}]') == {"a.b": [1, ""]}
    assert opened(b'{"a": [{"x": 1}], "b": [{"y": 2}]}', table="b") == ({"y": [2]}, None)


# Stata, SAS and SPSS

SURVEY = pd.DataFrame(
    {
        "VOTE": [3, 1, 2, 1, 4],
        "AGE": [30, 99, 41, 52, 63],
        "SCALE": [1, 2, 5, 5, 1],
        "REGION": [1, 2, 2, 1, 9],
    }
)
LABELS = {
    "VOTE": {1: "yes", 2: "no", 3: "other", 4: "other", 5: "unused"},
    "AGE": {99: "refused"},
    "SCALE": {1: "low", 5: "high"},
    "REGION": {1: "west", 2: "east"},
}


@pytest.mark.parametrize("kind", [114, 117, 118, 119, "dta", "sav"])
def test_value_labels(stat, kind):
    if isinstance(kind, int):
        data = written(SURVEY.to_stata, write_index=False, version=kind, value_labels=LABELS)
    else:
        data = stat(kind, SURVEY.astype("int32"), variable_value_labels=LABELS)
    with pytest.warns(FileWarning, match=r"'AGE' \(99 is 'refused'\) and 'SCALE'.*missing_marks="):
        frame = content(data)
    assert list(frame["VOTE"].cat.categories) == ["yes", "no", "other (3)", "other (4)"]
    assert columns(frame) == columns(SURVEY) | {
        "VOTE": ["other (3)", "yes", "no", "yes", "other (4)"],
        "REGION": ["west", "east", "east", "west", "9"],
    }


@pytest.mark.parametrize("version", [8, 10, 12, 13, 14, 15])
def test_stata_missing_values_and_dates(stat, version):
    frame = pd.DataFrame({"v": [1.0, "a"], "d": [22396, None], "m": [735, None], "y": [2021, None]})
    data = stat(
        "dta",
        frame.assign(town=["Köln", ""]),
        version=version,
        missing_user_values={"v": ["a"]},
        variable_format={"d": "%td", "m": "%tm", "y": "%ty"},
    )
    first = {"v": 1, "d": DAY, "m": DAY.replace(day=1), "y": 2021, "town": "Köln"}
    assert columns(content(data)) == {name: [value, None] for name, value in first.items()}


def test_old_stata_text_is_in_a_code_page():
    frame = pd.DataFrame({"town": ["Łódź".encode("cp1250").decode("latin-1")], "n": np.int8([100])})
    data = written(frame.to_stata, write_index=False, version=114)
    with pytest.warns(FileWarning, match="read as cp1252"):
        assert content(data)["n"].dtype == np.int64
    assert content(data, encoding="cp1250")["town"][0] == "Łódź"


VISITS = {"city": ["Köln", None], "x": [0, None], "day": [DAY, None], "at": [NOON, None]}


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("sav", {}),
        ("sav", {"compress": True}),
        ("por", {}),
        ("xport", {"file_format_version": 5}),
        ("xport", {"file_format_version": 8}),
    ],
)
def test_spss_and_transport_files(stat, kind, options):
    city = "Bonn" if kind == "por" else "Köln"  # the portable format has no accents
    frame = pd.DataFrame(
        {"city": [city, ""], "x": [0, None], "day": [DAY.date(), None], "at": [NOON, None]}
    )
    found = content(stat(kind, frame, **options)).rename(columns=str.lower)
    assert columns(found) == VISITS | {"city": [city, None]}


def test_sas7bdat():
    assert columns(content(fixture("visits.sas7bdat.gz"))) == VISITS


def test_spss_missing_codes_and_long_durations(stat):
    data = stat(
        "sav",
        pd.DataFrame({"v": [1, 9, 2], "took": [60, 100_000, 0], "s": ["m", "f", "x"]}),
        variable_value_labels={"v": {1: "yes", 2: "no", 9: "refused"}, "s": {"m": "male"}},
        missing_ranges={"v": [9], "s": ["x"]},
        variable_format={"took": "TIME8"},
    )
    expected = {"v": ["yes", None, "no"], "took": [60, 100_000, 0], "s": ["male", "f", None]}
    assert columns(content(data)) == expected


def test_a_transport_file_of_two_tables(stat):
    frame = pd.DataFrame({"X": [1.0, 2.0, 3.0], "S": ["abcdefgh", "", ""]})
    first = stat("xport", frame, table_name="ONE", file_format_version=5)
    second = stat("xport", NUMBERS, table_name="EIGHTLET", file_format_version=5)
    data = first + second[240:]  # past the library's header
    with pytest.warns(FileWarning, match=r"table= for 2 \('EIGHTLET'\)"):
        assert columns(content(data)) == {"X": [1, 2, 3], "S": ["abcdefgh", None, None]}
    assert content(data, table=2).equals(NUMBERS)


# R

NA = -(2**31)


def ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def r_text(text):
    return ints(9, -1) if text is None else ints(9 | 8 << 12, len(text.encode())) + text.encode()


def r_pairs(pairs):
    return b"".join(ints(0x402, 1) + r_text(name) + pairs[name] for name in pairs) + ints(254)


def r(values, kind=None, **attributes):
    """Serialise a vector as R does. The first value gives its type, and bytes are R objects."""
    kind = kind or {bool: 10, int: 13, float: 14, str: 16, bytes: 19}[type(values[0])]
    write = {14: struct.Struct(">d").pack, 16: r_text, 19: bytes}.get(kind, ints)
    about = {
        name.strip("_").replace("row_", "row."): value if isinstance(value, bytes) else r(value)
        for name, value in attributes.items()
    }
    flags = kind | ("class" in about) << 8 | bool(about) << 9
    return (
        ints(flags, len(values)) + b"".join(map(write, values)) + (r_pairs(about) if about else b"")
    )


def r_frame(row_names=(NA, -2), **parts):
    classes = ["tbl_df", "tbl", "data.frame"]
    return r(list(parts.values()), names=list(parts), class_=classes, row_names=row_names)


def rds(thing):
    return b"X\n" + ints(2, 0x40300, 0x20300) + thing


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_the_columns_of_an_r_data_frame(pack):
    data = r_frame(
        n=r([1, NA]),
        flag=r([True, NA]),
        town=r(["Köln", None]),
        size=r([2, NA], levels=["small", "large"], class_=["ordered", "factor"]),
        day=r([18743.0, np.nan], class_=["Date"]),
        at=r([1619407800.0, np.nan], class_=["POSIXct", "POSIXt"], tzone=["Asia/Tokyo"]),
        vote=r([1.0, 9.0], labels=r([1.0, 9.0], names=["yes", "refused"]), na_values=[9.0]),
        big=r(np.array([5, -(2**63)]).view(float).tolist(), class_=["integer64"]),
        scaled=r([0.5, np.nan], dim=[2, 1]),
    )
    frame = content(pack(rds(data)))
    first = [1, True, "Köln", "large", DAY, NOON.tz_localize("Asia/Tokyo"), "yes", 5, 0.5]
    assert list(columns(frame).values()) == [[value, None] for value in first]
    assert frame["size"].dtype == pd.CategoricalDtype(["small", "large"], ordered=True)
    assert frame["at"][0].hour == 12


@pytest.mark.parametrize(
    ("thing", "expected"),
    [
        (r_frame(["a", "b"], x=r([1, 2])), {"column_1": ["a", "b"], "x": [1, 2]}),
        (r_frame([7, 3], x=r([1, 2])), {"x": [1, 2]}),
        (r_frame(["2", "1"], x=r([1, 2])), {"x": [1, 2]}),
        (r_frame(m=r([1, 2, 3, 4], dim=[2, 2])), {"m.1": [1, 2], "m.2": [3, 4]}),
        (r([1, 2, 3, 4], dim=[2, 2]), {"column_1": [1, 2], "column_2": [3, 4]}),
        (
            r([1, 2], dim=[1, 2], dimnames=[r(["a"]), r(["x", "y"])]),
            {"column_1": ["a"], "x": [1], "y": [2]},
        ),
        (r([r([1, 2], dim=[2, 1]), r([3, 4])], names=["x", "y"]), {"x": [1, 2], "y": [3, 4]}),
        (r([5, 6], tsp=[1990.0, 1991.0, 1.0]), {"time": [1990, 1991], "value": [5, 6]}),
        (
            r([5, 6], tsp=[1990.75, 1991.0, 4.0], class_=["ts"]),
            {"time": [datetime(1990, 10, 1), datetime(1991, 1, 1)], "value": [5, 6]},
        ),
        (
            r([5], index=r([18743.0], class_=["Date"]), class_=["zoo"]),
            {"time": [DAY], "value": [5]},
        ),
    ],
    ids=range(10),
)
def test_other_r_tables(thing, expected):
    assert columns(content(rds(thing))) == expected


def test_a_repeated_name_is_numbered():
    with pytest.warns(FileWarning, match="'x' repeats"):
        frame = content(rds(r([r([1]), r([2])], names=["x", "x"], class_=["data.frame"])))
    assert columns(frame) == {"x": [1], "x_2": [2]}


def test_an_r_workspace():
    lists = r_frame(y=r([3, 4]), parts=r([r([1]), r([2, 3])]))
    data = b"RDX2\n" + rds(r_pairs({"k": r([9]), "a": r_frame(x=r([1, 2])), "b": lists}))
    with pytest.warns(FileWarning, match=r"table= for 2 \('b'\)"):
        assert columns(content(data)) == {"x": [1, 2]}
    with pytest.warns(FileWarning, match="Left out 'parts'"):
        assert columns(content(data, table="b")) == {"y": [3, 4]}
    assert columns(content(data, table="k")) == {"k": [9]}
    with pytest.raises(ValueError, match="no data frame"):
        opened(rds(r([r([1.0])], class_=["lm"])))


@pytest.mark.parametrize("name", ["test_dataframe.rda", "test_dataframe.rds"])
def test_files_that_r_wrote(name):
    frame = content((rdata.TESTDATA_PATH / name).read_bytes())
    assert columns(frame) == {"class": ["a", "b", "b"], "value": [1, 2, 3]}


# Parquet and Feather


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
def test_what_pandas_stored(write):
    frame = TOWNS.assign(
        size=pd.Categorical(["s", "l", "s"], ["s", "l"], ordered=True),
        n=pd.array([1, None, 3], "Int8"),
        flag=[True, None, False],
        at=NOON.tz_localize("Asia/Tokyo"),
    )
    found = content(written(write, frame.set_axis([7, 2, 4])))
    assert columns(found) == columns(frame)
    assert (found["size"].dtype, found["n"].dtype) == (frame["size"].dtype, float)
    assert found.index.equals(pd.RangeIndex(3))
    assert columns(content(written(write, frame.set_index("town")))) == columns(frame)
    assert list(content(written(write, TOWNS.set_axis(list("abc"))))) == ["column_1", "town", "y"]
    assert list(content(written(write, pd.DataFrame(np.eye(2))))) == ["0", "1"]


def test_arrow_types():
    table = pa.table(
        {"price": [Decimal("19.99")], "day": [DAY.date()], "p": [{"q": {"r": 1}}], "tags": [[1, 2]]}
    )
    with pa.ipc.new_stream(stream := io.BytesIO(), table.schema) as writer:
        writer.write(table)
    for data in (written(pq.write_table, table), stream.getvalue()):
        with pytest.warns(FileWarning, match="Left out 'tags'"):
            assert columns(content(data)) == {"price": [19.99], "day": [DAY], "p.q.r": [1]}


# What holds for all


@pytest.fixture
def samples(stat):
    return WORKBOOKS | {
        "dta": written(NUMBERS.to_stata),
        "dta 118": written(NUMBERS.to_stata, version=118),
        "sas7bdat": fixture("visits.sas7bdat.gz"),
        "sav": stat("sav", NUMBERS),
        "por": stat("por", NUMBERS),
        "xpt": stat("xport", NUMBERS),
        "rds": rds(r([0.5] * 100)),
        "parquet": written(NUMBERS.to_parquet),
        "feather": written(NUMBERS.to_feather),
        "json": NUMBERS.to_json(orient="records").encode(),
    }


def test_a_file_that_is_cut_short_is_refused(samples):
    packed = [PACKERS[kind](NUMBERS.to_csv().encode() * 20) for kind in PACKERS]
    for data in [*samples.values(), *packed]:
        with pytest.raises(ValueError, match=r"(?s)no readable .*\.$"):
            opened(data[: len(data) * 2 // 3 + 1])


def test_the_limit_on_cells(samples, monkeypatch):
    monkeypatch.setattr(grids, "MOST_CELLS", 7)
    for data in [*samples.values(), NUMBERS.to_html().encode()]:
        with pytest.raises(ValueError, match="over 7 cells"):
            opened(data)


def test_a_missing_reader_is_named(samples, monkeypatch):
    for module in ("pyreadstat", "pyarrow", "pyarrow.parquet"):
        monkeypatch.setitem(sys.modules, module, None)
    for package, kinds in {"pyreadstat": "sav por xpt", "pyarrow": "parquet feather"}.items():
        for kind in kinds.split():
            with pytest.raises(ValueError, match=re.escape(f"`pip install {package}`")):
                opened(samples[kind])


def test_read_table_gives_one_table_from_every_format(stat, tmp_path):
    frame = pd.DataFrame(
        {"TOWN": ["Bonn", "Oslo", "Rome"], "N": [1.5, -99, 3], "Y": [0.5, None, 2]}
    )
    csv = frame.to_csv(index=False).encode()
    parts = {name: r(column.tolist()) for name, column in frame.items()}
    files = [
        *(pack(csv) for pack in PACKERS.values()),
        *(stat(kind, frame) for kind in ("dta", "sav", "por", "xport")),
        written(frame.to_excel, index=False),
        written(frame.to_parquet),
        written(frame.to_feather),
        frame.to_html(index=False).encode(),
        frame.to_json(orient="records", lines=True).encode(),
        gzip.compress(rds(r_frame((NA, -3), **parts))),
    ]
    for data in files:
        (tmp_path / "table.xls").write_bytes(data)
        found = read_table(tmp_path / "table.xls", missing_marks=[-99])
        pd.testing.assert_frame_equal(found, frame.replace(-99, np.nan))


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_read_table_finds_the_table_below_a_merged_title(kind):
    found = read_table(io.BytesIO(WORKBOOKS[kind]))
    assert columns(found) == {"region": ["Köln", "Köln"], "n": [1, 2.5], "day": [DAY, None]}
