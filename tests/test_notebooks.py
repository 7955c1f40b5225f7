"""Every notebook runs from top to bottom in a fresh kernel."""

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_notebook

from execute import execute, needs_download, save
from notebooks import NBS, all_notebooks, read


@pytest.mark.parametrize("path", all_notebooks(), ids=lambda path: path.relative_to(NBS).as_posix())
def test_notebook_runs(path, have_data):
    saved = {cell.id: cell for cell in read(path).cells}
    for cell in execute(path, downloads=have_data).cells:
        outputs = cell.get("outputs", [])
        # A fault in a widget's callback or a warning does not stop the kernel.
        faults = [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
        assert not faults, cell.source
        if outputs and not saved[cell.id].outputs:
            pytest.fail(f"This cell's output is not saved. Run `make outputs`.\n{cell.source}")

    left_out = 0 if have_data else sum(map(needs_download, saved.values()))
    if left_out:
        pytest.skip(
            f"{path.relative_to(NBS)}: {left_out} cell(s) need downloaded data; the rest passed"
        )


def test_runner_leaves_out_flagged_cells_only_on_request(tmp_path):
    path = tmp_path / "example.ipynb"
    sources = ["import ipywidgets\nipywidgets.IntSlider(7)", "#| download\n1 / 0"]
    nbformat.write(new_notebook(cells=[new_code_cell(source) for source in sources]), path)
    with pytest.raises(CellExecutionError, match="ZeroDivisionError"):
        execute(path)

    save(execute(path, downloads=False), path)
    (cell,) = read(path).cells
    assert cell.outputs[0].data == {"text/plain": "IntSlider(value=7)"}
