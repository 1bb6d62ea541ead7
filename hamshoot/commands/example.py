"""`hamshoot example`: the problem files that ship with hamshoot."""

import sys
from itertools import takewhile
from pathlib import Path
from typing import Annotated

from typer import Argument

Name = Annotated[
    str | None, Argument(metavar="[NAME]", help="Which one to print. Without one: list them.")
]

# A wheel holds the examples inside this package, and a clone beside it.
_PACKAGE = Path(__file__).parents[1]
_FOLDERS = (_PACKAGE / "examples", _PACKAGE.parent / "examples")


def command(name: Name = None) -> None:
    """List the example problem files, or print one.

    To start a problem of your own: hamshoot example troesch > mine.toml
    """
    from hamshoot.output import print_fields

    folder = next(filter(Path.is_dir, _FOLDERS))
    files = {file.stem: file for file in sorted(folder.glob("*.toml"))}
    if name is None:
        print_fields({stem: _first_sentence(file) for stem, file in files.items()})
    elif file := files.get(name.lower().removesuffix(".toml").replace("-", "_")):
        sys.stdout.buffer.write(file.read_bytes())  # TOML is UTF-8, whatever the console's page
    else:
        from hamiltonian.errors import unknown

        raise unknown("example", name, files)


def _first_sentence(file: Path) -> str:
    comment = takewhile(lambda line: line.startswith("#"), file.read_text("utf-8").splitlines())
    return " ".join(line.lstrip("# ") for line in comment).partition(". ")[0].removesuffix(".")
