"""Run notebooks, each in a fresh kernel, and optionally save their outputs."""

import argparse
import os
import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

DOWNLOAD_FLAG = re.compile(r"^#\s?\|\s*download\b", re.MULTILINE)
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def needs_download(cell: NotebookNode) -> bool:
    """Tell whether a cell carries the `#| download` flag."""
    return bool(cell.cell_type == "code" and DOWNLOAD_FLAG.search(cell.source))


def execute(path: Path, *, downloads: bool = True, full: bool = False) -> NotebookNode:
    """Run a notebook and return it with fresh outputs. `full` gives studies their large size."""
    notebook = nbformat.read(path, as_version=4)
    if not downloads:
        notebook.cells = [cell for cell in notebook.cells if not needs_download(cell)]
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        extra_arguments=["--IPKernelApp.log_level=ERROR"],
        timeout=None,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(path.parent)}},
    )
    client.execute(env={**os.environ, "MODSEL_FULL": "1" if full else "", "TQDM_DISABLE": "1"})
    return notebook


def save(notebook: NotebookNode, path: Path) -> None:
    """Write a notebook without what differs from run to run, or needs a live kernel."""
    notebook.metadata = {"kernelspec": KERNEL}
    for cell in notebook.cells:
        cell.metadata = {}
        if cell.cell_type != "code":
            continue
        cell.execution_count = None
        for output in cell.outputs:
            output.get("data", {}).pop(WIDGET_VIEW, None)
            if "execution_count" in output:
                output.execution_count = None
    nbformat.write(notebook, path)


def main() -> None:
    """Refresh the saved outputs of the notebooks named on the command line."""
    parser = argparse.ArgumentParser(description=main.__doc__)
    parser.add_argument("notebooks", nargs="+", type=Path)
    for path in parser.parse_args().notebooks:
        print(f"running {path}", flush=True)
        save(execute(path, full=True), path)


if __name__ == "__main__":
    main()
