"""The public interface of the importable hamshoot, as data.

Run by `python -P` with a release on the path, it prints the record that `test_promises.py` holds
the code to: the packages' exports, or with `commands`, the flags and the JSON keys.
"""

import inspect
import io
import json
import re
import sys
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

PACKAGES = ("hamshoot", "figures", "shooting", "hamiltonian")

# These also serve the solvers, so only the members that the manual shows are promised.
SHARED = ("Problem", "Swimmer", "Solution", "Trajectory")

# Files are in data/released/7441040.
COMMAND_LINES = (
    "solve --derivatives",
    "solve parking.toml",
    "solve lane_emden.toml",
    "solve varying_flow.toml --epsilon 0",
    "shoot --q0 0.00355",
    "converge --epsilon 0.1,0.01,0.001",
    "scan bratu.toml --set k=1,2",
    "follow bratu.toml --set k=3:4",
    "protocol",
)


def sources(root):
    """Each module's name and file."""
    files = sorted(file for package in PACKAGES for file in (root / package).rglob("*.py"))
    return {
        ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): file
        for file in files
    }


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


def exports(root):
    """What each package exports. A class may be built only as the manual shows."""
    pages = [root / "README.md", *(root / "docs").glob("*.md")]
    manual = " ".join(page.read_text("utf-8") for page in pages if page.stem != "architecture")

    def is_promised(name, value, member):
        if not member:
            return not inspect.isclass(value) or f"{name}(" in manual
        return name not in SHARED or member == "__call__" or re.search(rf"[.`]{member}\b", manual)

    def promised(name, value):
        return {k: v for k, v in members(value).items() if is_promised(name, value, k)}

    modules = {name: import_module(name) for name in PACKAGES}
    return {
        path: {name: promised(name, getattr(module, name)) for name in module.__all__}
        for path, module in modules.items()
    }


def flags():
    """Of each command."""
    from typer.main import get_command

    from hamshoot.cli import app

    return {
        name: sorted(flag for each in command.params for flag in each.opts if flag[0] == "-")
        for name, command in get_command(app).commands.items()
    }


def json_keys(command_line):
    """Each key of the command's output, as a path such as rows/cost."""
    from hamshoot.cli import run

    def paths(value, above):
        if isinstance(value, list):
            return {path for item in value for path in paths(item, above)}
        pairs = value.items() if isinstance(value, dict) else ()
        return {path for k, v in pairs for path in (above + k, *paths(v, f"{above}{k}/"))}

    folder = Path(__file__).parent / "data" / "released" / "7441040"
    words = [str(folder / w) if w.endswith(".toml") else w for w in command_line.split()]
    with redirect_stdout(io.StringIO()) as output:
        assert run([*words, "--json"]) == 0, command_line
    return sorted(paths(json.loads(output.getvalue()), ""))


if __name__ == "__main__":
    if sys.argv[1:] == ["commands"]:
        record = {"flags": flags()} | {line: json_keys(line) for line in COMMAND_LINES}
    else:
        record = exports(Path(import_module("hamshoot").__file__).parents[1])
    print("{", ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in record.items()), "}")
