"""The notebooks run, and the assertions in them hold."""

from pathlib import Path

import nbclient
import nbformat
import pytest

ROOT = Path(__file__).parents[2]
# Those of earlier releases too, where they differ from today's.
FOUND = [*sorted(ROOT.glob("tests/released/*/*.ipynb")), *sorted(ROOT.glob("notebooks/*.ipynb"))]
NOTEBOOKS = list({path.read_bytes(): path for path in FOUND}.values())


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs_and_draws_a_plot(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in data for data in outputs)
