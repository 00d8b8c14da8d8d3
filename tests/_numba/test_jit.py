import os
import shutil
import subprocess
import sys
from pathlib import Path

import filelock
import numba
import numpy as np
import pytest

import sinter_coset
from sinter_coset._numba import compiler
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
        cwd=environment.get("PYTHONPATH"),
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
    for path in tmp_path.glob("*/*-*"):
        path.write_bytes(damage(path.read_bytes()))
    assert [compiled(start(NUMBA_CACHE_DIR=str(tmp_path))) for _ in range(2)] == [1, 0]


def test_a_suspended_holder_stops_no_load_and_delays_a_compile_with_a_notice(tmp_path):
    compiled(start(NUMBA_CACHE_DIR=str(tmp_path)))
    [kernel_file] = tmp_path.glob("*/*-*")
    with filelock.FileLock(kernel_file.parent / "locks" / kernel_file.name):
        assert start(NUMBA_CACHE_DIR=str(tmp_path)).communicate() == ("0.25\n", "")
        kernel_file.unlink()
        hasty = "from sinter_coset._support import storage; storage._PATIENCE = 1"
        output, notices = start(hasty, NUMBA_CACHE_DIR=str(tmp_path)).communicate()
    assert (output, "waiting" in notices, "compiling" in notices) == ("0.25\n", True, True)


def test_compiling_is_kept_off_the_clock(tmp_path):
    before = "import atexit, time; from sinter_coset._numba.clock import working_seconds\n"
    before += "atexit.register(lambda: print(time.monotonic() > working_seconds() + 0.01))"
    assert start(before, NUMBA_CACHE_DIR=str(tmp_path)).communicate()[0] == "0.25\nTrue\n"


def test_a_disabled_jit_is_named():
    assert "RuntimeError: NUMBA_DISABLE_JIT is set" in start(NUMBA_DISABLE_JIT="1").communicate()[1]


BREAKAGES = {
    "an option": "import numba.core.cpu as cpu\n"
    "[delattr(kind, '_nrt') for kind in cpu.CPUTargetOptions.__mro__ if '_nrt' in vars(kind)]",
    "an import": "import sys; sys.modules['sinter_coset._numba.compiler'] = None",
    "loading": "import numba.core.compiler as compiler; del compiler.CompileResult._rebuild",
}


@pytest.mark.parametrize("part", BREAKAGES)
def test_without_a_private_part_it_warns_once_and_uses_stock_numba(part, tmp_path):
    output, notices = start(BREAKAGES[part], NUMBA_CACHE_DIR=str(tmp_path)).communicate()
    assert (output, notices.count("pip install 'numba==")) == ("0.25\n", 1), notices


@pytest.mark.long
def test_stock_numba_gives_the_pinned_answers():
    run = "import pytest; sys.exit(pytest.main(['-q', '-o', 'filterwarnings=', 'tests/test_pinned.py']))"
    assert subprocess.run([sys.executable, "-c", f"{BREAKAGES['an import']}\n{run}"]).returncode == 0


def test_a_typing_mistake_shows_as_what_it_is():
    with pytest.raises(numba.TypingError, match="no_such_field"):
        entry_point(lambda values: values.no_such_field)(np.ones(1))


def test_with_bounds_checks_a_call_with_other_types_is_refused(monkeypatch):
    first = entry_point(lambda values: values[0])
    assert first(np.ones(1)) == 1
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    with pytest.raises(TypeError, match="was compiled for"):
        first(np.ones(1, np.int8))


@pytest.fixture
def own_copy(tmp_path):
    """The environment of a process that imports a copy of the package, and has its own cache."""
    shutil.copytree(Path(sinter_coset.__file__).parent, tmp_path / "sinter_coset")
    return {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}


def test_a_change_to_any_file_that_a_kernel_depends_on_compiles_it_again(own_copy, tmp_path):
    assert compiled(start(**own_copy)) == 1
    depends = {"model/stim_model": 1, "_numba/bits": 1, "_numba/intrinsics": 1, "_numba/compiler": 1}
    for name, expected in (depends | {"cli/main": 0}).items():
        with open(tmp_path / f"sinter_coset/{name}.py", "a") as file:
            file.write("# A change.\n")
        assert compiled(start(**own_copy)) == expected, name


def test_a_package_in_a_zip_file_notices_an_upgrade(own_copy, tmp_path):
    path, found = tmp_path / "sinter_coset/model/stim_model.py", []
    for release in ("first", "second"):
        (tmp_path / release).mkdir()
        archive = shutil.make_archive(tmp_path / release / "package", "zip", tmp_path, "sinter_coset")
        found.append(start(f"import sys; sys.path.insert(0, {archive!r})", **own_copy).communicate()[0])
        path.write_text(path.read_text().replace("digits / scale", "2 * digits / scale"))
    assert found == ["0.25\n", "0.5\n"]


@pytest.mark.parametrize("library", [compiler.numba, compiler.llvmlite, compiler.np])
def test_the_key_holds_each_librarys_version(library, monkeypatch):
    before = compiler.target()
    monkeypatch.setattr(library, "__version__", "99")
    assert compiler.target() != before


def test_a_process_that_outlives_an_upgrade_saves_nothing(own_copy, tmp_path):
    upgrade = "import pathlib, sinter_coset.model.stim_model as old\npath = pathlib.Path(old.__file__)\n"
    upgrade += "path.write_text(path.read_text().replace('digits / scale', '2 * digits / scale'))"
    output, notices = start(upgrade, **own_copy).communicate()
    assert (output, "restart the process" in notices) == ("0.25\n", True)
    assert start(**own_copy).communicate()[0] == "0.5\n"


FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))\n"


def test_workers_that_can_save_nothing_do_not_queue(tmp_path):
    """The first to compile waits for all to start. The other two then finish only if they overlap."""
    meeting = f"""{FULL_DISK}
import os, time
from sinter_coset._numba import compiler, jit
def meet(name, count):
    open(f"{tmp_path}/{{name}}{{os.getpid()}}", "w").close()
    deadline = time.monotonic() + 60
    while sum(each.startswith(name) for each in os.listdir("{tmp_path}")) < count:
        assert time.monotonic() < deadline or os._exit(1)
        time.sleep(0.01)
real, waited = compiler.compiled, []
jit._say_once = lambda notice: notice.startswith("waiting") and waited.append(meet("started", 0))
compiler.compiled = lambda *given: meet(*(("after", 2) if waited else ("started", 3))) or real(*given)
"""
    workers = [start(meeting, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(3)]
    assert [worker.communicate()[0] for worker in workers] == ["0.25\n"] * 3


def test_the_compile_command_fails_if_it_can_save_nothing(tmp_path):
    command = "from sinter_coset.cli.main import main; raise SystemExit(main(['compile', 'sampler']))"
    quick = f"import sinter_coset.cli.compile as c; c._PARTS['sampler'] = lambda: exec({SCAN!r})\n"
    process = start(FULL_DISK + quick + command, NUMBA_CACHE_DIR=str(tmp_path))
    assert "could not be saved" in process.communicate()[1] and process.returncode == 2


def test_kernels_are_compiled_once_for_all_integer_widths():
    @kernel
    def double(value):
        return 2 * value

    assert entry_point(lambda values: double(values[0]) + double(3))(np.ones(1, np.int32)) == 8
    assert double.signatures == [(numba.int64,)], "numba's get_call_template has changed"


@kernel
def _shared(value):
    return value + 1


@kernel
def _deep(value):
    return _shared(value)


@kernel
def _middle(value):
    return _deep(value)


def test_a_kernel_is_linked_even_if_its_first_call_is_optimised_away():
    @entry_point
    def outer(value):
        return _shared(value) if value - value else _middle(value)

    assert outer(1) == 2
