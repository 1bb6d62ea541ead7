import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hamiltonian.errors import InputError
from hamiltonian.swimmer import optimum
from hamiltonian.swimmer.protocols import optimal_protocol, pareto_front
from tests.reference import SWIMMER

CRITICAL = {"static": 1 / 144, "fixed-diffusivity": 1 / 120, "dynamic": 1 / 54}
KINDS = ["naive", *CRITICAL]


@pytest.mark.parametrize(
    ("kind", "work"), list(zip(KINDS, [100, 88, 77.252026, 56.992741], strict=True))
)
def test_the_price_of_the_papers_example(kind, work):
    assert optimal_protocol(kind, inaccuracy=0.01).work == pytest.approx(work, abs=5e-7)


@pytest.mark.parametrize("row", SWIMMER["limit"], ids=lambda row: row["alpha"])
def test_dynamic_reference(row):
    p = optimal_protocol(alpha=row["alpha"])
    found = *p.switch_times, p.x0, p.mean(1), p.inaccuracy, p.work, p.cost
    assert_allclose(found, [row[name] for name in ("t1", "t2", "x0", "xf", "V", "W", "F")], 1e-14)


def test_fixed_diffusivity_reference():
    alpha, *expected = np.transpose(
        [
            (2e-4, 0.010914568612447, 0.013369317453034, 54.572843062233, 0.13519916839319),
            (0.001, 0.018720295478758, 0.029369612814487, 18.720295478758, 0.22509608500804),
            (0.008, 0.0016303087412396, 0.081669406848233, 0.20378859265495, 0.49167835325772),
        ]
    )
    p = optimal_protocol("fixed-diffusivity", alpha=alpha)
    assert_allclose([p.diffusivity(0.3), p.inaccuracy, p.work, p.x0], expected, rtol=1e-13)


def test_the_switching_times_are_those_that_the_solvers_start_from():
    alpha = np.geomspace(1e-30, 0.0185, 50)
    protocol = optimal_protocol(alpha=alpha)
    assert_allclose(protocol.switch_times, optimum.switch_times(alpha), rtol=1e-14)
    assert_allclose(protocol.x0, optimum.optimal_start(alpha), rtol=1e-14)


def test_more_control_is_more_accurate_at_every_budget():
    work = np.geomspace(1e-9, 1e12, 500)
    V = [optimal_protocol(kind, work=work).inaccuracy for kind in KINDS]
    assert np.all(np.diff(V, axis=0) < 0)


@pytest.mark.parametrize("kind", KINDS)
def test_alpha_is_the_slope_of_the_front(kind):
    work = np.geomspace(0.01, 1e12, 57)
    below, here, above = (optimal_protocol(kind, work=work * f) for f in (1 - 1e-4, 1, 1 + 1e-4))
    assert_allclose((above.inaccuracy - below.inaccuracy) / (2e-4 * work), -here.alpha, rtol=1e-7)


@given(st.sampled_from(KINDS), st.floats(-2, 14))
def test_the_three_requests_name_the_same_protocol(kind, exponent):
    protocol = optimal_protocol(kind, work=10**exponent)
    for name in "alpha", "inaccuracy":
        again = optimal_protocol(kind, **{name: getattr(protocol, name)})
        assert again.work == pytest.approx(protocol.work, rel=1e-11)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "asked", [{"alpha": [1e-30, 1e100]}, {"work": [1e-100, 1e15]}, {"inaccuracy": [1e-15, 1e100]}]
)
def test_the_ends_of_the_ranges_are_finite(kind, asked):
    protocol = optimal_protocol(kind, **asked)
    assert np.isfinite(list(protocol.course([[0], [0.7], [1]]).values())).all()
    assert np.isfinite(protocol.cost).all()


@pytest.mark.parametrize("kind", CRITICAL)
def test_drifting_is_free(kind):
    requests = {"work": 0}, {"inaccuracy": 1 / 12}, {"inaccuracy": 3}, {"alpha": CRITICAL[kind]}
    t = np.array([0, 0.4, 2 / 3, 1])
    for request in *requests, {"alpha": 5}:
        protocol = optimal_protocol(kind, **request)
        assert protocol.free
        assert protocol.alpha == pytest.approx(request.get("alpha", CRITICAL[kind]), rel=1e-15)
        assert protocol.cost == protocol.inaccuracy == pytest.approx(1 / 12, rel=1e-15)
        _, mean, *rest = protocol.course(t).values()
        assert_allclose(mean, 0.5 - t, rtol=1e-14)
        assert not np.any(rest)
    assert not optimal_protocol(kind, alpha=np.nextafter(protocol.critical_alpha, 0)).free


@pytest.mark.parametrize("kind", KINDS)
def test_an_array_of_protocols_matches_them_one_by_one(kind):
    alpha, t = [1e-5, 1e-3, 0.1], np.linspace(0, 1, 7)
    together = optimal_protocol(kind, alpha=alpha).course(t[:, None])
    for column, one in enumerate(alpha):
        for name, values in optimal_protocol(kind, alpha=one).course(t).items():
            assert_allclose(together[name][:, column], values, rtol=1e-14)


def test_the_front_runs_from_drifting_to_the_largest_budget():
    front = pareto_front("static", max_work=50, points=9)
    assert front.work[[0, -1]].tolist() == [0, 50]
    assert_allclose(front.inaccuracy, 1 / (front.work + 12))
    assert pareto_front("naive").work[0] > 0


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "got none"),
        ({"alpha": 1e-3, "work": 5}, "got alpha and work"),
        ({"alpha": 0}, "alpha must be between"),
        ({"alpha": [1e-3, np.nan]}, "got nan"),
        ({"alpha": "small"}, "must be a number"),
        ({"work": -1}, "got -1"),
        ({"work": 1e-300}, "or 0"),
        ({"inaccuracy": 0}, "inaccuracy must be between"),
        ({"kind": "naive", "work": 0}, "always swims"),
        ({"kind": "statik", "work": 1}, "did you mean 'static'"),
    ],
)
def test_a_request_with_no_answer(asked, message):
    with pytest.raises(InputError, match=message):
        optimal_protocol(**asked)


def test_times_that_do_not_fit():
    protocols = optimal_protocol(alpha=[1e-3, 1e-4])
    with pytest.raises(InputError, match="t must be between 0 and 1"):
        protocols.mean(1.5)
    with pytest.raises(InputError, match="do not fit"):
        protocols.mean([0, 0.5, 1])
    with pytest.raises(InputError, match="one protocol"):
        protocols.course()
