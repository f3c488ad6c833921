"""The manual's notebook, in a real kernel."""

import ast
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest
from scipy import special

NOTEBOOK = Path(__file__).parents[3] / "docs" / "notebook.ipynb"


def exact_pf():
    """The load's tail, integrated over temperature and strength by Gauss and Hermite's rule."""
    nodes, weights = special.roots_hermitenorm(100)
    log_sd = np.sqrt(np.log1p(0.07**2))
    strength = 390 * np.exp(log_sd * nodes - log_sd**2 / 2)
    resistance = np.outer(special.expit((590 - 450 - 40 * nodes) / 65), 2 * strength)
    return weights @ special.ndtr((420 - resistance) / 42) @ weights / weights.sum() ** 2


@pytest.mark.slow
def test_it_goes_from_a_frame_to_the_exact_probability_with_bars_and_tables(store, tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    # On a socket in this folder, so that the kernel opens no port.
    client = nbclient.NotebookClient(notebook, timeout=300)
    client.create_kernel_manager().transport = "ipc"
    client.execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    assert '<progress value="4" max="4"></progress> tie: search' in shown
    assert "Training domain" in shown
    assert "reliability index β" in shown
    assert [output["text"].split(":")[0] for output in outputs if output["output_type"] == "stream"] == ["Report"]
    pf = ast.literal_eval(outputs[-1]["data"]["text/plain"])
    assert pf["value"] == pytest.approx(exact_pf(), rel=0.15)
    assert pf["low"] < pf["value"] < pf["high"] < 1.5 * pf["low"]
