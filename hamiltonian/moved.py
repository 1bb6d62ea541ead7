"""Where the modules of earlier releases went, so that programs that import them keep working."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# Each old module, and the modules that now hold its names. The first to have a name gives it.
# An old module that still has a file of its own must also call `keep_old_names`.
MOVED: dict[str, tuple[str, ...]] = {
    "hamiltonian.backends": ("hamiltonian.integration.backends",),
    "hamiltonian.backends.base": ("hamiltonian.integration.backends.base",),
    "hamiltonian.backends.diffeqpy": ("hamiltonian.integration.backends.diffeqpy",),
    "hamiltonian.backends.heyoka": ("hamiltonian.integration.backends.heyoka",),
    "hamiltonian.backends.interpolant": ("hamiltonian.integration.backends.interpolant",),
    "hamiltonian.backends.julia": ("hamiltonian.integration.backends.julia",),
    "hamiltonian.backends.scipy": ("hamiltonian.integration.backends.scipy",),
    "hamiltonian.boundary": ("hamiltonian.equations.boundary",),
    "hamiltonian.clock": ("hamiltonian.equations.clock",),
    "hamiltonian.cost": ("hamiltonian.integration.cost",),
    "hamiltonian.expressions": (
        "hamiltonian.stating.expressions",
        "hamiltonian.stating.functions",
        "hamiltonian.stating.grammar",
    ),
    "hamiltonian.flow": ("hamiltonian.integration.flow",),
    "hamiltonian.formulas": ("hamiltonian.symbolic.formulas",),
    "hamiltonian.hamilton": ("hamiltonian.mechanics.hamilton",),
    "hamiltonian.integrated": ("hamiltonian.integration.integrated",),
    "hamiltonian.kinks": ("hamiltonian.symbolic.kinks",),
    "hamiltonian.legendre": ("hamiltonian.mechanics.legendre",),
    "hamiltonian.model": ("hamiltonian.equations.model",),
    "hamiltonian.piece": ("hamiltonian.equations.piece",),
    "hamiltonian.problem_file": ("hamiltonian.stating.problem_file",),
    "hamiltonian.scope": ("hamiltonian.stating.scope",),
    "hamiltonian.statement": ("hamiltonian.stating.statement",),
    "hamiltonian.symbolic": ("hamiltonian.symbolic.calculus",),
    "hamiltonian.system": ("hamiltonian.equations.system",),
    "hamiltonian.text": ("hamiltonian.reading.text",),
    "hamiltonian.tracing": ("hamiltonian.integration.tracing",),
    "hamiltonian.trajectory": ("hamiltonian.integration.trajectory",),
    "shooting.bisection": ("shooting.methods.bisection.search",),
    "shooting.bracket": ("shooting.methods.bisection.bracket",),
    "shooting.continuation": ("shooting.methods.multiple.roots", "shooting.methods.continuation"),
    "shooting.converge": ("shooting.studies.converge",),
    "shooting.distance": ("shooting.studies.distance",),
    "shooting.files": ("shooting.storage.files",),
    "shooting.guess": ("shooting.methods.guess",),
    "shooting.initial_value": ("shooting.methods.initial_value",),
    "shooting.mesh": ("shooting.methods.multiple.mesh",),
    "shooting.multiple": ("shooting.methods.multiple.attempts",),
    "shooting.newton": ("shooting.methods.multiple.roots", "shooting.methods.newton"),
    "shooting.orders": ("shooting.studies.orders",),
    "shooting.paper_numbers": ("shooting.studies.paper_numbers",),
    "shooting.scan": ("shooting.scanning.scan",),
    "shooting.segments": ("shooting.methods.multiple.segments", "shooting.verification"),
    "shooting.sensitivity": ("shooting.studies.sensitivity",),
    "shooting.shots": ("shooting.studies.shots",),
    "shooting.solution": ("shooting.verification",),
    "shooting.table_file": ("hamiltonian.reading.table_file",),
}


def keep_old_names(name: str) -> None:
    """Let a module give, when they are first used, the names and submodules that it once had."""
    module = sys.modules[name]
    homes = MOVED.get(name, ())

    def public() -> list[str]:
        names = {key for each in (module, *map(import_module, homes)) for key in vars(each)}
        return sorted(key for key in names if not key.startswith("_"))

    def look_up(key: str) -> Any:
        if f"{name}.{key}" in MOVED:
            return import_module(f"{name}.{key}")
        if key == "__all__":
            return public()
        if not key.startswith("__"):  # tools probe for such names, and that must load nothing
            for home in map(import_module, homes):
                if hasattr(home, key):
                    return getattr(home, key)
        raise AttributeError(f"module {name!r} has no attribute {key!r}")

    vars(module)["__getattr__"] = look_up
    if homes:
        vars(module)["__dir__"] = public

    # The first import of the module `shooting.scan` would replace the function of that name.
    for key, value in list(vars(module).items()):
        if f"{name}.{key}" in MOVED:
            import_module(f"{name}.{key}")
            setattr(module, key, value)


class _Importer(MetaPathFinder, Loader):
    """Makes up the old modules that have no file."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        present = PathFinder.find_spec(name, path)
        if present and present.origin:  # a folder of stale bytecode has no origin
            return present
        return ModuleSpec(name, self, is_package=any(old.startswith(f"{name}.") for old in MOVED))

    def exec_module(self, module: ModuleType) -> None:
        keep_old_names(module.__name__)


sys.meta_path.insert(0, _Importer())
