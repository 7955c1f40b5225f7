"""Describe the interface and the results as JSON, and compare them with the record.

A result that was wrong is corrected by rewriting its entry alone:

    python tests/release/record.py smoothed_aicc
"""

import dataclasses
import inspect
import json
import sys
import warnings
import zlib
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
from cases import CASES

FOLDER = Path(__file__).parent
MODULES = [
    "modsel",
    *(f"modsel.{n}" for n in ("changepoints", "timeseries", "datasets", "interactive")),
]
# scikit-learn's own methods that users call. The rest of what it adds changes with its version.
INHERITED = {"fit_transform", "get_feature_names_out", "get_params", "get_support", "score"}
MOST_LISTED = 40  # a longer list is recorded by its start and its checksums
RELATIVE_ERROR = 1e-6  # other processors and libraries round differently
ABSOLUTE_ERROR = 1e-9


def signature(function):
    """List each parameter as [name, kind, default]."""
    parameters = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def describe(value):
    """Describe a public name: how it is called, and what a class offers."""
    if inspect.ismodule(value):
        return {}
    if not inspect.isclass(value):
        return {"()": signature(value)}
    if issubclass(value, Warning):
        return {"bases": [base.__name__ for base in value.__mro__]}
    ours = (base for base in value.__mro__ if base.__module__.startswith("modsel."))
    names = {n for base in ours for n in vars(base) if not n.startswith(("_", "set_"))}
    found = {"()": signature(value)}
    for name in sorted(names | {name for name in INHERITED if hasattr(value, name)}):
        member = getattr(value, name)
        found[name] = signature(member) if callable(member) and name not in INHERITED else []
    return found


def interface():
    modules = map(import_module, MODULES)
    return {
        f"{module.__name__}.{name}": describe(getattr(module, name))
        for module in modules
        for name in module.__all__
    }


def leaves(tree):
    if isinstance(tree, dict | list):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            yield from leaves(branch)
    else:
        yield tree


def shorten(items):
    """Sum up a long list so that a change to any item, or to their order, shows."""
    if len(items) <= MOST_LISTED:
        return items
    flat = list(leaves(items))
    numbers = np.array([leaf for leaf in flat if isinstance(leaf, float)])
    rest = [None if isinstance(leaf, float) else leaf for leaf in flat]
    weights = 2 + np.cos(np.arange(len(numbers)))
    return {
        "length": len(items),
        "start": items[:3],
        "sums": [float(weights @ np.maximum(sign * numbers, 0)) for sign in (1, -1)],
        "checksum": zlib.crc32(json.dumps(rest).encode()),
    }


def plain(value):
    """Turn a result into what JSON can hold, keeping the kind of each container."""
    if isinstance(value, pd.DataFrame):
        if value.shape[1] > MOST_LISTED:
            columns = {"labels": plain(value.columns), "values": plain(value.to_numpy())}
        else:
            columns = {str(label): plain(column.tolist()) for label, column in value.items()}
        return {"DataFrame": columns, "index": plain(value.index)}
    if isinstance(value, pd.Series):
        return {"Series": plain(value.tolist()), "index": plain(value.index)}
    if isinstance(value, pd.Index):
        return {"Index": plain(value.tolist())}
    if isinstance(value, np.ndarray):
        return {"array": plain(value.ravel().tolist()), "shape": list(value.shape)}
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return shorten([plain(item) for item in value])
    if isinstance(value, float | np.floating):
        return float(f"{value:.10g}") if np.isfinite(value) else str(float(value))
    if isinstance(value, np.generic):
        return value.item()
    return value if isinstance(value, int | str | None) else str(value)


def result(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a warning may be added or reworded
        return plain(CASES[name]())


def differences(recorded, now, where=""):
    """Yield each place where `now` breaks the record. It may have more keys."""
    if isinstance(recorded, dict) and isinstance(now, dict):
        for key, value in recorded.items():
            if key in now:
                yield from differences(value, now[key], f"{where}/{key}")
            else:
                yield f"{where}/{key} is gone"
    elif isinstance(recorded, list) and isinstance(now, list) and len(recorded) == len(now):
        for i, pair in enumerate(zip(recorded, now, strict=True)):
            yield from differences(*pair, f"{where}/{i}")
    elif not same_leaf(recorded, now):
        yield f"{where} was {recorded!r}, and is {now!r}"


def same_leaf(recorded, now):
    if isinstance(recorded, float) and isinstance(now, float):
        return abs(now - recorded) <= ABSOLUTE_ERROR + RELATIVE_ERROR * abs(recorded)
    return type(recorded) is type(now) and recorded == now


def broken_calls(recorded, now):
    """Yield the reasons why a call that suited the recorded parameters may fail, or differ."""
    current = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(recorded):
        if name not in current:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = current.pop(name)
        if kind == "POSITIONAL_OR_KEYWORD" and (new_place, new_kind) != (place, kind):
            yield f"{name} has moved"
        if default is not None and new_default != default:
            yield f"{name} had the default {default}, and has {new_default}"
    for name, (_, kind, default) in current.items():
        if default is None and not kind.startswith("VAR_"):
            yield f"{name} is new, and has no default"


def path_of(name):
    return FOLDER / "interface.json" if name == "interface" else FOLDER / "results" / f"{name}.json"


def read(name):
    return json.loads(path_of(name).read_text("utf-8"))


def write(name):
    """Write one entry, a line for each of its items, so that a correction is a small diff."""
    entry = interface() if name == "interface" else result(name)
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entry.items())
    path_of(name).write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        write(name)
