import os
import subprocess
import sys

import pytest

from sinter_coset import sinter_decoders


def run(code, folder, **environment):
    result = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.split()


def test_start_up_imports_only_the_hook(tmp_path):
    code = "import sys; print(*(m for m in sys.modules if any(w in m for w in ('sinter', 'num', 'stim'))))"
    assert run(code, tmp_path) == ["_sinter_coset_hook"]


@pytest.mark.parametrize(
    "first",
    [
        "pass",
        "import sinter_coset; sinter_coset.sinter_decoders()",
        "from sinter_coset import CosetEnsembleDecoder",
        "import importlib.util; importlib.util.find_spec('sinter')",
    ],
)
def test_every_name_is_registered_whatever_is_imported_first(first, tmp_path):
    code = f"""{first}
import pickle, sinter, sys
pickle.loads(pickle.dumps(sinter.BUILT_IN_SAMPLERS))
assert 'numba' not in sys.modules
print(*(name for name in sinter.BUILT_IN_SAMPLERS if 'coset' in name and name in sinter.BUILT_IN_DECODERS))
"""
    assert set(run(code, tmp_path)) == set(sinter_decoders())


def test_the_hook_can_be_switched_off(tmp_path):
    code = "import sinter; print('coset_ensemble' in sinter.BUILT_IN_SAMPLERS)"
    assert run(code, tmp_path, SINTER_COSET_NO_HOOK="1") == ["False"]


def test_a_name_that_is_taken_is_left_alone(tmp_path):
    code = """
import os, sinter, _sinter_coset_hook
sinter.BUILT_IN_SAMPLERS['coset_ensemble'] = 'theirs'
del os.environ['SINTER_COSET_NO_HOOK']
_sinter_coset_hook.install()
print(sinter.BUILT_IN_SAMPLERS['coset_ensemble'], 'coset_union_find' in sinter.BUILT_IN_SAMPLERS)
"""
    assert run(code, tmp_path, SINTER_COSET_NO_HOOK="1") == ["theirs", "True"]


def test_an_unrelated_module_called_sinter_still_imports(tmp_path):
    (tmp_path / "sinter.py").write_text("furnace = 1400")
    assert run("import sinter; print(sinter.furnace)", tmp_path) == ["1400"]
