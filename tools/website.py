"""Build the site with Sphinx from the notebooks' saved outputs. Any warning fails the build."""

import os
import shutil
import sys
from pathlib import Path
from typing import Any

import nbformat
import yaml
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from sphinx.cmd.build import build_main

from frames import WIDGETS, player
from notebooks import (
    NBS,
    ROOT,
    all_notebooks,
    directives,
    is_exported,
    read,
    relink,
    replace_callouts,
    visible,
)
from quotes import with_quotes
from reference import estimator_modules, reference

STAGE = ROOT / "_proc"
SITE = ROOT / "_site"
FRONT_PAGE = NBS / "index.ipynb"


def staged(path: Path) -> Path:
    """Give a file's place among Sphinx's sources, where `nbs/` is the top folder."""
    return STAGE / path.relative_to(NBS if path.is_relative_to(NBS) else ROOT)


def reading_order(pages: list[Path]) -> list[Path]:
    """Put a folder's index first, then what it links, then the pages of public estimators."""
    index = [page for page in pages if page.name == "index.ipynb"]
    text = "".join(cell.source for page in index for cell in read(page).cells)
    linked = [page for page in pages if f"({page.name}" in text]
    linked.sort(key=lambda page: text.index(f"({page.name}"))
    homes = (
        NBS.joinpath(*name.split(".")[1:]).with_suffix(".ipynb") for name in estimator_modules()
    )
    return list(
        dict.fromkeys([*index, *linked, *(page for page in homes if page in pages), *pages])
    )


def sections(sidebar: list[Any]) -> dict[str, list[Path]]:
    """List the pages of each section of the Quarto sidebar."""
    found = {}
    for item in sidebar:
        if isinstance(item, dict):
            globs = [item["contents"]] if isinstance(item["contents"], str) else item["contents"]
            pages = [page for glob in globs for page in sorted(ROOT.glob(glob))]
            found[item["section"]] = reading_order(list(dict.fromkeys(pages)))
    return found


def toctree(caption: str, pages: list[Path]) -> str:
    """Write one section of the sidebar."""
    names = [staged(page).relative_to(STAGE).with_suffix("").as_posix() for page in pages]
    return "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", "", *names, "```"])


def admonition(kind: str, title: str, body: str) -> str:
    """Write a callout in MyST's syntax."""
    return f":::{{admonition}} {title or kind.capitalize()}\n:class: {kind}\n\n{body}\n:::"


def prose(markdown: str, page: Path, pages: set[Path]) -> str:
    """Adapt Markdown to MyST. A linked file that is not a page is offered as a download."""

    def move(target: str) -> str:
        path = (page.parent / target).resolve()
        if not path.is_file():
            return target  # Sphinx reports it, with the page and the line
        if path in pages:
            return os.path.relpath(staged(path), staged(page).parent)
        link = os.path.relpath(path, staged(page).parent)
        return link if path.suffix in {".png", ".svg"} else f"path:{link}"

    return replace_callouts(relink(markdown, move), admonition)


def present(cell: NotebookNode) -> bool:
    """Apply a code cell's directives, fold it if exported, and tell whether anything is left."""
    folded = is_exported(cell) or directives(cell).get("code-fold") == "true"
    cell.source, cell.outputs = visible(cell)
    cell.metadata = {"tags": ["remove-input"] if not cell.source else ["hide-input"] * folded}
    if folded and cell.source:
        label = fold_label(cell.source)
        cell.metadata["mystnb"] = {"code_prompt_show": label, "code_prompt_hide": label}
    shown = bool(cell.source or cell.outputs)
    cell.source = cell.source or "pass"  # myst-nb drops an empty cell, outputs and all
    return shown


def fold_label(source: str) -> str:
    """Name what a folded cell defines."""
    heads = (line.split()[1] for line in source.splitlines() if line.startswith(("def ", "class ")))
    names = [head.split("(")[0].rstrip(":") for head in heads]
    if names:
        return f"Source of {', '.join(names)}"
    return "Imports" if source.startswith(("import ", "from ")) else "Source"


def stage(page: Path, pages: set[Path], appendix: str) -> None:
    """Write the copy of a page that Sphinx reads, with `appendix` at its end."""
    staged(page).parent.mkdir(parents=True, exist_ok=True)
    if page.suffix == ".md":
        staged(page).write_text(prose(page.read_text("utf-8"), page, pages), "utf-8")
        return
    notebook = read(page)
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    cells = with_quotes(notebook.cells, page)
    notebook.cells = [cell for cell in cells if cell.cell_type != "code" or present(cell)]
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = prose(cell.source, page, pages)
    if appendix:
        notebook.cells.append(new_markdown_cell(appendix))
    nbformat.write(notebook, staged(page))


def main() -> None:
    """Build `_site/` afresh."""
    website = yaml.safe_load((ROOT / "_quarto.yml").read_text("utf-8"))["website"]
    sidebar = sections(website["sidebar"]["contents"])
    pages = {FRONT_PAGE}.union(*sidebar.values())
    if unlisted := [str(path.relative_to(ROOT)) for path in all_notebooks() if path not in pages]:
        sys.exit(f"Add a section to the sidebar in _quarto.yml for {', '.join(unlisted)}.")

    appendices = {
        FRONT_PAGE: "\n\n".join(toctree(*section) for section in sidebar.items()),
        NBS / "api.ipynb": reference(),
    }
    for folder in (STAGE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    for name in WIDGETS:
        appendices[NBS / f"{name}.ipynb"] = player(name, STAGE / ".html/_frames")
    for page in pages:
        stage(page, pages, appendices.get(page, ""))

    options = ["--quiet", "--fail-on-warning"]
    options += [f"--define={name}={website['title']}" for name in ("project", "html_title")]
    options += ["--conf-dir", str(ROOT / "tools/sphinx"), "--doctree-dir", str(STAGE / ".doctrees")]
    if build_main([*options, str(STAGE), str(STAGE / ".html")]):
        sys.exit("The site did not build cleanly: see the messages above.")
    (STAGE / ".html").rename(SITE)
    print("Open _site/index.html")


if __name__ == "__main__":
    main()
