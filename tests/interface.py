"""The public interface of the importable hamshoot, as data.

Run as a script on a release, it prints the record that `test_promises.py` holds the code to.
"""

import ast
import inspect
import json
from importlib import import_module
from pathlib import Path

PACKAGES = ("hamshoot", "figures", "shooting", "hamiltonian")


def sources(root):
    """Each module's name and file."""
    files = sorted(file for package in PACKAGES for file in (root / package).rglob("*.py"))
    return {
        ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): file
        for file in files
    }


def defined(file):
    """The public names that a file defines."""
    names = []
    for node in ast.parse(file.read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names += [n.id for each in targets for n in ast.walk(each) if isinstance(n, ast.Name)]
    return [name for name in names if not name.startswith("_")]


def arguments(function):
    """Each argument's name, kind and default. None for what is not a Python callable."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def members(value):
    """The arguments of a callable under "", and of a class's own public members by name."""
    found = {"": arguments(value)}
    for base in getattr(value, "__mro__", ()):
        if base.__module__.partition(".")[0] in PACKAGES:
            for name in (*vars(base), *inspect.get_annotations(base)):
                if name == "__call__" or not name.startswith("_"):
                    found[name] = arguments(getattr(value, name, None))
    return found


if __name__ == "__main__":
    record = {}
    for name, file in sources(Path(import_module("hamshoot").__file__).parents[1]).items():
        record[name] = dict.fromkeys(defined(file))
        if file.name == "__init__.py":
            module = import_module(name)
            record[name] |= {
                k: members(getattr(module, k)) for k in vars(module).get("__all__", ())
            }
    print("{", ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in record.items()), "}")
