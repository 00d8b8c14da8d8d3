import ast
from pathlib import Path

import sinter_coset

PACKAGE = Path(sinter_coset.__file__).parent
LAYERS = [
    {"_checks", "_cycle_keys", "_files", "_numba", "_signals"},
    {"graph"},
    {"decoding", "hardware", "sampling"},
    {"plugin"},
    {"analysis", "cluster"},
    {"cli"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_flow_one_way():
    crossings = {
        (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), parts[1])
        for path in PACKAGE.rglob("*.py")
        if path != PACKAGE / "__init__.py"
        for parts in imports_of(path)
        if parts[0] == "sinter_coset" and parts[1:] not in ([], ["__version__"])
    }
    assert ("decoding", "graph") in crossings
    assert [(a, b) for a, b in crossings if a != b and LEVEL[a] <= LEVEL[b]] == []


def test_the_package_never_imports_pymatching():
    assert [
        path for path in PACKAGE.rglob("*.py") if any(p[0] == "pymatching" for p in imports_of(path))
    ] == []
