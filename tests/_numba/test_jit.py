import os
import subprocess
import sys

SCAN = """
import stim
from sinter_coset.graph.stim_model import faults_of_model
print(faults_of_model(stim.DetectorErrorModel('error(0.25) D0')).probability[0])
"""


def start(**environment):
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [sys.executable, "-c", SCAN], env={**os.environ, **environment}, stdout=pipe, stderr=pipe, text=True
    )


def compiled(process):
    output, notices = process.communicate()
    assert output == "0.25\n", notices
    return notices.count("compiling")


def test_workers_that_start_together_compile_once(tmp_path):
    workers = [start(NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(3)]
    assert sum(map(compiled, workers)) == 1
    assert compiled(start(NUMBA_CACHE_DIR=str(tmp_path))) == 0


def test_an_unwritable_home_falls_back_to_a_private_temporary_folder(tmp_path):
    (tmp_path / "file").touch()
    blocked = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(tmp_path / "file" / "below"))
    assert [compiled(start(TMPDIR=str(tmp_path), **blocked)) for _ in range(2)] == [1, 0]
    # Once others can write to that folder it is not trusted, and the kernels are compiled without a cache.
    (tmp_path / f"sinter-coset-{os.getuid()}").chmod(0o777)
    assert compiled(start(TMPDIR=str(tmp_path), **blocked)) == 1
