"""No type or memory layout of the input makes a kernel compile a second time."""

import subprocess
import sys

import numba
import numpy as np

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
