import ast
import graphlib
import re
from pathlib import Path

import sinter_coset

PACKAGE = Path(sinter_coset.__file__).parent
# A module may import only from its own entry, and from those on earlier lines.
LAYERS = [
    "_support",
    "_numba",
    "model _files",
    "graph",
    "decoding.settings",
    "decoding.core",
    "decoding.core.evidence",
    "decoding.graphlike.tuning",
    "decoding.graphlike.matching",
    "decoding.graphlike.forests",
    "decoding.graphlike.pipeline",
    "decoding.graphlike.correlated",
    "decoding.graphlike decoding.hypergraph decoding.pymatching_api",
    "decoding",
    "decoding.window",
    "sampling",
    "hardware.settings",
    "hardware.image",
    "hardware.twin",
    "hardware",
    "hardware.stream",
    "hardware.signoff",
    "plugin",
    "estimation fitting",
    "analysis cluster",
    "cli",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
MODULES = {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def longest_prefix(name, among):
    return max((each for each in among if f"{name}.".startswith(f"{each}.")), key=len, default=None)


IMPORTS = {
    module: {longest_prefix(name.removeprefix("sinter_coset."), MODULES) for name in imports_of(path)}
    - {None}
    for module, path in MODULES.items()
    if module != "__init__"
}


def test_imports_flow_one_way():
    crossings = [(module, each) for module, imported in IMPORTS.items() for each in imported]
    assert ("decoding.decoder", "model.circuits") in crossings
    homes = {module: longest_prefix(module, LEVEL) for module in IMPORTS}
    assert [(a, b) for a, b in crossings if homes[a] != homes[b] and LEVEL[homes[a]] <= LEVEL[homes[b]]] == []


def test_there_is_no_cycle_even_within_a_folder():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(IMPORTS)


def test_no_module_imports_anothers_private_names():
    names = (
        name for path in MODULES.values() for name in imports_of(path) if name.startswith("sinter_coset.")
    )
    assert [name for name in names if re.search(r"\..*\._[A-Za-z]\w*$", name)] == []


def test_the_package_never_imports_a_rival():
    rivals = {"pymatching", "tesseract_decoder", "chromobius", "ldpc", "stimbposd", "qldpc"}
    assert [
        name for path in MODULES.values() for name in imports_of(path) if name.split(".")[0] in rivals
    ] == []


def test_only_one_module_imports_scalerqec():
    users = [
        name
        for name, path in MODULES.items()
        if any(each.startswith("scalerqec") for each in imports_of(path))
    ]
    assert users == ["estimation.rare_events"]


def test_no_two_classes_share_a_name():
    found = [
        name
        for path in MODULES.values()
        for name in re.findall(r"^class (\w+)", path.read_text("utf-8"), re.M)
    ]
    assert sorted({name for name in found if found.count(name) > 1}) == []
