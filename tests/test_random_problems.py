"""Whatever is stated, the outcome is a sound solution or one of our errors."""

import pytest

from hamiltonian import from_equations
from tests.drawn import KINDS, MOST_DEFECT, Drawn, outcome

pytestmark = pytest.mark.filterwarnings("ignore::hamiltonian.InputWarning")


@pytest.mark.parametrize("kind", KINDS)
def test_a_sound_solution_or_one_of_our_errors(kind):
    defects = {seed: outcome(kind, seed, time_limit=1.5) for seed in range(8)}
    solved = {seed: defect for seed, defect in defects.items() if defect is not None}
    assert {seed for seed, defect in solved.items() if not defect <= MOST_DEFECT} == set()
    assert solved


def test_the_check_can_fail():
    details = {"interval": [0, 1], "start": {"y": 1}}
    drawn = Drawn(from_equations, ({"y": "y"},), details, rates={"y": "1.01*y"})
    assert drawn.defect(drawn.solve(60)) > MOST_DEFECT
