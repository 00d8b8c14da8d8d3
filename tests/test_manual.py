"""Runs every snippet of the README and the manual, and checks what is drawn from elsewhere."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sinter_coset
from docs import refresh
from sinter_coset.cli.main import COMMANDS
from tests.support import generated

ROOT = Path(__file__).parents[1]
TEXTS = {page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8") for page in refresh.PAGES}
IN_CI = ("README.md", "tutorial.md", "algorithm.md", "erasures.md", "windows.md", "api.md", "computation.md")
NO_SLURM = """
import distributed
SLURMCluster = lambda **_: distributed.LocalCluster(n_workers=1, processes=False, dashboard_address=None)
distributed.LocalCluster.scale = lambda *_, **__: None
"""


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", TEXTS[name], re.DOTALL)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.slow if Path(name).name in IN_CI else pytest.mark.long)
        for name in TEXTS
        if blocks(name, "python") or "\nsinter" in "\n".join(["", *blocks(name, "sh")])
    ],
)
def test_every_snippet_runs(name, tmp_path):
    """They find the files that they take to be the user's own."""
    for folder in ("circuits", "signoff"):
        (tmp_path / folder).mkdir()
    for file in ("circuit", "memory", "recalibrated", "circuits/d=3,p=0.01"):
        generated(distance=3, p=0.01, rounds=8).to_file(tmp_path / f"{file}.stim")
    if name == "docs/computation.md":
        subprocess.run(
            [sys.executable, ROOT / "examples/lattice_surgery.py", "--shots=1"], cwd=tmp_path, check=True
        )
    shutil.copy(ROOT / "tests/released/replay_v1.json", tmp_path / "signoff/mismatch.json")
    (tmp_path / "dask_jobqueue.py").write_text(NO_SLURM)
    commands = [line for block in blocks(name, "sh") for line in block.splitlines()]
    script = "\n".join(line for line in commands if not line.startswith(("pip ", "make ")))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for command in (["bash", "-ec", script], [sys.executable, "-c", "\n".join(blocks(name, "python"))]):
        result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("name", TEXTS)
def test_tables_are_current_and_targets_and_links_exist(name):
    text, folder = TEXTS[name], (ROOT / name).parent
    assert refresh.refreshed(text) == text, "Run `make docs`."
    for target in re.findall(r"(?:^|`)make ([\w-]+)", text, re.MULTILINE):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        assert (folder / path).exists()
        target = (folder / path).resolve().relative_to(ROOT).as_posix() if path else name
        headings = re.findall(r"^#+ (.*)", TEXTS.get(target, ""), re.MULTILINE)
        assert anchor in ["", *(re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings)]


def test_every_command_is_in_the_reference_and_the_citation_has_the_version():
    assert re.findall(r"<!-- options: (\w+)", TEXTS["docs/commands.md"]) == list(COMMANDS)
    assert f"\nversion: {sinter_coset.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_notebook_is_the_tutorial():
    saved = (ROOT / "docs/tutorial.ipynb").read_text(encoding="utf-8")
    assert saved == refresh.notebook(TEXTS["docs/tutorial.md"]), "Run `make docs`."
    code = ["".join(cell["source"]) for cell in json.loads(saved)["cells"] if cell["cell_type"] == "code"]
    assert code == [block.strip() for block in blocks("docs/tutorial.md", "python")]


def test_every_result_and_image_is_on_a_page():
    manual = "\n".join(TEXTS.values())
    drawn = set(re.findall(r"<!-- results: (\w+)", manual)) - {"headline"}
    assert drawn == {path.stem for path in (ROOT / "benchmarks/results").iterdir()}
    images = [path for folder in ("docs", "benchmarks") for path in (ROOT / folder).rglob("images/*.*")]
    assert images and not [path for path in images if path.name not in manual]


def test_every_option_has_a_meaning():
    assert all(len(text.split()) > 1 for command in COMMANDS for text in refresh.options_of(command).values())
