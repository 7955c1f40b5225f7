"""The upload widget, driven from Python."""

import datetime

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import modsel as ms
from modsel.core.notices import quietly
from modsel.interactive.questions import ON_SERIES, ON_TABLES

NAMES = ["<img src=x>", "a$b^$", "größe", "it's \"\\", "<b>y"]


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
    html = widget.report.value + widget.listing.value
    assert "<img" not in html and "<b>" not in html
    with quietly():
        exec(widget.code, names := {})
    pyplot.close("all")
    assert str(names["model"].summary()) == str(widget.model.summary())
    widget.response.value = "größe"
    assert widget.model is None and widget.report.value == ""


def test_an_unclear_file_is_settled_by_a_control():
    widget = ms.upload()
    content = memoryview(b"day,x\n03/04/2020,1\n04/04/2020,2\n")
    stamp = datetime.datetime.now(datetime.UTC)
    widget.file.value = [
        {"name": "a.csv", "type": "", "size": 1, "content": content, "last_modified": stamp}
    ]
    assert "dayfirst" in widget.message.value and widget.table is None
    widget.settings["dayfirst"].value = True
    assert widget.table["day"][0].month == 4 and widget.message.value == ""
    widget.button.click()
    assert "at least one column" in widget.message.value
