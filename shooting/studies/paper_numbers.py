"""Each number that the paper states, beside its value recomputed now.

Where the paper states a formula, the number is that formula at α = 0.001, typed as printed.
"""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from math import exp, log, sqrt
from typing import NamedTuple

from hamiltonian import Swimmer
from hamiltonian.swimmer.protocols import (
    CustomProtocol,
    OptimalProtocol,
    Units,
    optimal_protocol,
    pareto_front,
)
from shooting import solve

ALPHA = 1e-3
# A protocol with this budget is at its critical point, to more digits than are compared.
_LITTLE_WORK = 1e-13


class Claim(NamedTuple):
    where: str
    quantity: str
    paper: str
    recomputed: float
    corrected: str | None = None
    """For a known slip, what the paper should have printed."""
    note: str | None = None

    @property
    def agrees(self) -> bool:
        return _rounds_to(self.recomputed, self.paper)

    @property
    def as_expected(self) -> bool:
        if self.corrected is None:
            return self.agrees
        return not self.agrees and _rounds_to(self.recomputed, self.corrected)

    @property
    def status(self) -> str:
        if not self.as_expected:
            return "UNEXPLAINED"
        return "agrees" if self.agrees else "known slip"


def paper_numbers() -> list[Claim]:
    """The claims, in the order of the paper."""
    return [*_static(), *_dynamic(), *_appendix_a(), *_appendix_b(), *_appendix_c()]


def _static() -> Iterator[Claim]:
    where = "Static"
    critical = optimal_protocol("static", work=_LITTLE_WORK)
    yield Claim(where, "critical α", "1/144", critical.alpha)
    front = pareto_front("static", points=2001)
    yield Claim(where, "largest D*", "0.02", front.diffusivity(0).max())
    own = _by_quadrature(optimal_protocol("static", alpha=ALPHA))
    yield Claim(where, "V* = √α", _digits(sqrt(ALPHA)), own.inaccuracy)
    yield Claim(where, "W* = 1/√α − 12", _digits(1 / sqrt(ALPHA) - 12), own.work)
    drift = CustomProtocol(velocity=0, diffusivity=0)
    yield Claim(where, "V at no work", "1/12", drift.inaccuracy)

    units = Units(flow_speed=10, duration=1)
    swimmer = optimal_protocol("static", inaccuracy=1 / units.area)
    v, D = swimmer.velocity(0), swimmer.diffusivity(0)
    yield Claim(where, "length at 10 µm/s and 1 s (µm)", "10", units.length)
    yield Claim(where, "√V at no work (µm)", "2.9", sqrt(drift.inaccuracy * units.area))
    yield Claim(where, "W at 1 µm² (kT)", "88", _by_quadrature(swimmer).work)
    yield Claim(where, "velocity (µm/s)", "8.8", v * units.flow_speed)
    yield Claim(where, "diffusivity (µm²/s)", "0.88", D * units.diffusivity)
    yield Claim(where, "radius at 298 K (µm)", "0.25", units.radius(D))


def _dynamic() -> Iterator[Claim]:
    where = "Dynamic"
    protocol = optimal_protocol("dynamic", alpha=ALPHA)
    own = _by_quadrature(protocol)
    t1, t2 = protocol.switch_times
    xs1, xs2 = (-sqrt(ALPHA / (2 * (1 - t))) for t in (t1, t2))
    yield Claim(where, "start t1 + x_s(t1)", _digits(t1 + xs1), own.x0)
    yield Claim(
        where,
        "final position",
        _digits(1 - t2 + xs2),
        own.mean(1),
        _digits(xs2 - (1 - t2)),
        "1 − t2 + x_s(t2) should read x_s(t2) − (1 − t2)",
    )
    yield Claim(where, "t2 = 1 − (2α)^(1/3)", _digits(1 - (2 * ALPHA) ** (1 / 3)), t2)
    implied = (t1**4 - t1**5) / (8 - 8 * t1 + 2 * t1**2)
    yield Claim(where, "α from the equation for t1", _digits(ALPHA), implied)
    critical = optimal_protocol("dynamic", work=_LITTLE_WORK)
    yield Claim(where, "critical α", "1/54", critical.alpha)
    yield Claim(where, "critical time", "2/3", critical.switch_times[0])
    yield Claim(
        where,
        "W at V = 0.01",
        "57.3",
        _by_quadrature(optimal_protocol("dynamic", inaccuracy=0.01)).work,
        "56.9927",
        "57.3 lies 0.5% above the minimum of a convex program over v and D",
    )


def _appendix_a() -> Iterator[Claim]:
    where = "Appendix A"
    protocol = optimal_protocol("fixed-diffusivity", alpha=ALPHA)
    own, D = _by_quadrature(protocol), protocol.diffusivity(0)
    lam = sqrt(D / ALPHA)
    start = (exp(lam) - 1) / (lam * (1 + exp(lam)))
    yield Claim(where, "start c1 + c2", _digits(start), own.x0)
    cost = D + ALPHA / D - 2 * (ALPHA / D) ** 1.5 * (exp(lam) - 1) / (exp(lam) + 1)
    yield Claim(where, "F(D*)", _digits(cost), own.inaccuracy + ALPHA * own.work)
    critical = optimal_protocol("fixed-diffusivity", work=_LITTLE_WORK)
    yield Claim(where, "critical α", "1/120", critical.alpha)


def _appendix_b() -> Iterator[Claim]:
    solution = solve(Swimmer(alpha=ALPHA, epsilon=0.1))
    yield Claim("Appendix B", "q′(0) at ε = 0.1", "0.00357", solution.start["q"])


def _appendix_c() -> Iterator[Claim]:
    where, a = "Appendix C", ALPHA
    protocol = optimal_protocol("dynamic", alpha=a)
    own = _by_quadrature(protocol)
    cost = own.inaccuracy + a * own.work
    t1, t2 = protocol.switch_times
    r1, r2, k = 1 - t1, 1 - t2, 4 * sqrt(2 * a) / 3
    F1 = a / 2 * t1 / r1 - sqrt(a / (2 * r1)) * t1**2 + t1**3 / 3 + k * r1**1.5 - a / 2 * log(r1)
    F2 = r2**3 / 3 - k * r2**1.5 + a / 2 * log(r2)
    yield Claim(
        where,
        "F1 + F2",
        _digits(F1 + F2),
        cost,
        _digits(F1 + F2 + a / 2 + sqrt(a / 2) * r2**1.5),
        "F2 should also hold α/2 + √(α/2) (1 − t2)^1.5",
    )
    yield Claim(where, "F2(t2*) = α(ln 2α − 3)/6", _digits(a * (log(2 * a) - 3) / 6), cost - F1)


def _by_quadrature(protocol: OptimalProtocol) -> CustomProtocol:
    """x0, V and W from v(t) and D(t) alone, so that no closed form is compared with itself."""
    return CustomProtocol(protocol.velocity, protocol.diffusivity, "optimal", protocol.switch_times)


def _digits(value: float) -> str:
    return f"{value:#.7g}"


def _rounds_to(value: float, printed: str) -> bool:
    """Whether a value matches to the printed digits. A fraction is exact, and held to 1e-10."""
    if "/" in printed:
        return bool(abs(value / float(Fraction(printed)) - 1) < 1e-10)
    last_place = 10.0 ** int(Decimal(printed).as_tuple().exponent)
    return bool(abs(value - float(printed)) <= last_place / 2)
