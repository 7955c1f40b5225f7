"""Kernels compile once, whatever the input's type and layout, and their hot loops vectorise."""

import re
import subprocess
import sys
from pkgutil import resolve_name

import numba
import numpy as np
import pytest

import modsel as ms

SCRIPT = """
import sys
import numpy as np
import modsel as ms
from modsel.core.notices import quietly

def signatures():
    modules = [module for name, module in sys.modules.items() if name.startswith("modsel.")]
    kernels = [getattr(x, "_dispatcher", x) for m in modules for x in vars(m).values()]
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
    "ranking.measures:_correlate": ((F2, F, F2, INT, F), "fdiv"),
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
    found = resolve_name(f"modsel.{name}")
    found = found.dispatcher() if hasattr(found, "dispatcher") else found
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
