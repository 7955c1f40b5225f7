"""The upload widget, driven from Python."""

import ast
import datetime
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import modsel as ms
from modsel.core.notices import quietly
from modsel.interactive import form
from modsel.interactive.questions import ON_SERIES, ON_TABLES, QUESTIONS
from modsel.interactive.settings import mentions

NAMES = ["<img src=x>", "a$b^$", "größe", "it's \"\\", "<b>y"]
PACKAGE = Path(ms.__file__).parent
INPUTS = sorted(p for p in (Path(__file__).parent / "inputs").glob("*.*") if p.stem != "expected")
BOUNDS, SUBSET, RANKING, _, PREDICTION = ON_TABLES


@pytest.mark.parametrize("question", [*ON_TABLES, *ON_SERIES])
def test_the_code_repeats_the_answer(question, tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(150, 5)), columns=NAMES)
    table[NAMES[-1]] += 2 * table[NAMES[0]]
    table.insert(0, "day", pd.date_range("2020", periods=150)[::-1])
    table.to_csv(tmp_path / "mine.csv", index=False)
    widget = ms.upload(tmp_path / "mine.csv")
    widget.question.value = question
    widget.button.click()

    assert widget.message.value == "" and bytes(widget.picture.value).startswith(b"\x89PNG")
    html = widget.report.value + widget.listing.value + widget.preview.value
    assert "<img" not in html and "<b>" not in html
    still = widget._repr_mimebundle_()["text/html"]
    assert widget.report.value in still and widget.listing.value in still and question in still
    assert "<img src=x" not in still and "<b>" not in still
    with quietly():
        exec(widget.code, names := {})
    pyplot.close("all")
    assert str(names["model"].summary()) == str(widget.model.summary())
    widget.response.value = "größe"
    assert widget.model is None and widget.report.value == ""


def send(widget, text):
    content = memoryview(text.encode() if isinstance(text, str) else text)
    stamp = datetime.datetime.now(datetime.UTC)
    widget.file.value = [
        {"name": "a.csv", "type": "", "size": 1, "content": content, "last_modified": stamp}
    ]


def test_an_unclear_file_is_settled_by_a_control():
    send(widget := ms.upload(), "day,x\n03/04/2020,1\n04/04/2020,2\n")
    assert "dayfirst" in widget.message.value and widget.table is None
    widget.settings["dayfirst"].value = True
    assert widget.table["day"][0].month == 4 and widget.message.value == ""
    widget.button.click()
    assert "at least one column" in widget.message.value
    send(widget, "day,x\n05/06/2020,1\n05/07/2020,2\n")
    assert "dayfirst" in widget.message.value and widget.table is None


def test_a_series_is_ordered_only_by_another_column_of_dates_or_numbers():
    send(widget := ms.upload(), "month,year,x\nJan,2001,1\nFeb,2002,5\nMar,2003,2\n")
    assert [label for label, _ in widget.dates.options] == ["the file's order", "year", "x"]
    widget.question.value, widget.dates.value = next(iter(ON_SERIES)), "x"
    widget.button.click()
    assert "another column" in widget.message.value


def messages(*patterns):
    """Join the strings of some modules, less their docstrings."""
    paths = [path for pattern in patterns for path in PACKAGE.glob(f"{pattern}.py")]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = [n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings]
    return "\n".join(text for text in texts if isinstance(text, str))


def test_each_argument_in_the_readers_messages_has_a_control():
    # An argument inside brackets belongs to another function, such as pandas.to_datetime.
    named = set(re.findall(r"\b([a-z_]{2,})=", re.sub(r"\w\(.*?\)", "", messages("files/*"))))
    named -= {"orient"}  # this is for pandas, when it writes JSON
    arguments = set(inspect.signature(ms.read_table).parameters) - {"source"}
    assert {"sep", "missing_marks"} <= named <= set(ms.upload().settings) == arguments


# Where each estimator's messages are, and the arguments that come up only after a choice that the
# form does not offer, or in a method that it does not call.
ADVICE = {
    ms.ModelConfidenceBounds: (["inference/[bm]*"], {"search"}),
    ms.SubsetSelector: (["selection/*"], {"candidates"}),
    ms.RBVS: (["ranking/*"], {"measure", "n_nonzero"}),
    ms.JackknifeAveraging: (["averaging/[afgj]*"], {"candidates", "grid"}),
    ms.PostSelectionRegressor: (["inference/p*", "regression/candidates"], {"criterion"}),
    ms.NOT: (
        ["changepoints/*"],
        {"intervals", "n_intervals", "max_changepoints", "noise", "threshold"},
    ),
    ms.AMAR: (["timeseries/*"], set()),
}


@pytest.mark.parametrize("question", QUESTIONS.values(), ids=lambda q: q.estimator.__name__)
def test_each_argument_that_an_estimator_advises_has_a_control(question):
    modules, out_of_reach = ADVICE[question.estimator]
    text = messages("core/columns", *modules)
    named = {name for name in question.estimator().get_params() if mentions(text, name)}
    assert named - set(question.settings) == out_of_reach


def answered(table, question=SUBSET):
    send(widget := ms.upload(), table.to_csv(index=False))
    widget.question.value = question
    widget.button.click()
    return widget


def test_counts_with_an_exposure_and_clusters(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=150), "z": rng.normal(size=150)})
    table[NAMES[3]], table["site"] = rng.uniform(0.5, 3, 150), np.arange(150) // 5
    table["y"] = rng.poisson(table[NAMES[3]] * np.exp(table["x"]))
    table.to_csv(tmp_path / "mine.csv", index=False)
    widget = ms.upload(tmp_path / "mine.csv")
    widget.question.value = SUBSET
    widget.button.click()
    assert widget.options.controls["family"].layout.border is not None
    widget.options.controls["family"].value = "poisson"
    widget.fields.controls["offset"].label = f"log of {NAMES[3]}"
    widget.fields.controls["clusters"].label = "site"
    widget.button.click()
    assert widget.model is None and widget.options.controls["criterion"].layout.border is not None
    widget.options.controls["criterion"].value = "loo"
    widget.button.click()
    assert list(widget.model.feature_names_in_) == ["x", "z"]
    assert widget.model.coef_[0] == pytest.approx(1, abs=0.15)
    with quietly():
        exec(widget.code, names := {})
    pyplot.close("all")
    assert str(names["model"].summary()) == str(widget.model.summary())


def test_rows_without_exposure_are_left_out_and_counted(tmp_path):
    X, y = ms.datasets.load_ships()
    X.join(y).to_csv(tmp_path / "ships.csv", index=False)
    widget = ms.upload(tmp_path / "ships.csv")
    widget.question.value = SUBSET
    widget.options.controls["family"].value = "poisson"
    widget.fields.controls["offset"].label = "log of service"
    widget.button.click()
    assert widget.model.n_dropped_ == 6 and "Dropped 6 of 40 rows" in widget.report.value


def made_up(n=60):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=n), "kind": rng.choice(["<a>", "b"], n)})
    return table.assign(y=3 * table["x"] + 2 * (table["kind"] == "b") + rng.normal(size=n))


def test_a_message_unfolds_its_control_and_the_next_file_starts_afresh():
    send(widget := ms.upload(), "a,b\n1,7\n2,8\n3,9\n")
    assert widget.reading.selected_index is None
    widget.settings["missing_marks"].value = "7; 8"
    assert widget.table[
        "b"
    ].isna().sum() == 2 and "missing_marks=['7', '8']" in widget.status.value.replace("&#x27;", "'")
    widget.options.controls["bootstrap"].value = "wild"
    send(widget, "day,b\n03/04/2020,7\n04/04/2020,8\n")
    marked = [name for name, control in widget.settings.items() if control.layout.border_top]
    assert widget.reading.selected_index == 0 and marked == ["dayfirst"]
    assert widget.reading.arguments() == {} and "bootstrap" not in widget.options.arguments()
    assert widget.preview.value == ""


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("header", "none", None),
        ("header", "1, 2", [1, 2]),
        ("skip_rows", "2", 2),
        ("skip_rows", "[2]", [2]),
        ("table", "'2020'", "2020"),
        ("sheet", "2020", "2020"),
        ("sep", "tab", "\t"),
        ("sep", r"'\n'", "\n"),
        ("sep", " ", " "),
        ("missing_marks", "[-99,-999]", ["-99", "-999"]),
        ("missing_marks", "[x]", ["[x]"]),
        ("text", "'a, b'", ["a, b"]),
    ],
)
def test_typed_settings(name, typed, value):
    widget = ms.upload()
    widget.settings[name].value = typed
    assert widget.reading.arguments() == {name: value}


def test_the_advice_of_a_fit_can_be_followed():
    table = made_up(200)
    table["y"] += np.exp(1.5 * table["x"]) * np.random.default_rng(1).normal(size=200)
    widget = answered(table, BOUNDS)
    assert widget.options.selected_index == 0 and "bootstrap=&quot;wild" in widget.report.value
    widget.options.controls["bootstrap"].value = "wild"
    assert widget.model is None
    widget.button.click()
    assert "bootstrap='wild'" in widget.code and "bootstrap=&quot;wild" not in widget.report.value


def test_a_counter_is_not_picked_at_first_and_is_flagged_if_it_is():
    widget = answered(made_up().sort_values("y").assign(id=range(60)))
    assert widget.response.value == "y" and widget.model.selected_ == ["x", "kind"]
    assert "number the rows: id" in widget.status.value
    widget.columns.value = ["x", "id"]
    widget.button.click()
    assert "numbered by" in widget.report.value


@pytest.mark.parametrize("interval", ["leeb", "cv"])
def test_the_interval_is_that_of_the_row_as_edited(interval, tmp_path, monkeypatch):
    table = made_up()
    table.loc[9, "x"] = np.nan
    widget = answered(table, PREDICTION)
    widget.options.controls["interval"].value = interval
    widget.button.click()
    panel = widget.prediction
    assert "Row 1 was in the fit" in panel.text.value
    panel.row.value = 10
    assert "gap in column" in panel.text.value and "predict_interval" not in widget.code
    panel.editors["x"].value = "one"
    assert "must be a number" in panel.text.value
    panel.editors["x"].value = "9"
    panel.editors["kind"].value = "<a>"
    panel.level.value = 0.8
    row = pd.DataFrame({"x": [9], "kind": ["<a>"]})
    ((lower, upper),) = widget.model.predict_interval(row, 0.8)
    assert lower < 27 < upper
    assert f"80% interval from {lower:.2f} to {upper:.2f}" in panel.text.value
    assert "in the fit" not in panel.text.value and "beyond the fitted rows" in panel.text.value
    assert "<a>" not in widget._repr_mimebundle_()["text/html"]

    monkeypatch.chdir(tmp_path)
    table.to_csv("a.csv", index=False)
    with quietly():
        exec(widget.code, names := {})
    pyplot.close("all")
    np.testing.assert_allclose(names["interval"], [[lower, upper]])


def test_a_row_that_lacks_only_its_response_is_predicted_first():
    table = made_up(30)
    table.loc[20, "y"] = np.nan
    widget = answered(table, PREDICTION)
    assert "Row 21 was not in the fit" in widget.prediction.text.value
    widget.options.controls["interval"].value = "cv"
    widget.button.click()
    widget.prediction.level.value = 0.99
    assert "too few for a 99% interval" in widget.prediction.text.value


@pytest.mark.parametrize("question", [PREDICTION, *ON_SERIES])
@pytest.mark.parametrize("order", ["day", ""])
def test_categories_zones_and_a_shuffled_index(question, order, monkeypatch):
    table = made_up().astype({"kind": "category"}).set_axis(range(60, 0, -1))
    table["day"] = pd.date_range("2024-03-01", periods=60, tz="Asia/Tokyo")
    widget = ms.upload()
    monkeypatch.setattr(form, "read_table", lambda source: table)
    send(widget, "")
    for shown in ("category", "date, Asia/Tokyo", "2024-03-01", "index"):
        assert shown in widget.preview.value
    assert (widget.response.value, widget.dates.value) == ("y", "day")
    widget.question.value, widget.dates.value = question, order
    widget.button.click()
    assert widget.message.value == "" and widget.model is not None


def test_a_wide_table_is_cut_in_the_preview_and_the_code():
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 200))).add_prefix("g")
    widget = answered(wide, PREDICTION)
    assert "188 more" in widget.preview.value and "g199" in widget.preview.value
    assert "g100" not in widget.preview.value and widget.options.selected_index == 0
    widget.options.controls["candidates"].value = "forward"
    widget.button.click()
    assert "X = table.drop(columns=['g199'])" in widget.code
    assert "187 more variables" in widget.prediction.text.value


def test_with_thousands_of_columns_the_list_picks_those_to_leave_out():
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 2100))).add_prefix("g")
    widget = answered(wide.assign(id=range(12)), RANKING)
    assert (widget.columns.description, widget.columns.value) == ("Leave out", ("id",))
    assert "X = table.drop(columns=['g2099', 'id'])" in widget.code


@pytest.mark.parametrize(
    "name", ["a.dta", "a.parquet", "a.html", "a.json", "a.csv.gz", "a.csv.zip"]
)
def test_the_content_tells_the_format(name, tmp_path):
    path = tmp_path / name
    kind = path.suffixes[0][1:].replace("dta", "stata")
    getattr(made_up().astype({"kind": "category"}), f"to_{kind}")(path)
    send(widget := ms.upload(), path.read_bytes())
    widget.question.value = PREDICTION
    widget.button.click()
    assert widget.model.selected_ == ["x", "kind"]
    assert "95% interval from" in widget.prediction.text.value


@pytest.mark.parametrize("path", INPUTS, ids=lambda path: path.name)
def test_a_published_file_is_shown_or_its_remedy_is(path):
    send(widget := ms.upload(), path.read_bytes())
    assert widget.file.accept == ""
    if widget.table is None:
        assert widget.message.value and widget.reading.selected_index == 0
    else:
        with quietly():
            pd.testing.assert_frame_equal(widget.table, ms.read_table(path))
        widget.question.value = SUBSET
        widget.button.click()
        assert "identifier" not in widget.message.value
        assert widget.preview.value and bool(widget.report.value) != bool(widget.message.value)
