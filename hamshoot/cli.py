"""The `hamshoot` command: its subcommands, and how errors become exit codes."""

import errno
import gc
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, NoReturn

import typer

from hamshoot.commands import (
    check,
    converge,
    example,
    figures,
    follow,
    protocol,
    scan,
    shoot,
    solve,
    spectrum,
)
from hamshoot.hiding import refuse_hidden

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

# Imports make some 10⁵ objects that all live on. By default, Python sifts them again and again.
_YOUNG_OBJECTS = 100_000

app = typer.Typer(
    help="Hamiltonian shooting. Exit 0 is a verified result, 1 a solver failure, 2 bad input.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("solve")(solve.command)
app.command("shoot")(shoot.command)
app.command("converge")(converge.command)
app.command("scan")(scan.command)
app.command("follow")(follow.command)
app.command("spectrum")(spectrum.command)
app.command("protocol")(protocol.command)
app.command("figures")(figures.command)
app.command("check")(check.command)
app.command("example")(example.command)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        from importlib import metadata

        print(f"hamshoot {metadata.version('hamshoot')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command line and return its exit code."""
    try:
        with _plain_notes():
            code = app(arguments, prog_name="hamshoot", standalone_mode=False) or 0
        print(end="", flush=True)  # a short result meets a full disk only now
        return code
    except BrokenPipeError:  # the reader has seen enough
        return 1
    except Exception as error:
        message, code = _explain(error)
    print(f"hamshoot: error: {message}", file=sys.stderr)
    return code


def _explain(error: Exception) -> tuple[str, int]:
    """The message and the exit code. An error that we do not expect is raised again."""
    if isinstance(error, OSError) and error.errno in _DISK_FULL:
        return f"cannot write the output: {error.strerror}; make room, or send it elsewhere", 2
    if hasattr(error, "format_message"):  # a usage error; Typer does not export its class
        return f"{error.format_message()} See --help.", 2
    if isinstance(error, ImportError):
        try:
            refuse_hidden("figures")
        except ImportError as hidden:
            return str(hidden), 2

    from hamiltonian.errors import HamshootError, InputError

    if not isinstance(error, HamshootError):
        raise error
    return str(error), 2 if isinstance(error, InputError) else 1


@contextmanager
def _plain_notes() -> Iterator[None]:
    """Show each InputWarning as one line, with no source code."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        from hamiltonian.errors import InputWarning

        if issubclass(category, InputWarning):
            print(f"hamshoot: note: {message}", file=sys.stderr)
        else:
            usual(message, category, *where, **more)

    warnings.showwarning = show
    try:
        yield
    finally:
        warnings.showwarning = usual


def main() -> NoReturn:
    # A legacy code page lacks Greek letters; that must not lose a result.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(_YOUNG_OBJECTS)
    code = run()
    gc.freeze()  # nothing is gained by collecting as the process ends
    try:
        print(end="", flush=True)
    except OSError:  # Python would try the unwritten output again as it exits, and complain
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if (deadline := sys.modules.get("hamiltonian.deadline")) and deadline.has_abandoned():
        os._exit(code)  # rather than wait for a compiler whose time ran out
    sys.exit(code)
