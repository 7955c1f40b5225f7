"""The notebooks and widgets in JupyterLab, in a real browser on loopback."""

import json
import os
import subprocess
import sys
import time
from itertools import count

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import expect
from saved_text import CHAPTERS, check_current

from execute import KERNEL, needs_download
from gallery import gathered, sections
from notebooks import NBS, directives, read

OPTIONS = [
    *["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"],
    # These would reach out to the network.
    "--LabApp.news_url=None",
    "--LabApp.extension_manager=readonly",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
]
STATE = "JUPYTER_RUNTIME_DIR JUPYTER_DATA_DIR JUPYTERLAB_SETTINGS_DIR JUPYTERLAB_WORKSPACES_DIR"
PANEL = "jupyterapp.shell.currentWidget"
NUMBERS = count()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Start JupyterLab as it comes, except that it draws the cells that are out of view."""
    state = tmp_path_factory.mktemp("state")
    settings = state / "@jupyterlab/notebook-extension/tracker.jupyterlab-settings"
    settings.parent.mkdir(parents=True)
    settings.write_text('{"windowingMode": "none"}')
    environment = os.environ | dict.fromkeys(STATE.split(), str(state))
    environment.pop("TQDM_DISABLE", None)
    command = [sys.executable, "-m", "jupyterlab", *OPTIONS]
    with subprocess.Popen(command, cwd=tmp_path_factory.mktemp("lab"), env=environment) as process:
        try:
            while not list(state.glob("jpserver-*-open.html")):
                assert process.poll() is None
                time.sleep(0.1)
            yield json.loads(next(state.glob("jpserver-*.json")).read_text())
        finally:
            process.terminate()


class Lab:
    """JupyterLab in a tab, with one notebook open at a time."""

    def __init__(self, page, server):
        self.page = page
        self.name = f"notebook{next(NUMBERS)}.ipynb"
        self.path = os.path.join(server["root_dir"], self.name)
        self.outputs = page.locator(".jp-CodeCell > * > .jp-Cell-outputArea")
        page.goto(f"{server['url']}lab?reset&token={server['token']}")
        page.wait_for_function("window.jupyterapp")
        page.evaluate("async () => { await jupyterapp.restored }")

    def do(self, command, **arguments):
        """Run one of JupyterLab's commands, to its end."""
        self.page.evaluate(
            "async ([command, args]) => { await jupyterapp.commands.execute(command, args) }",
            [command, arguments],
        )

    def open(self, notebook=None):
        if notebook:
            nbformat.write(notebook, self.path)
        self.do("docmanager:open", path=self.name)
        self.page.wait_for_function(f"{PANEL}?.sessionContext?.session?.kernel?.status == 'idle'")

    def run(self, notebook):
        self.open(notebook)
        self.do("notebook:run-all-cells")

    def save(self):
        self.page.evaluate(f"{PANEL}.context.save()")
        return read(self.path)

    def close(self):
        self.page.evaluate(f"{PANEL}.dispose()")

    def shut_down(self):
        self.page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")


@pytest.fixture
def lab(page, server):
    lab = Lab(page, server)
    yield lab
    lab.shut_down()


def notebook_of(*sources):
    return new_notebook(cells=list(map(new_code_cell, sources)), metadata={"kernelspec": KERNEL})


BUSY = """\
from modsel.core.jit import kernel
from modsel.core.parallel import run_tasks

scope = {"__name__": "modsel.example"}
exec("def double(x): return 2 * x", scope)  # it has no file, so it is never cached
run_tasks(kernel(scope["double"]), [1, 2, 3], n_jobs=2, progress=True, label="Doubling")
for _ in range(60):
    run_tasks(abs, [1], progress=True)
print("Done.")"""
WAVE = """\
import numpy as np
from modsel.core.explorer import Explorer
from modsel.core.notices import note
from modsel.core.plots import subplots
from modsel.core.views import Scene, Slider

def draw(cycles):
    if cycles > 3:
        raise ValueError("<b>Too many</b> cycles.")
    note("It costs $1 or $2.")
    figure, ax = subplots(size=(6, 1.5), detached=True)
    ax.plot(np.sin(np.linspace(0, 2 * np.pi * cycles)))
    return figure, f"A wave with {cycles} cycles."

def wave(cycles):
    return Explorer(Scene(draw, cycles=Slider("Cycles", range(1, 5), cycles)))

wave(2)"""
FORM = """\
import modsel as ms
with open("steps.csv", "w") as file:
    print("level", *[10 * (i >= 15) + i % 3 for i in range(30)], sep="\\n", file=file)
ms.upload("steps.csv")"""
# Note all the text that the outputs ever hold.
WATCH = """() => {
    window.seen = new Set()
    const note = () => document.querySelectorAll('.jp-OutputArea-output').forEach(o => seen.add(o.textContent))
    new MutationObserver(note).observe(document.body, {subtree: true, childList: true, characterData: true})
}"""


def test_a_reopened_notebook_shows_the_pictures_and_nothing_else(lab, tmp_path):
    page = lab.page
    page.set_viewport_size({"width": 1200, "height": 2400})
    page.evaluate(WATCH)
    lab.run(notebook_of(BUSY, WAVE, "wave(4)", FORM))
    busy, wave, broken, form = (lab.outputs.nth(number) for number in range(4))
    seen = "\n".join(page.evaluate("[...seen]"))
    assert "Doubling" in seen and "compiling" in seen

    wave.locator(".noUi-handle").press("ArrowRight")
    form.get_by_role("combobox", name="Question").select_option("When did the series change?")
    form.get_by_role("button", name="Answer").click()
    expect(form.locator(".modsel-copy img")).to_be_attached()

    def check(stage, live):
        expect(page.locator(".modsel-live")).to_have_count(3 * live)
        expect(wave.locator("img:visible")).to_have_count(1)
        expect(form.locator("img:visible")).to_have_count(1)
        page.screenshot(path=tmp_path / f"{stage}.png")
        assert busy.inner_text().strip() == "Done."
        assert wave.inner_text().count("A wave with 3 cycles.\nNote: It costs $1 or $2.") == 1
        assert broken.inner_text().count("do not work here. <b>Too many</b> cycles.") == 1
        assert form.inner_text().count("model.summary()") == 1
        assert ("Cycles: 3" in wave.inner_text()) != live
        assert "widget" not in "".join(lab.outputs.all_inner_texts())
        assert lab.outputs.locator("img:visible").count() == 2

    check("running", live=True)
    saved = lab.save()
    assert [o.get("data") or o.get("text") for o in saved.cells[0].outputs] == [None, "Done.\n"]

    lab.close()
    lab.open()
    check("reopened on its kernel", live=True)
    page.evaluate(f"{PANEL}.sessionContext.restartKernel()")
    check("restarted", live=True)

    lab.close()
    lab.shut_down()
    lab.open()
    check("waiting for its widgets", live=False)
    # The message is on the page by now, and is hidden.
    expect(lab.outputs.filter(has_text="model not found")).to_have_count(3)
    check("reopened on a new kernel", live=False)

    lab.close()
    saved.cells[0].source += "  # this edit voids the signature"
    lab.open(saved)
    assert not page.evaluate(f"{PANEL}.model.cells.get(1).trusted")
    check("not trusted", live=False)


def test_a_bar_is_gone_after_an_interrupt_or_an_error(lab):
    endless = "from modsel.core.parallel import progress_bar\nimport time\n"
    endless += "with progress_bar(None, 'Waiting', True) as bar:\n"
    endless += "    while True:\n        time.sleep(0.01)\n        bar.update()"
    lab.open(notebook_of(endless, "unclosed = progress_bar(3, 'Waiting', True)\n1 / 0"))
    lab.page.evaluate("void jupyterapp.commands.execute('notebook:run-cell-and-select-next')")
    expect(lab.outputs.first).to_contain_text("Waiting: ")
    lab.do("notebook:interrupt-kernel")
    expect(lab.outputs.first).to_contain_text("KeyboardInterrupt")
    lab.do("notebook:run-cell")
    expect(lab.outputs.last).to_contain_text("ZeroDivisionError")
    expect(lab.outputs.filter(has_text="Waiting: ")).to_have_count(0)
    for cell in lab.save().cells:
        assert [output.get("data") for output in cell.outputs] == [{}, None]


def test_an_explorer_works_inside_other_widgets(lab):
    boxed = "import ipywidgets\nipywidgets.HBox([wave(1)])"
    caught = "out = ipywidgets.Output()\ndisplay(out)\nwith out:\n    display(wave(1))"
    lab.run(notebook_of(f"{WAVE};", boxed, caught))
    for output in (lab.outputs.nth(1), lab.outputs.nth(2)):
        output.locator(".noUi-handle").press("ArrowRight")
        expect(output).to_contain_text("A wave with 2 cycles.")
        expect(output.locator("img:visible")).to_have_count(1)
        assert output.inner_text().count("A wave with") == 1


def test_the_upload_tutorial_from_file_to_result(lab, tmp_path):
    rows = [f"{2000 + i};{10 * (i >= 15) + i % 3},5" for i in range(30)]
    (tmp_path / "mine.csv").write_text("\n".join(["Title", "", "year;<i>größe", *rows]), "utf-16")
    lab.run(read(NBS / "tutorials/03_your_data.ipynb"))
    widget = lab.page.locator(".modsel-live").first
    with lab.page.expect_file_chooser() as chooser:
        widget.get_by_role("button", name="Choose a file").click()
    chooser.value.set_files(tmp_path / "mine.csv")
    expect(widget).to_contain_text("Read 30 rows and 2 columns")
    expect(widget.get_by_role("cell", name="<i>größe")).to_be_visible()
    widget.get_by_label("Question").select_option("When did the series change?")
    widget.get_by_label("Order by").select_option("year")
    widget.get_by_role("button", name="Answer").click()
    expect(widget).to_contain_text("2015")
    expect(widget).to_contain_text("['<i>größe']")
    expect(widget.locator("img")).to_be_visible()
    widget.screenshot(path=tmp_path / "upload.png")


def test_the_form_from_an_unclear_file_to_an_interval(lab, tmp_path):
    rows = [f"0{i % 9 + 1}/04/2020,{i % 7},{'ab'[i % 2]},{3 * (i % 7) + i % 5}" for i in range(40)]
    (tmp_path / "mine.dat").write_text("\n".join(["day,$x$,<i>kind,y", *rows]))
    lab.page.set_viewport_size({"width": 1200, "height": 2400})
    lab.run(notebook_of("import modsel as ms\nms.upload()"))
    widget = lab.page.locator(".modsel-live")
    with lab.page.expect_file_chooser() as chooser:
        widget.get_by_role("button", name="Choose a file").click()
    chooser.value.set_files(tmp_path / "mine.dat")
    expect(widget.get_by_label("dayfirst")).to_be_visible()
    widget.screenshot(path=tmp_path / "unclear.png")
    widget.get_by_label("dayfirst").select_option("day first")
    expect(widget).to_contain_text("2020-04-02")
    widget.get_by_label("Question").select_option("How far off will a prediction be?")
    widget.get_by_role("button", name="Answer").click()
    expect(widget).to_contain_text("Row 1 was in the fit")
    box = widget.get_by_role("textbox").last
    box.fill("4.5", timeout=20000)
    box.press("Enter")
    expect(widget).to_contain_text("row 1 with your changes")
    expect(widget).to_contain_text("95% interval from")
    expect(widget.locator("label i, mjx-container")).to_have_count(0)
    widget.screenshot(path=tmp_path / "interval.png")


def players(cells):
    return [cell for cell in cells if "player" in directives(cell)]


def test_each_of_the_seven_analyses_has_a_player_in_a_chapter():
    analyses, _ = gathered()
    assert len(analyses) == 7
    for analysis in analyses:
        assert analysis.page in CHAPTERS
        cells = sections(read(analysis.page).cells)[analysis.heading]
        assert len(players(cells)) == 1, analysis.heading


def move(explorer, label):
    """Take the slider or menu with this label to another value."""
    name = explorer.page.locator("label").get_by_text(label, exact=True)
    control = explorer.locator(".widget-slider, .widget-dropdown").filter(has=name)
    handle = control.locator(".noUi-handle, select")
    if "slider" in control.get_attribute("class"):
        at_end = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemax")
        handle.press("ArrowLeft" if at_end else "ArrowRight")
    else:
        handle.select_option(
            index=handle.evaluate("menu => (menu.selectedIndex + 1) % menu.length")
        )


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_runs_and_its_players_move(path, lab, have_data):
    chapter = read(path)
    whole = [cell for cell in chapter.cells if cell.cell_type == "code"]
    cells = [cell for cell in whole if have_data or not needs_download(cell)]
    # The code alone: the site's tests read the prose, whose formulas are slow to set.
    lab.run(notebook_of(*(cell.source for cell in cells)))
    for saved, fresh in zip(cells, lab.save().cells, strict=True):
        faults = [o for o in fresh.outputs if o.output_type == "error" or o.get("name") == "stderr"]
        assert not faults, saved.source
        check_current(saved, fresh)
        assert saved.outputs or not any(output.get("data") for output in fresh.outputs)

    assert players(whole)
    for cell in players(cells):
        output = lab.outputs.nth(cells.index(cell))
        picture, copy = (output.locator(f".modsel-{part} img") for part in ("live", "copy"))
        shown, kept = picture.get_attribute("src"), copy.get_attribute("src")
        move(output.locator(".modsel-live"), cell.outputs[-1].metadata.player.label)
        # The widget's address is new for each picture. The copy's holds the picture itself.
        expect(picture).not_to_have_attribute("src", shown)
        expect(copy).not_to_have_attribute("src", kept)
        expect(picture).to_be_visible()
        expect(copy).to_be_hidden()

    if len(cells) < len(whole):
        pytest.skip(f"{len(whole) - len(cells)} cell(s) need downloaded data; the rest passed")
