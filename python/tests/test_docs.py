"""The examples in the manual, the README and the docstrings, and the notebook."""

import doctest
import re
import subprocess
import sys

import nbclient
import nbformat
import pytest
from conftest import ROOT

import wattle


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", ["docs/python.md", "README.md"])
def test_a_page_runs_as_one_script(page, tmp_path):
    code = blocks(page, "python")
    assert code
    (tmp_path / "page.py").write_text("\n".join(code), encoding="utf-8")
    subprocess.run([sys.executable, tmp_path / "page.py"], check=True, cwd=ROOT)


def test_the_first_model_of_the_readme():
    # The corpus has no closed form for it, so two methods must agree.
    model = wattle.Model(blocks("README.md", "watt")[0])
    assert model.simulate().probability == pytest.approx(model.solve().probability, abs=0.0015)


def test_docstrings():
    assert doctest.testmod(wattle) == (0, 2)
    for name in wattle.__all__:
        item = getattr(wattle, name)
        members = [member for key, member in vars(item).items() if callable(member) and not key.startswith("_")]
        assert all(one.__doc__ for one in [item, *members]), name


def test_the_notebook_ends_in_a_heat_map(tmp_path):
    notebook = nbformat.read(ROOT / "examples/home_battery.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, kernel_name="python3", resources={"metadata": {"path": tmp_path}}).execute()
    assert "image/svg+xml" in notebook.cells[-1].outputs[0].data
