"""Kernels compile once, whatever the input's type and layout, and their hot loops vectorise."""

import gc
import json
import os
import re
import subprocess
import sys
from collections import Counter
from pkgutil import resolve_name
from unittest import mock

import numba
import numpy as np
import pytest
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

import modsel as ms
from modsel.core import jit
from modsel.core.jit import kernel
from notebooks import NBS, read

SCRIPT = """
import sys
import numpy as np
import modsel as ms
from modsel.core.notices import quietly

def signatures():
    modules = [module for name, module in sys.modules.items() if name.startswith("modsel.")]
    kernels = [getattr(x, "_dispatcher", None) for m in modules for x in vars(m).values()]
    return {(k.__name__, str(s)) for k in kernels if type(k).__name__ == "CPUDispatcher" for s in k.signatures}

def fit_all(X, y):
    with quietly():
        ms.RBVS(n_splits=5).fit(X, y)
        ms.RBVS("kendall", n_splits=5).fit(X, y)
        ms.ModelConfidenceBounds("lasso", n_bootstrap=5).fit(X, y)
        ms.JackknifeAveraging().fit(X, y)
        ms.PostSelectionRegressor().fit(X, y)
        ms.NOT().fit(y)
        ms.AMAR().fit(y)

rng = np.random.default_rng(0)
X = rng.integers(100, size=(200, 6)).astype(float)
y = X[:, 0] + rng.integers(30, size=200) + 200.0 * (np.arange(200) > 99)
fit_all(X, y)
first = signatures()
assert first
locked = X.copy(), y.copy()
for array in locked:
    array.flags.writeable = False
fit_all(*locked)
fit_all(np.asfortranarray(X, dtype=np.float32), y.astype(np.int16))
fit_all(np.repeat(X, 2, axis=1)[:, ::2], np.repeat(y, 2)[::2])
fit_all(X[:, :2], y)
assert signatures() == first, signatures() - first
"""


def test_each_kernel_compiles_once():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


RECORD = """
import json, sys
from IPython import InteractiveShell
from numba.core import event

shell = InteractiveShell.instance()
with event.install_recorder("numba:compile") as recorder:
    for cell in json.load(sys.stdin):
        shell.run_cell(cell).raise_error()
functions = [step.data["dispatcher"].py_func for _, step in recorder.buffer if step.is_start]
print(json.dumps([f"{function.__module__}:{function.__name__}" for function in functions]))
"""
# These read a segment forwards and backwards, and are faster if they know which.
COMPILED_TWICE = {"modsel.changepoints.scans:_best_knot", "modsel.changepoints.scans:_best_break"}
# Parts of numba that are slow to compile: strings (for errors), sorting, and reductions of arrays.
SLOW_PARTS = ("numba.cpython.unicode", "numba.misc.", "numba.np.arraymath")


@pytest.fixture(scope="module")
def compiled_in_tour(tmp_path_factory):
    """How often each function is compiled when the tour runs from an empty cache."""
    tour = read(NBS / "tutorials" / "01_tour.ipynb")
    folder = str(tmp_path_factory.mktemp("cache"))
    run = subprocess.run(
        [sys.executable, "-c", RECORD],
        input=json.dumps([cell.source for cell in tour.cells if cell.cell_type == "code"]),
        env=os.environ | {"NUMBA_CACHE_DIR": folder, "IPYTHONDIR": folder, "MPLBACKEND": "agg"},
        capture_output=True,
        encoding="utf-8",
    )
    assert run.returncode == 0, run.stderr
    return Counter(json.loads(run.stdout.splitlines()[-1]))


def test_the_tour_compiles_no_kernel_more_often_than_it_needs(compiled_in_tour):
    ours = {name: count for name, count in compiled_in_tour.items() if name.startswith("modsel.")}
    repeated = {name: count for name, count in ours.items() if count > 1}
    assert repeated == dict.fromkeys(COMPILED_TWICE, 2)


def test_the_tour_compiles_no_slow_part_of_numba(compiled_in_tour):
    assert any(name.startswith("numba.") for name in compiled_in_tour)
    assert not [name for name in compiled_in_tour if name.startswith(SLOW_PARTS)]


def unsaved_kernels(source):
    """Define kernels as a notebook does, so that no cache can supply them."""
    exec(source, scope := {"__name__": "__main__", "kernel": kernel})
    return scope


NESTED = """
@kernel
def inner(n):
    if n < 0:
        raise ValueError("negative")
    return 2 * n

@kernel
def outer(n):
    return inner(n) + inner(1) + inner(2)
"""


@pytest.mark.parametrize("step", ["_optimize_final_module", "_finalize_final_module"])
def test_a_callee_is_translated_once_and_finished_only_in_its_caller(step):
    kernels = unsaved_kernels(NESTED)
    original = getattr(JITCodeLibrary, step)
    with mock.patch.object(JITCodeLibrary, step, autospec=True, side_effect=original) as spy:
        assert kernels["outer"](10) == 26
    assert {call.args[0].name for call in spy.call_args_list} & {"inner", "outer"} == {"outer"}
    assert len(kernels["inner"]._callee.signatures) == 1
    assert kernels["inner"](10) == 20
    with pytest.raises(ValueError, match="negative"):
        kernels["outer"](-1)


def test_kernels_still_compile_if_numba_renames_its_steps():
    jit._callee_compiler.cache_clear()
    try:
        with mock.patch.object(jit, "_SKIPPED_STEPS", ["_renamed"]):
            assert jit._callee_compiler() is Compiler
            assert unsaved_kernels(NESTED)["outer"](10) == 26
    finally:
        jit._callee_compiler.cache_clear()


@pytest.mark.parametrize("collecting", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was(collecting):
    kernels = unsaved_kernels(NESTED)
    (gc.enable if collecting else gc.disable)()
    try:
        kernels["outer"](1)
        with pytest.raises(numba.TypingError):
            kernels["outer"](None)
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


def test_other_packages_still_compile():
    ms.NOT().fit(np.repeat([0.0, 1.0], 20))
    exec("def double(x): return 2 * x", scope := {})
    assert scope["double"].__module__ is None and numba.njit(scope["double"])(2) == 4


F, F2, N = numba.float64[::1], numba.float64[:, ::1], numba.int64[::1]
FLOAT, INT = numba.float64, numba.int64
# For each hot loop: its argument types, and an instruction that must work on a whole vector.
HOT_LOOPS = {
    "averaging.sampler:_sweep": ((F2, INT, FLOAT), "fmul"),
    "changepoints.cusum:_screen": ((F, N, N, FLOAT), "fcmp"),
    "changepoints.cusum:block_strays": ((F,), "smax"),
    "changepoints.scans:_detrend": ((F, INT, F), "fmul"),
    "changepoints.moments:_fit_directly": ((F, INT), "fadd"),
    "ranking.measures:_correlate": ((F2, F, F2, FLOAT, F), "fdiv"),
    "penalized.homotopy:_drift": ((F2, F2, N, N, F, INT, F), "fmul"),
    "penalized.homotopy:_solve": ((F2, INT, F), "fmul"),
    "penalized.descent:_gradient": ((F2, F, F), "fmul"),
    "penalized.descent:_fill_gram": ((F2, F, N, INT, F2), "fmul"),
    "penalized.lad:_speeds": ((F2, F, FLOAT, F), "fmul"),
    "penalized.lad:_largest": ((N,), "smax"),
    "selection.stepwise:_dot": ((F, F), "fmul"),
}
if numba.version_info.short == (0, 61):  # its LLVM leaves this loop scalar
    del HOT_LOOPS["penalized.lad:_largest"]


def vectorises(name, signature, instruction, **overrides):
    found = resolve_name(f"modsel.{name}").dispatcher()
    options = {"fastmath": found.targetoptions.get("fastmath", False), "error_model": "numpy"}
    fresh = numba.njit(signature, **options | overrides)(
        found.py_func
    )  # cached code cannot be inspected
    return bool(re.search(rf"{instruction}.*x (double|i64)>", fresh.inspect_llvm(signature)))


@pytest.mark.parametrize("name", HOT_LOOPS)
def test_hot_loops_use_vector_registers(name):
    assert vectorises(name, *HOT_LOOPS[name])


def test_a_sum_in_strict_order_does_not_count_as_vectorised():
    assert not vectorises("selection.stepwise:_dot", (F, F), "fadd", fastmath=False)
