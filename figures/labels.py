"""Names and numbers as they are typeset."""

import math
import re

_GREEK = "alpha beta gamma delta kappa lambda mu nu omega rho sigma tau theta phi psi".split()  # noqa: SIM905
_SPECIAL = {
    "epsilon": r"$\varepsilon$",
    "eps": r"$\varepsilon$",
    "q0": "$q′(0)$",
    "max_error": "largest",
    "l2_error": "$L^2$",
}


def label(name: str) -> str:
    """α for alpha, t₁ for t1; other names as they are."""
    if name in _SPECIAL:
        return _SPECIAL[name]
    if name in _GREEK:
        return rf"$\{name}$"
    if short := re.fullmatch(r"([A-Za-z])(\d*|_[A-Za-z])", name):
        return f"${short[1]}_{{{short[2].lstrip('_')}}}$" if short[2] else f"${name}$"
    if end := re.fullmatch(r"(.+)_(start|end)", name):
        return f"{label(end[1])} at the {end[2]}"
    if rate := re.fullmatch(r"([A-Za-z])_dot", name):
        return rf"$\dot {rate[1]}$"
    return name.replace("_", " ").replace("$", r"\$")


def along(name: str) -> str:
    """The label of the independent variable."""
    return "time $t$" if name == "t" else label(name)


def typeset(value: float) -> str:
    """10⁻⁴ for 0.0001; three digits otherwise."""
    if value == 0 or 0.01 <= abs(value) < 1e4:
        return f"${value:.3g}$"
    digits, exponent = f"{abs(value):.2e}".split("e")
    factor = "" if float(digits) == 1 else rf"{float(digits):g}\times"
    return rf"${'-' * (math.copysign(1, value) < 0)}{factor}10^{{{int(exponent)}}}$"
