"""The package as users get it: installed outside the checkout, from a wheel or a git URL."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
import sinter

from tests.support import generated

ROOT = Path(__file__).parents[1]


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
@pytest.mark.slow
def test_an_installed_package_runs_the_main_job(route, tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "out", "build", "__pycache__"))
    if route == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", cwd=source)
        [package] = source.glob("dist/*.whl")
    else:
        for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test"]):
            run("git", "-c", "user.name=test", "-c", "user.email=test@example.com", *arguments, cwd=source)
        package = f"git+{source.as_uri()}"

    # Borrowing the dependencies by path leaves out the .pth files that make the checkout importable.
    venv.create(tmp_path / "venv")
    [packages] = tmp_path.glob("venv/lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python = tmp_path / "venv/bin/python"
    run(
        python, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation", "-I", package, cwd=tmp_path
    )
    shutil.rmtree(source)
    code = "import sinter_coset as a, _sinter_coset_hook as b; print(a.__file__, b.__file__)"
    assert run(python, "-c", code, cwd=tmp_path).count(str(packages)) == 2

    assert (packages / "sinter_coset_hook.start").read_text() == "_sinter_coset_hook:install\n"
    installed = set(packages.rglob("*"))
    generated(distance=3, p=0.005).to_file(tmp_path / "circuit.stim")
    # Each install compiles the decoder anew, and the two routes give the same files.
    if route == "wheel":
        command = ["collect", "--circuits", "circuit.stim", "--decoders", "coset_ensemble"]
        command += [
            "--max_shots",
            "5000",
            "--processes",
            "1",
            "--quiet",
            "--save_resume_filepath",
            "stats.csv",
        ]
        run(python, Path(sys.executable).with_name("sinter"), *command, cwd=tmp_path)
        [row] = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
        assert row.shots == 5000
        assert 0 < row.errors < 250
    run(
        tmp_path / "venv/bin/sinter-coset",
        "rtl",
        "--circuit",
        "circuit.stim",
        "--out",
        "design",
        cwd=tmp_path,
    )
    assert {path.name for path in (*ROOT.glob("rtl/*.sv"), *ROOT.glob("rtl/vivado/*"))} < {
        path.name for path in (tmp_path / "design").iterdir()
    }
    assert set(packages.rglob("*")) == installed, (
        "a read-only install must work, so nothing may be written to it"
    )
