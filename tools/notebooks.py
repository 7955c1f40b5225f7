"""Find the notebooks, read their directives, and rewrite their Markdown for a reader."""

import re
from collections.abc import Callable
from pathlib import Path

import nbformat
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parents[1]
NBS = ROOT / "nbs"

DIRECTIVE = re.compile(r"^# ?\|[ \t]*([\w-]+):?[ \t]*(.*)\n?", re.MULTILINE)
# Code and maths come first, so that `x[i](t)` in either is not taken for a link.
LINK = re.compile(
    r"(?P<ticks>`+).+?(?P=ticks)|\$\$.+?\$\$|\$[^$\n]+\$|\]\((?P<target>[^\s)#:]+)(?=[)#\s])",
    re.DOTALL,
)
CALLOUT = re.compile(
    r"^:{3,} *\{?\.?callout-(?P<kind>\w+)(?P<options>[^\n]*)\n\s*(?:#+ (?P<heading>[^\n]*)\n)?"
    r"(?P<body>.*?)^:{3,} *$",
    re.MULTILINE | re.DOTALL,
)


def all_notebooks() -> list[Path]:
    """List the notebooks under `nbs/`, without Jupyter's checkpoints."""
    return sorted(path for path in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)


def read(path: Path) -> NotebookNode:
    """Read a notebook with its saved outputs."""
    return nbformat.read(path, as_version=4)


def directives(cell: NotebookNode) -> dict[str, str]:
    """Map the name of each `#| name value` line of a code cell to its value."""
    return dict(DIRECTIVE.findall(cell.source)) if cell.cell_type == "code" else {}


def is_exported(cell: NotebookNode) -> bool:
    """Tell whether a cell goes into a module."""
    return any(name.startswith("export") for name in directives(cell))


def visible(cell: NotebookNode) -> tuple[str, list[NotebookNode]]:
    """Return the source and outputs of a code cell that its directives leave for readers."""
    options = directives(cell)
    if "hide" in options or options.get("include") == "false":
        return "", []
    source = "" if options.get("echo") == "false" else DIRECTIVE.sub("", cell.source).strip()
    return source, [] if options.get("output") == "false" else cell.outputs


def relink(markdown: str, move: Callable[[str], str]) -> str:
    """Pass the path of every relative link through `move`."""
    return LINK.sub(lambda m: f"]({move(m['target'])}" if m["target"] else m[0], markdown)


def replace_callouts(markdown: str, render: Callable[[str, str, str], str]) -> str:
    """Replace each Quarto callout by `render(kind, title, body)`. The title may be empty."""

    def replace(match: re.Match[str]) -> str:
        option = re.search(r'title="([^"]*)"', match["options"])
        title = option[1] if option else match["heading"] or ""
        return render(match["kind"], title, match["body"].strip())

    return CALLOUT.sub(replace, markdown)
