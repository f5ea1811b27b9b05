from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import trajcore as tc
from simulated import crossings, legendre, metered

EXAMPLE = Path(__file__).parents[2] / "docs" / "example.ipynb"


def test_the_example_displays_everything_in_a_real_kernel(tmp_path, monkeypatch):
    for variable in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(variable, str(tmp_path))  # so that no kernel of the user's is found
    notebook = nbformat.read(EXAMPLE, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    fit, solution, *figures = (each.data for each in outputs if "data" in each)
    assert "A fit of 40 runs" in fit["text/html"]
    assert "Compared with the usual run" in solution["text/html"]
    assert [figure["image/png"][:5] for figure in figures] == ["iVBOR"] * 2
    assert [each.text[:8] for each in outputs if each.get("name") == "stdout"] == ["Verdict("]


@pytest.mark.parametrize("part", ["solution", "fit"])
def test_users_text_stays_text(part):
    tables = metered(crossings(), lambda run: 1 + run["y"] ** 2, bias=0.01)
    runs = {
        f"<q>{i}": run | {"<q>x": run["x"], "<q>m": run["fuel"]} for i, run in enumerate(tables)
    }
    runs["<q>short"] = {name: values[:1] for name, values in runs["<q>0"].items()}
    problem = tc.Problem(
        references=tc.ReferenceSet.from_tables(runs, time="t"),
        bases=legendre(**{"<q>x": 4, "y": 4}),
        cost=tc.cost("polynomial", measured="`<q>m`", inputs=["y"]),
        constraints={"<q>roof": "y <= 0.8"},
        unit="<q>$",
    )
    page = (tc.optimise(problem) if part == "solution" else tc.fit(problem))._repr_html_()
    assert "&lt;q&gt;short" in page
    assert "<q>" not in page
