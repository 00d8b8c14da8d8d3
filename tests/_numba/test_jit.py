import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from sinter_coset._numba.jit import entry_point, kernel

pytestmark = pytest.mark.slow

SCAN = """
import stim
from sinter_coset.model.stim_model import faults_of_model
print(faults_of_model(stim.DetectorErrorModel('error(0.25) D0')).probability[0])
"""


def start(before="", **environment):
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [sys.executable, "-c", before + SCAN],
        env={**os.environ, **environment},
        stdout=pipe,
        stderr=pipe,
        text=True,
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


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-3000] + bytes(1000) + data[-2000:]])
def test_a_damaged_cache_is_compiled_again(damage, tmp_path):
    compiled(start(NUMBA_CACHE_DIR=str(tmp_path)))
    for path in tmp_path.glob("*/*"):
        path.write_bytes(damage(path.read_bytes()))
    assert [compiled(start(NUMBA_CACHE_DIR=str(tmp_path))) for _ in range(2)] == [1, 0]


def test_a_dead_holder_stops_no_load_and_delays_a_compile_with_a_notice(tmp_path):
    compiled(start(NUMBA_CACHE_DIR=str(tmp_path)))
    [kernel_file] = tmp_path.glob("*/*")
    kernel_file.with_suffix(".claim").touch()
    assert start(NUMBA_CACHE_DIR=str(tmp_path)).communicate() == ("0.25\n", "")
    kernel_file.unlink()
    output, notices = start(NUMBA_CACHE_DIR=str(tmp_path)).communicate()
    assert (output, "waiting" in notices, "compiling" in notices) == ("0.25\n", True, True)


def test_compiling_is_kept_off_the_clock(tmp_path):
    before = "import atexit, time; from sinter_coset._numba.clock import working_seconds\n"
    before += "atexit.register(lambda: print(time.monotonic() > working_seconds() + 0.01))"
    assert start(before, NUMBA_CACHE_DIR=str(tmp_path)).communicate()[0] == "0.25\nTrue\n"


def test_a_disabled_jit_is_named():
    assert "RuntimeError: NUMBA_DISABLE_JIT is set" in start(NUMBA_DISABLE_JIT="1").communicate()[1]


def test_a_numba_that_lacks_a_private_part_is_named_with_one_that_works(tmp_path):
    removal = "import numba.core.cpu as cpu\n"
    removal += "[delattr(kind, '_nrt') for kind in cpu.CPUTargetOptions.__mro__ if '_nrt' in vars(kind)]"
    assert "pip install 'numba==" in start(removal, NUMBA_CACHE_DIR=str(tmp_path)).communicate()[1]


def test_kernels_are_compiled_once_for_all_integer_widths():
    @kernel
    def double(value):
        return 2 * value

    assert entry_point(lambda values: double(values[0]) + double(3))(np.ones(1, np.int32)) == 8
    assert double.signatures == [(numba.int64,)], "numba's get_call_template has changed"
