"""TOML as people type it: LaTeX kept from passing for escapes, and the causes of errors."""

import re
import tomllib
from typing import Any

from hamiltonian.stating.expressions import LATEX

_LATEX = re.compile(rf"(?<!\\)\\(?=(?:{'|'.join(sorted(LATEX))})(?![A-Za-z]))")

# What the faulty line may look like, and what to do then. The first that fits is taken.
_REMEDIES = [
    (r'=.*"[^"]*(\\[A-Za-z]+)', "{0} is LaTeX or a Windows path; use no backslash"),
    (r"=.*([“”‘„])", 'replace {0} and its partner by straight "quotes"'),
    (r"^\s*(\w*(?:[^\x00-\x7f]|')[\w']*)\s*=", 'put the key in quotes, as "{0}"'),
    (r"^[^\"']*[=\[,]\s*[-+]?\.([0-9]+)", "write a digit before the point, as 0.{0}"),
    (r"^[^\"']*[=\[,]\s*[-+]?([0-9]+)\.(?![0-9])", "write a digit after the point, as {0}.0"),
    (r"=\s*([-+]?[0-9]+),([0-9]+)\S*\s*(#.*)?$", "write decimals with a point, as {0}.{1}"),
    (r"=\s*([-+]?[0-9.]+)[dD]([-+]?[0-9]+)\s*(#.*)?$", "write the exponent with e, as {0}e{1}"),
    (r"=\s*[-+]?0+([0-9]+)\s*(#.*)?$", "leave out the leading zero"),
    (r"^[^\"']*=[^\"']*−[0-9]", "replace − by the keyboard's minus sign"),
    (r"^[^\"']*(;|%|//)", "remove {0}; a comment starts with #"),
    (r"=\s*(#.*)?$", "give it a value"),
    (r'^[^"]*(?:"[^"]*"[^"]*)*"[^"]*$', "close the quotes on that line"),
    (r"^\s*\w+\s*:", "write = in place of :"),
    (r"=.*'.*''", 'put a formula with primes in "double quotes"'),
]


def read_toml(text: str) -> dict[str, Any]:
    r"""TOML would read "\nu" as a line break and a u. Keep the backslash, to be refused by name."""
    return tomllib.loads(_LATEX.sub(r"\\\\", text))


def remedy(text: str, error: tomllib.TOMLDecodeError) -> str:
    lines, place = text.rstrip().split("\n"), re.search(r"at line (\d+)", str(error))
    line = lines[min(int(place[1]), len(lines)) - 1 if place else -1][:500]
    if re.match("Cannot (overwrite|declare|redefine)|Duplicate", str(error)):
        return f"{line.partition('=')[0].strip()} is given twice; keep one"
    for pattern, advice in _REMEDIES:
        if match := re.search(pattern, line):
            return advice.format(*match.groups())
    if str(error).startswith("Unclosed"):
        return 'put commas between the items, formulas in "quotes", and a bracket at the end'
    return 'write formulas in "quotes"' if "=" in line else "write each line as name = value"
