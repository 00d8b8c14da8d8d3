"""A default sign-off must fail when the RTL is broken on purpose. `make mutants` tries every mutation."""

import pytest

from cocotb_tests.mutants import killed_by, mutated, sign_off
from cocotb_tests.mutations import MUTATIONS
from sinter_coset.hardware.export import rtl_directory

SOURCES = {path.stem.removeprefix("coset_"): path for path in rtl_directory().rglob("*.sv")}


def test_every_module_has_a_mutation_that_still_applies():
    assert {mutation.module for mutation in MUTATIONS.values()} == set(SOURCES)
    for mutation in MUTATIONS.values():
        text = SOURCES[mutation.module].read_text()
        assert mutated(text, mutation) != text


@pytest.mark.parametrize(
    "name",
    [
        "no forwarding into S5",
        "the heaviest candidate wins",
        "sequence is not checked",
        pytest.param("valid during reset", marks=pytest.mark.long),
    ],
)
def test_a_mutant_is_killed(name, tmp_path):
    status, messages = sign_off(MUTATIONS[name].design, MUTATIONS[name], tmp_path)
    assert killed_by(status, messages), messages
