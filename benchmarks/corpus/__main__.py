"""Solve every problem with a known answer, and list what is wrong or newly refused.

The time limit counts the processor's time, so that a busy machine changes nothing.
"""

import argparse
import json
import re
import sys
import time
import traceback
import warnings
from collections import defaultdict
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

RECORD = Path(__file__).with_name("released.json")  # the rows that the last release solved
FAULTS = ("WRONG", "CRASHED", "NEWLY REFUSED", "CLOCK MATTERS")
SLOWING = 30


class Outcome(NamedTuple):
    verdict: str
    remark: str
    seconds: tuple[float, float]  # to state, and to solve
    solution: Any = None


def attempt(row: Any, time_limit: float, clock: Callable[[], float]) -> Outcome:
    from hamiltonian import HamshootError, deadline

    deadline.time = SimpleNamespace(monotonic=clock, sleep=time.sleep)
    marks, solution = [time.process_time()], None
    try:
        with deadline.enforced(time_limit):
            problem = row.statement()
        marks.append(time.process_time())
        solution = row.solve(problem, time_limit)
        marks.append(time.process_time())
        error = row.error(solution)
        verdict, remark = "right" if error <= row.tolerance else "WRONG", f"error {error:.0e}"
    except HamshootError as refusal:
        verdict = "CRASHED" if solution else "refused" if row.known else "rightly refused"
        remark = f"{type(refusal).__name__}: {refusal}"
    except Exception as crash:
        place = traceback.extract_tb(crash.__traceback__)[-1]
        verdict, remark = "CRASHED", f"{crash!r} at {Path(place.filename).name}:{place.lineno}"
    stating, solving = np.diff([*marks, *[time.process_time()] * 2][:3])
    return Outcome(verdict, " ".join(remark.split()), (stating, solving), solution)


def ran_out(outcome: Outcome) -> bool:
    if outcome.solution is None:
        return "time limit" in outcome.remark
    return getattr(outcome.solution, "search_complete", None) is False


def agree(one: Outcome, other: Outcome) -> bool:
    """Whether both are the same kind of refusal, or the same path to rounding."""
    if one.solution is None or other.solution is None:
        return one.remark.partition(":")[0] == other.remark.partition(":")[0]
    first, second = (np.array([*each.solution.sample().values()]) for each in (one, other))
    size = np.abs(np.nan_to_num(first, posinf=0, neginf=0)).max(axis=1, keepdims=True)
    return first.shape == second.shape and bool(
        np.isclose(first, second, rtol=0, atol=1e-12 * size, equal_nan=True).all()
    )


def judge(row: Any, was_solved: bool, options: argparse.Namespace) -> Outcome:
    if options.slow_clock:  # first, while nothing is cached
        slowed = attempt(row, options.time_limit, lambda: SLOWING * time.monotonic())
    outcome = attempt(row, options.time_limit, time.process_time)
    if options.warm and outcome.solution is not None:
        outcome = attempt(row, options.time_limit, time.process_time)
    if options.slow_clock and not (ran_out(slowed) or agree(slowed, outcome)):
        remark = f"{outcome.verdict}, {outcome.remark}; slowed: {slowed.verdict}, {slowed.remark}"
        return outcome._replace(verdict="CLOCK MATTERS", remark=remark)
    if was_solved and outcome.verdict == "refused":
        return outcome._replace(verdict="NEWLY REFUSED")
    return outcome


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.corpus", description=__doc__)
    add = parser.add_argument
    add("patterns", nargs="*", help="regular expressions, of which a row's name must hold one")
    add("--released", action="store_true", help="only the rows that the last release solved")
    add("--time-limit", type=float, default=60, help="seconds for each row")
    add("--slow-clock", action="store_true", help=f"also with time passing {SLOWING} times as fast")
    add("--warm", action="store_true", help="time a second solve")
    add("--quiet", action="store_true", help="print only the faults and the counts")
    add("--source", type=Path, help="a checkout of hamshoot to run instead of this one")
    add("--record", action="store_true", help=f"enter what is solved in {RECORD.name}")
    return parser.parse_args()


def main() -> int:
    options = parse()
    if options.source:
        import_module("tests")  # ours, for their tables
        sys.path.insert(0, str(options.source))
    for name in ("equations", "control", "paper"):
        import_module(f"benchmarks.corpus.{name}")
    from benchmarks.corpus.rows import ROWS

    warnings.simplefilter("ignore", UserWarning)
    solved, verdicts, total = set(json.loads(RECORD.read_text())), defaultdict(list), 0.0
    print(f"{'':42}{'':16}{'work':>11}{'state ms':>10}{'solve ms':>10}")
    for name, row in ROWS.items():
        is_chosen = any(re.search(pattern, name) for pattern in options.patterns or [""])
        if not is_chosen or (options.released and name not in solved):
            continue
        verdict, remark, seconds, solution = judge(row, name in solved, options)
        verdicts[verdict].append(name)
        total += sum(seconds)
        if verdict in FAULTS or not options.quiet:
            times = "".join(f"{1e3 * each:10.1f}" for each in seconds)
            work, width = getattr(solution, "work_done", ""), 400 if verdict in FAULTS else 100
            print(f"{name:42}{verdict:16}{work:>11}{times}  {remark[:width]}", flush=True)

    counts = ", ".join(f"{len(names)} {verdict}" for verdict, names in verdicts.items())
    print(f"\n{counts or 'No row has such a name'}; {total:.1f} s.")
    for verdict in verdicts.keys() & FAULTS:
        print(f"{verdict}: {', '.join(verdicts[verdict])}")
    if options.record:
        RECORD.write_text(json.dumps(sorted(solved | set(verdicts["right"])), indent=0) + "\n")
    return int(not verdicts or any(verdict in verdicts for verdict in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
