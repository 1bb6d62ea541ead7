import pytest

from shooting.studies import paper_numbers
from shooting.studies.paper_numbers import Claim


def test_everything_agrees_apart_from_three_slips(hamshoot):
    result = hamshoot("check", "--json")
    assert result.code == 0
    (shot,) = (row for row in result.json()["rows"] if row["where"] == "Appendix B")
    assert shot["recomputed"] == pytest.approx(0.0035705741716779483)
    slips = {row["quantity"]: row for row in result.json()["rows"] if not row["agrees"]}
    assert {name: (float(row["paper"]), row["recomputed"]) for name, row in slips.items()} == {
        "final position": pytest.approx((0.06299605, -0.18898815748423098)),
        "W at V = 0.01": pytest.approx((57.3, 56.992741)),
        "F1 + F2": pytest.approx((0.03887301, 0.0403730115871212)),
    }


@pytest.mark.parametrize(
    ("paper", "recomputed", "corrected", "status"),
    [
        ("0.25", 0.2451, None, "agrees"),
        ("0.25", 0.2449, None, "UNEXPLAINED"),
        ("1/54", 0.0185185, None, "UNEXPLAINED"),
        ("88", float("nan"), None, "UNEXPLAINED"),
        ("57.3", 56.99, "57.0", "known slip"),
        ("57.3", 56.9, "57.0", "UNEXPLAINED"),
        ("57.3", 57.3, "57.0", "UNEXPLAINED"),
    ],
)
def test_the_exit_code_follows_the_rows(
    hamshoot, monkeypatch, paper, recomputed, corrected, status
):
    claim = Claim("Static", "a number", paper, recomputed, corrected)
    monkeypatch.setattr(paper_numbers, "paper_numbers", lambda: [claim])
    result = hamshoot("check")
    assert status in next(line for line in result.out.splitlines() if "Static" in line)
    assert result.code == (status == "UNEXPLAINED")
