"""`make lab` installs what readers import, and only an Intel Mac is held to older releases."""

import ast
import runpy
import subprocess
import sys
from contextlib import chdir
from importlib.metadata import packages_distributions
from types import SimpleNamespace
from unittest.mock import Mock, patch

import pytest
from IPython.core.inputtransformer2 import TransformerManager
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from saved_text import READ_AND_RUN

from notebooks import ROOT, read

INTEL_MAC = ("darwin", "x86_64")
OTHERS = [("darwin", "arm64"), ("linux", "x86_64"), ("linux", "aarch64"), ("win32", "AMD64")]
# The last release that installs from wheels on an Intel Mac, and a later one that does not.
RUN_TIME = {"numba": ("0.62.1", "0.63.0")}
JUPYTER = {"argon2-cffi-bindings": ("25.1.0", "26.2.0"), "nbconvert": ("7.17.2", "7.18.0")}
LIMITED = {None: RUN_TIME, "docs": RUN_TIME, "lab": RUN_TIME | JUPYTER, "dev": RUN_TIME | JUPYTER}


def requirements(extra, platform):
    """What setup.py asks for on a platform."""
    setuptools = SimpleNamespace(setup=Mock(), find_packages=Mock(return_value=[]))
    with chdir(ROOT), patch.dict(sys.modules, setuptools=setuptools):
        runpy.run_path("setup.py")
    declared = setuptools.setup.call_args.kwargs
    lines = declared["install_requires"] + (declared["extras_require"][extra] if extra else [])
    machine = {"sys_platform": platform[0], "platform_machine": platform[1]}
    return [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(machine)]


def allows(wanted, name, version):
    return all(version in r.specifier for r in wanted if r.name == name)


@pytest.mark.parametrize("extra", LIMITED)
@pytest.mark.parametrize("platform", [INTEL_MAC, *OTHERS], ids="-".join)
def test_only_an_intel_mac_is_held_back(extra, platform):
    wanted = requirements(extra, platform)
    for name, (last, later) in LIMITED[extra].items():
        assert allows(wanted, name, last)
        assert allows(wanted, name, later) == (platform != INTEL_MAC)


@pytest.mark.parametrize("platform", [INTEL_MAC, *OTHERS], ids="-".join)
def test_the_oldest_pins_meet_every_requirement(platform):
    printed = subprocess.check_output(["make", "-s", "oldest-pins"], cwd=ROOT, text=True)
    pins = dict(pin.split("==") for pin in printed.split())
    wanted = requirements(None, platform)
    assert set(pins) == {r.name for r in wanted}
    assert all(allows(wanted, name, version) for name, version in pins.items())


def imported_by(path):
    """The top-level modules that a notebook imports."""
    for cell in read(path).cells:
        source = (
            TransformerManager().transform_cell(cell.source) if cell.cell_type == "code" else ""
        )
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


def lacking(extra):
    """The modules that the tutorials and chapters import, and an install does not ask for."""
    wanted = requirements(extra, INTEL_MAC)
    # Dask's extras are packages of the same names, and ipywidgets needs IPython.
    names = {canonicalize_name(name) for r in wanted for name in (r.name, *r.extras)} | {"ipython"}
    packages = packages_distributions()
    modules = {module for path in READ_AND_RUN for module in imported_by(path)}
    others = modules - {"modsel", *sys.stdlib_module_names}
    return {m for m in others if names.isdisjoint(map(canonicalize_name, packages.get(m, [])))}


def test_the_lab_install_has_what_the_tutorials_and_chapters_import():
    assert lacking("lab") == set()
    assert "dask" in lacking(None)


@pytest.mark.parametrize("extra", [None, "formats", "lab", "dev"])
def test_the_optional_readers_come_with_their_extra_and_with_lab_and_dev(extra):
    names = {r.name for r in requirements(extra, INTEL_MAC)}
    assert names & {"pyarrow", "pyreadstat"} == ({"pyarrow", "pyreadstat"} if extra else set())
