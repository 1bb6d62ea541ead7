"""Imports run one way, and no package is a heap of loose files."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from itertools import takewhile
from pathlib import Path

import pytest

from tests.interface import PACKAGES, sources

ROOT = Path(__file__).parents[1]
MODULES = sources(ROOT)


def imported_by(module):
    """Our modules that one imports: at its top, inside functions, or for types alone."""
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            if node.module.partition(".")[0] in PACKAGES:
                assert node.module in MODULES, f"{module} imports the old path {node.module}"
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                yield from (name if name in MODULES else node.module for name in inner)


@pytest.fixture(scope="module")
def imports():
    return {module: set(imported_by(module)) for module in MODULES}


def test_no_module_comes_back_to_itself(imports):
    assert set(TopologicalSorter(imports).static_order()) == set(MODULES)


def test_packages_import_downward(imports):
    def level(module):
        return PACKAGES.index(module.partition(".")[0])

    assert [(a, b) for a in imports for b in imports[a] if level(b) < level(a)] == []


def test_the_folders_and_files_of_each_folder_have_an_order(imports):
    """An import counts between the two siblings at which the modules' paths part."""
    needs = defaultdict(set)
    for module, targets in imports.items():
        for target in targets:
            paths = module.split("."), target.split(".")
            depth = len(list(takewhile(bool, map(str.__eq__, *paths))))
            if depth < min(map(len, paths)):  # neither is a folder around the other
                user, used = (".".join(path[: depth + 1]) for path in paths)
                needs[user].add(used)
    order = list(TopologicalSorter(needs).static_order())  # a CycleError names the circle
    assert order.index("hamiltonian.symbolic") < order.index("hamiltonian.stating")
    assert order.index("shooting.methods") < order.index("shooting.scanning")


@pytest.mark.parametrize("package", ["hamiltonian", "shooting"])
def test_few_files_lie_loose(package):
    assert len(list((ROOT / package).glob("*.py"))) <= 10
