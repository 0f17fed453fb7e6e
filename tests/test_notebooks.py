"""The notebooks' cells run in this process, where the libraries and loops are loaded already."""

import ast
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest

from .families import IS_FULL

NOTEBOOKS = sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb"))
# The tour always runs, and so do the two that take under a second.
RUN = [path for path in NOTEBOOKS if IS_FULL or path.name.startswith(("1-", "6-", "7-"))]


def stored_pictures(cell):
    return sum("image/png" in output.get("data", {}) for output in cell.outputs)


def run_cell(source, namespace):
    """Run a cell as Jupyter would, and return the number of figures that it leaves to be shown."""
    # This mode also prints the value of an expression, so its repr is tested.
    exec(compile(ast.Interactive(ast.parse(source).body), "<cell>", "single"), namespace)
    figures = [plt.figure(number) for number in plt.get_fignums()]
    for figure in figures:
        figure.draw_without_rendering()
    plt.close("all")
    return len(figures)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_is_stored_with_pictures_and_without_warnings(path):
    notebook = nbformat.read(path, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    texts = [output.get("text", "") for cell in cells for output in cell.outputs]
    assert not [text for text in texts if "Warning" in text]
    assert "widgets" not in notebook.metadata, "run it again, now that the loops are compiled"
    assert sum(map(stored_pictures, cells)) > 0


@pytest.mark.parametrize("path", RUN, ids=lambda path: path.stem)
def test_it_runs_and_draws_its_stored_pictures(path, tmp_path, monkeypatch):
    monkeypatch.setenv("SPARSIFY_QUICK", "1")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    plt.close("all")
    namespace = {"__name__": "__main__"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # Jupyter hides these too, unless the cell itself is at fault.
        for category in DeprecationWarning, PendingDeprecationWarning, ResourceWarning:
            warnings.simplefilter("ignore", category)
        warnings.filterwarnings("always", category=DeprecationWarning, module="__main__")
        for cell in nbformat.read(path, as_version=4).cells:
            if cell.cell_type == "code":
                assert run_cell(cell.source, namespace) == stored_pictures(cell), cell.source
    assert not [str(warning.message) for warning in caught]
