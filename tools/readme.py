"""Turn the front page, with its saved outputs, into README.md and the pictures that it links."""

import base64
import posixpath
import textwrap
from pathlib import Path

from nbformat import NotebookNode

from notebooks import relink, replace_callouts, visible

PICTURES = Path("nbs/index_files")
NOTICE = "<!-- Written by `make export` from nbs/index.ipynb. Edit that notebook. -->"


def alert(kind: str, title: str, body: str) -> str:
    """Write a callout as the quotation that GitHub shows as an alert."""
    text = f"[!{kind.upper()}]\n" + (f"**{title}**\n\n" if title else "") + body
    return "\n".join(f"> {line}".rstrip() for line in text.splitlines())


def prose(markdown: str) -> str:
    """Adapt a Markdown cell to the top folder."""
    moved = relink(markdown, lambda target: posixpath.normpath(f"nbs/{target}"))
    return replace_callouts(moved, alert)


def fenced(language: str, text: str) -> str:
    """Put text in a code block."""
    lines = (line.rstrip() for line in textwrap.dedent(text).strip("\n").splitlines())
    return "\n".join([f"```{language}", *lines, "```"])


def output_block(output: NotebookNode, pictures: dict[Path, bytes]) -> str:
    """Write an output as Markdown. A picture is added to `pictures` and linked."""
    data = output.get("data", {})
    if "image/png" in data:
        number = len(pictures) + 1
        path = PICTURES / f"figure-{number}.png"
        pictures[path] = base64.b64decode(data["image/png"])
        return f"![Figure {number}, drawn by the code above]({path.as_posix()})"
    if "text/markdown" in data:
        return prose(data["text/markdown"])
    return fenced("text", output.get("text") or data.get("text/plain", ""))


def readme_files(notebook: NotebookNode) -> dict[Path, bytes]:
    """Return the contents of README.md and its pictures, by path from the top folder."""
    blocks = [NOTICE]
    pictures: dict[Path, bytes] = {}
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            blocks.append(prose(cell.source))
        elif cell.cell_type == "code":
            source, outputs = visible(cell)
            if source:
                blocks.append(fenced("python", source))
            blocks += [output_block(output, pictures) for output in outputs]
    return {Path("README.md"): ("\n\n".join(blocks) + "\n").encode(), **pictures}
