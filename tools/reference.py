"""Write the API reference from the `__all__` of modsel and of each sub-package."""

import inspect
import pkgutil
from importlib import import_module
from types import ModuleType

import modsel

# scikit-learn's methods that belong in a user's reference. The rest is its plumbing.
INHERITED = {"get_support", "transform"}


def public_modules() -> list[ModuleType]:
    """List modsel and the sub-packages that export something."""
    found = pkgutil.iter_modules(modsel.__path__, "modsel.")
    packages = [import_module(package.name) for package in found if package.ispkg]
    return [modsel, *(package for package in packages if getattr(package, "__all__", None))]


def estimator_modules() -> list[str]:
    """Name the modules that define the public estimators, in the order of `modsel.__all__`."""
    values = (getattr(modsel, name) for name in modsel.__all__)
    return [value.__module__ for value in values if hasattr(value, "fit")]


def members(cls: type) -> list[str]:
    """List the public methods and properties that modsel gives a class, `fit` first."""
    ours = (base for base in cls.__mro__ if base.__module__.startswith("modsel."))
    names = {name for base in ours for name in vars(base)} | INHERITED
    kept = [
        name
        for name in names
        if not name.startswith(("_", "set_"))
        and (callable(member := getattr(cls, name, None)) or isinstance(member, property))
    ]
    return sorted(kept, key=lambda name: (name != "fit", name))


def entry(path: str, value: object) -> str:
    """Write the autodoc directive for one public name."""
    if not inspect.isclass(value):
        return f".. auto{'function' if callable(value) else 'data'}:: {path}"
    if issubclass(value, BaseException):
        return f".. autoexception:: {path}\n   :show-inheritance:"
    methods = (f"   .. auto{_kind(value, name)}:: {name}" for name in members(value))
    return "\n\n".join([f".. autoclass:: {path}", *methods])


def _kind(cls: type, name: str) -> str:
    return "property" if isinstance(getattr(cls, name), property) else "method"


def reference() -> str:
    """Return the reference as Markdown. An object is described under its shortest path."""
    homes: dict[int, str] = {}
    blocks = []
    for module in public_modules():
        entries, aliases = [], []
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.ismodule(value) or name.startswith("_"):
                continue
            home = homes.setdefault(id(value), path)
            if home == path:
                entries.append(f"````{{eval-rst}}\n{entry(path, value)}\n````")
            else:
                aliases.append(f"{{py:obj}}`~{home}`")
        blocks.append(f"## `{module.__name__}`")
        if aliases:
            blocks.append(f"Described above, and exported here too: {', '.join(aliases)}.")
        blocks += entries
    return "\n\n".join(blocks)
