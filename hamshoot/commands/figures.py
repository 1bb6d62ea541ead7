"""`hamshoot figures`: the paper's figures, each with its numbers."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hamshoot.options import Json

Names = Annotated[
    list[str] | None,
    Argument(metavar="[NAME]...", help="Which ones, such as figure5, fig5 or 5. Without any: all."),
]
Folder = Annotated[Path, Option(metavar="DIR", help="The folder, which is created if missing.")]
Formats = Annotated[
    list[str] | None,
    Option("--format", metavar="A,B", help="Any of pdf, svg and png. The default is pdf,png."),
]


def command(
    names: Names = None, out: Folder = Path("output"), formats: Formats = None, json: Json = False
) -> None:
    """Draw the paper's figures, with the plotted numbers as CSV."""
    from figures.catalogue import select
    from figures.style import FORMATS, save
    from hamiltonian.errors import InputError, unknown
    from hamshoot.output import print_fields, print_json
    from shooting.progress import progress_bar
    from shooting.storage.files import check_writable, write_csv

    chosen = select(names or ())
    asked = ",".join(formats or ["pdf", "png"]).lower().split(",")
    kinds = dict.fromkeys(kind.strip(" .") for kind in asked)
    for kind in kinds:
        if kind not in FORMATS:
            raise unknown("format", kind, FORMATS)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        message = f"cannot create the folder {out}: {error.strerror}; choose another --out"
        raise InputError(message) from error
    files = {
        name: [str(check_writable(out / f"{name}.{kind}")) for kind in (*kinds, "csv")]
        for name in chosen
    }

    with progress_bar("Drawing", len(chosen)) as advance:
        for name, draw in chosen.items():
            figure = draw()
            *images, table = files[name]
            for image in images:
                save(figure, image)
            write_csv(table, figure.numbers)
            advance(1)
    (print_json if json else print_fields)(files)
