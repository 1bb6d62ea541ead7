"""The `hamshoot` command: its subcommands, and how errors become exit codes."""

import os
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from hamshoot.commands import check, converge, figures, protocol, scan, shoot, solve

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
app.command("protocol")(protocol.command)
app.command("figures")(figures.command)
app.command("check")(check.command)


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
        return app(arguments, prog_name="hamshoot", standalone_mode=False) or 0
    except Exception as error:
        from hamiltonian.errors import HamshootError, InputError

        if isinstance(error, HamshootError):
            message, code = str(error), 2 if isinstance(error, InputError) else 1
        elif hasattr(error, "format_message"):  # a usage error; Typer does not export its class
            message, code = f"{error.format_message()} See --help.", 2
        else:
            raise
    print(f"hamshoot: error: {message}", file=sys.stderr)
    return code


def main() -> NoReturn:
    # A legacy code page lacks Greek letters; that must not lose a result.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    code = run()
    if (deadline := sys.modules.get("hamiltonian.deadline")) and deadline.has_abandoned():
        sys.stdout.flush()
        os._exit(code)  # rather than wait for a compiler whose time ran out
    sys.exit(code)
