"""Imports go one way, and each of the five ideas is the only place that knows its subject."""

import ast
import re
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest

from notebooks import ROOT

# What each sub-package may import besides itself and `core`.
METHODS = {
    "averaging": {"regression", "penalized"},
    "selection": {"regression"},
    "penalized": {"regression"},
    "ranking": {"regression", "penalized"},
    "inference": {"regression", "selection", "penalized"},
    "changepoints": set(),
    "timeseries": {"changepoints"},
}
MAY_IMPORT = METHODS | {
    "core": set(),
    "regression": set(),
    "files": set(),
    "datasets": {"_data"},
    "interactive": {"files", *METHODS},
}
SMALLEST_INLINE = 1e-3  # a smaller number is a tolerance, and needs a name


def name_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


PATHS = {name_of(p): p for p in sorted(ROOT.glob("modsel/**/*.py")) if p.stem != "_modidx"}
SOURCES = {name: path.read_text("utf-8") for name, path in PATHS.items()}


def imported_modules(source, package):
    """The files of modsel that some code imports, inside functions and for types too."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            members = (f"{base}.{alias.name}" for alias in node.names)
            names += [member if member in PATHS else base for member in members]
    return {name for name in names if name.split(".")[0] == "modsel"}


IMPORTS = {
    name: imported_modules(SOURCES[name], name_of(path.parent / "__init__.py"))
    for name, path in PATHS.items()
}


def folder_of(module):
    return f"{module}.".split(".")[1]


def reached_from(module):
    found, waiting = set(), [module]
    while waiting:
        fresh = IMPORTS.get(waiting.pop(), set()) - found
        found |= fresh
        waiting += fresh
    return found


def modules_with(pattern):
    return {name for name, source in SOURCES.items() if re.search(pattern, source)}


def test_the_import_scan_sees_every_form():
    source = """
import numpy, modsel.averaging.mallows
from . import rows
from ..selection.subsets import SubsetSelector
def late():
    from modsel import NOT
"""
    expected = {"", ".averaging.mallows", ".core.rows", ".selection.subsets"}
    assert imported_modules(source, "modsel.core") == {f"modsel{name}" for name in expected}


@pytest.mark.parametrize("module", [name for name in PATHS if name != "modsel"])
def test_imports_go_one_way_between_folders(module):
    folder = folder_of(module)
    assert set(map(folder_of, IMPORTS[module])) <= {"core", folder, *MAY_IMPORT[folder]}


def test_no_files_import_each_other():
    TopologicalSorter(IMPORTS).prepare()
    with pytest.raises(CycleError):
        TopologicalSorter(IMPORTS | {"modsel.core.arrays": {"modsel.core.design"}}).prepare()


def test_views_import_no_estimator():
    views = [name for name in PATHS if name.endswith("views")]
    assert len(views) > len(METHODS)
    assert [name for name in views if "modsel.core.estimator" in reached_from(name)] == []


def test_only_views_draw_or_report():
    displaying = modules_with(r"core\.plots|ipywidgets|\bSummary\(|matplotlib(?!\.axes)")
    in_methods = {name for name in displaying if folder_of(name) in {*METHODS, "regression"}}
    assert in_methods and all(name.endswith("views") for name in in_methods), in_methods


def test_only_rows_draws_row_numbers():
    drawing = modules_with(r"\.(permutation|permuted|shuffle|choice)\(|\.integers\((n|len)\b")
    assert {name for name in drawing if folder_of(name) != "datasets"} == {"modsel.core.rows"}


def test_only_the_fitter_factors_a_regression():
    assert modules_with(r"(?<!def )reduce_rows\(") == {"modsel.regression.least_squares"}


@pytest.mark.parametrize("module", PATHS)
def test_tolerances_have_names(module):
    functions = [n for n in ast.walk(ast.parse(SOURCES[module])) if isinstance(n, ast.FunctionDef)]
    constants = [
        n for function in functions for n in ast.walk(function) if isinstance(n, ast.Constant)
    ]
    numbers = [(node.lineno, node.value) for node in constants if isinstance(node.value, float)]
    assert [(line, value) for line, value in numbers if 0 < value <= SMALLEST_INLINE] == []


def test_import_loads_no_display_library():
    code = "import sys, modsel; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, check=True)
    loaded = set(run.stdout.decode().split())
    assert "modsel.core.estimator" in loaded
    assert not loaded & {"matplotlib", "ipywidgets", "numba", "dask"}
