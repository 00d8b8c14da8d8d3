"""Everything public explains itself, and the examples in those explanations run."""

import doctest
import importlib
import inspect

import pytest

PUBLIC = {
    name: getattr(module, name)
    for module in map(
        importlib.import_module, ("sinter_coset", "sinter_coset.analysis", "sinter_coset.cluster")
    )
    for name in module.__all__
}
WITH_EXAMPLES = {name for name, thing in PUBLIC.items() if ">>>" in inspect.getsource(thing)}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_class_function_and_method_has_a_docstring(name):
    thing = PUBLIC[name]
    members = inspect.getmembers(thing) if inspect.isclass(thing) else []
    functions = [getattr(member, "fget", member) for key, member in members if not key.startswith("_")]
    ours = [each for each in functions if callable(each) and "sinter_coset" in str(inspect.getmodule(each))]
    assert [each.__qualname__ for each in (thing, *ours) if not each.__doc__] == []


def test_the_main_classes_have_examples():
    assert {
        "CosetEnsemble",
        "CosetEnsembleDecoder",
        "CosetWindow",
        "CosetHardware",
        "SparseSampler",
    } <= WITH_EXAMPLES


@pytest.mark.parametrize("name", sorted(WITH_EXAMPLES))
def test_the_examples_run(name):
    runner = doctest.DocTestRunner()
    for test in doctest.DocTestFinder().find(PUBLIC[name], globs={}):
        runner.run(test)
    assert runner.failures == 0 < runner.tries
