"""The options that several commands share. They mean the same wherever they apply."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

TIME_LIMIT = 300.0  # as in shooting, which --help must not wait for

File = Annotated[
    Path | None, Argument(metavar="[FILE]", help="A TOML problem file. Without one: the swimmer.")
]
Alpha = Annotated[
    str | None, Option(metavar="VALUE", help="The trade-off parameter α. The paper's is 0.001.")
]
Epsilon = Annotated[
    str | None,
    Option(metavar="VALUE", help="The regularisation ε. The paper's is 0.1; 0 is the limit."),
]
X0 = Annotated[
    str | None,
    Option("--x0", metavar="VALUE", help="The swimmer's start: optimal (default), free, a number."),
]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="Set a parameter, or an unknown's guess. May be repeated.",
    ),
]
Method = Annotated[
    str, Option(metavar="NAME", help="auto, collocation, bisection, multiple, exact or direct.")
]
Backend = Annotated[str, Option(metavar="NAME", help="auto, scipy, heyoka or diffeqpy.")]
At = Annotated[str | None, Option(metavar="T1,T2,…", help="Also report values at these times.")]
Out = Annotated[Path | None, Option(metavar="FILE", help="Write the result as CSV.")]
OutOrNetcdf = Annotated[
    Path | None, Option(metavar="FILE", help="Write the result: .csv, or .nc (NetCDF).")
]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw the result: .pdf, .svg or .png.")]
Panels = Annotated[
    str | None, Option(metavar="A,B,…", help="The quantities that --plot shows, such as x,u.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON value and nothing else.")]
Derivatives = Annotated[
    bool, Option("--derivatives", help="Add derivatives with respect to each parameter.")
]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="Give up on a solve after this long.")]
