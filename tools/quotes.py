"""Quote a section of one notebook, with its saved outputs, on another's page.

A Markdown cell asks for that with `<!-- quote path.ipynb: Start of the heading -->`.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from notebooks import read, relink, visible

QUOTE = re.compile(r"<!-- quote (\S+): (.+?) -->")
HEADING = re.compile(r"^(?=#+ )", re.MULTILINE)


def pieces(path: Path) -> Iterator[NotebookNode]:
    """List a notebook's outputs and prose, with a new cell at each heading."""
    for cell in read(path).cells:
        if cell.cell_type == "markdown":
            yield from map(new_markdown_cell, filter(None, HEADING.split(cell.source)))
        elif outputs := visible(cell)[1]:
            yield new_code_cell(outputs=outputs)


def section(path: Path, heading: str, page: Path) -> list[NotebookNode]:
    """Take what lies between a heading and the next, with links that work from `page`."""
    found, inside = [], False
    for cell in pieces(path):
        if cell.source.startswith("#"):
            if inside:
                break
            inside = cell.source.lstrip("# ").startswith(heading)
            cell.source = cell.source.partition("\n")[2]
        if inside:
            cell.source = relink(
                cell.source, lambda to: os.path.relpath(path.parent / to, page.parent)
            )
            found.append(cell)
    if not any(cell.cell_type == "code" for cell in found):
        raise ValueError(f"{page.name} quotes {heading!r}, but {path.name} has no such results.")
    return found


def with_quotes(cells: list[NotebookNode], page: Path) -> list[NotebookNode]:
    """Follow each cell by the sections that it quotes."""
    result = []
    for cell in cells:
        result.append(cell)
        for target, heading in QUOTE.findall(cell.source):
            result += section((page.parent / target).resolve(), heading, page)
    return result
