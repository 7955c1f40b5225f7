"""The rules that hold the project together: paths, import directions, clean saved outputs."""

import ast
import json
import re
import shutil
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

from notebooks import NBS, ROOT, all_notebooks, directives, is_exported, read

# What each sub-package may import besides itself and `core`.
MAY_IMPORT = {
    "core": set(),
    "averaging": set(),
    "selection": set(),
    "changepoints": set(),
    "inference": {"selection"},
    "timeseries": {"changepoints"},
    "datasets": {"_data"},
    "interactive": {"", "datasets"},
}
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
        return {"api": "__init__", "index": None}[name]
    if folders[0] in ("tutorials", "studies"):
        return None
    return ".".join([*folders, "__init__" if name == "index" else name])


def imported_parts(source, package):
    """The parts of modsel that some code imports, inside functions too. "" is the top level."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{base}.{alias.name}" for alias in node.names]
    return {f"{name}.".split(".")[1] for name in names if name.split(".")[0] == "modsel"}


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


def test_import_scan_sees_every_form():
    source = """
import numpy, modsel, modsel.averaging.mallows
from . import sibling
from ..selection.subsets import search
def late():
    from modsel import datasets
"""
    assert imported_parts(source, "modsel.core") == {
        "",
        "averaging",
        "core",
        "selection",
        "datasets",
    }


@pytest.mark.parametrize(
    "path",
    sorted(ROOT.glob("modsel/*/**/*.py")),
    ids=lambda path: path.relative_to(ROOT).as_posix(),
)
def test_imports_go_one_way(path):
    package = path.relative_to(ROOT).parent.parts
    imported = imported_parts(path.read_text("utf-8"), ".".join(package))
    assert imported <= {"core", package[1], *MAY_IMPORT[package[1]]}


def test_import_loads_no_display_library():
    code = "import sys, modsel; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, check=True)
    loaded = set(run.stdout.decode().split())
    assert "modsel.core.former_estimator" in loaded
    assert not loaded & {"matplotlib", "ipywidgets", "numba", "dask"}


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
