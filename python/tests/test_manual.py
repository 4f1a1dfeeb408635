"""Runs the notebooks, and the Python of the README and the manual."""

import doctest
import json
import re
import subprocess
from pathlib import Path

import cellc
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [it for it in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```python" in it.read_text()]
NOTEBOOKS = sorted(ROOT.glob("python/notebooks/*.ipynb"))


@pytest.mark.parametrize("path", PAGES + NOTEBOOKS, ids=lambda path: path.name)
def test_the_examples_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if path.suffix == ".ipynb":
        cells = ["".join(it["source"]) for it in json.loads(path.read_text())["cells"] if it["cell_type"] == "code"]
    else:
        # Where a page's Python reads a file, the command just above it writes that.
        blocks = re.findall(r"(?:```sh\n(cellc [^`]*)```\n\n)?```python\n(.*?)```", path.read_text(), re.S)
        for command, _ in blocks:
            subprocess.run(command, shell=True, check=True)
        cells = [code for _, code in blocks]
    assert cells
    names = {}
    for cell in cells:
        exec(cell, names)


def test_the_package_shows_a_true_example():
    assert doctest.testmod(cellc) == (0, 3)
