"""The rules for notebooks: paths, readable cells, clean saved outputs."""

import ast
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from notebooks import NBS, ROOT, all_notebooks, directives, is_exported, read

MOST_CELL_LINES = 80  # of code: about two screens
PROGRESS_BAR = re.compile(r"\[[\d:]+[<,].*(it/s|s/it)")
MACHINE_PATH = re.compile(
    r"(?<![\w./-])/(?:home|Users|root|work|tmp|var|opt|usr|mnt|private)/"
    r"|\b[A-Z]:\\+Users|site-packages|ipykernel_\d+"
)

every_notebook = pytest.mark.parametrize(
    "path", all_notebooks(), ids=lambda path: path.relative_to(NBS).as_posix()
)


def module_of(path):
    """The module that a notebook at this path exports, if any."""
    *folders, name = path.relative_to(NBS).with_suffix("").parts
    if not folders:
        return "__init__" if name == "api" else None
    if folders[0] in ("tutorials", "studies"):
        return None
    return ".".join([*folders, "__init__" if name == "index" else name])


@every_notebook
def test_notebook_path_tells_its_module(path):
    cells = read(path).cells
    targets = [
        directives(cell)["default_exp"] for cell in cells if "default_exp" in directives(cell)
    ]
    exports = any(map(is_exported, cells))
    if module_of(path) is None or (path.stem == "index" and not exports):
        assert not targets and not exports
    else:
        assert targets == [module_of(path)]
        assert (ROOT / "modsel" / f"{targets[0].replace('.', '/')}.py").is_file()
        assert not any(directives(cell).get("export") for cell in cells), "exports elsewhere"


def code_lines(cell):
    """Count the lines of a cell, apart from docstrings and blank ones."""
    code = re.sub(r'""".*?"""', "", cell.source, flags=re.DOTALL)
    return sum(bool(line.strip()) for line in code.splitlines())


def defines_something(cell):
    nodes = ast.parse(cell.source).body if is_exported(cell) else []
    return any(isinstance(node, ast.FunctionDef | ast.ClassDef) for node in nodes)


@every_notebook
def test_exported_cells_are_short_and_introduced(path):
    introduced = False
    for cell in read(path).cells:
        if cell.cell_type == "markdown":
            introduced = True
        elif defines_something(cell):
            assert introduced, f"No prose above:\n{cell.source[:200]}"
            assert code_lines(cell) <= MOST_CELL_LINES, cell.source[:200]
            introduced = False


@every_notebook
def test_a_notebook_shows_its_code_at_work(path):
    cells = [cell for cell in read(path).cells if cell.cell_type == "code"]
    defining = [i for i, cell in enumerate(cells) if defines_something(cell)]
    if defining:
        assert any(not is_exported(cell) for cell in cells[defining[0] :])


@every_notebook
def test_saved_notebook_is_clean(path):
    notebook = read(path)
    assert "widgets" not in notebook.metadata
    for cell in notebook.cells:
        texts = [cell.source]
        for output in cell.get("outputs", []):
            assert output.output_type != "error" and output.get("name") != "stderr", cell.source
            data = output.get("data", {})
            assert not any("jupyter.widget" in kind for kind in data), cell.source
            assert not PROGRESS_BAR.search(data.get("text/plain", "")), cell.source
            texts += [output.get("text", ""), *(data[kind] for kind in data if kind != "image/png")]
        for text in texts:
            assert not MACHINE_PATH.search(text if isinstance(text, str) else json.dumps(text))


def test_nbdev_clean_changes_nothing(tmp_path):
    shutil.copy(ROOT / "settings.ini", tmp_path)
    shutil.copytree(NBS, tmp_path / "nbs", ignore=shutil.ignore_patterns(".*"))
    subprocess.run([Path(sys.executable).with_name("nbdev_clean")], cwd=tmp_path, check=True)
    names = [path.relative_to(ROOT) for path in all_notebooks()]
    assert [n for n in names if (tmp_path / n).read_bytes() != (ROOT / n).read_bytes()] == []
