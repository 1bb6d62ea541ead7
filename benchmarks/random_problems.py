"""Many random problems, each of which must end in a sound solution or in one of our errors.

python -m benchmarks.random_problems [FIRST_SEED LAST_SEED [KIND ...]]
"""

import sys
import traceback
import warnings
from collections import Counter

from benchmarks.measure import table
from tests.drawn import KINDS, MOST_DEFECT, Dice, outcome

TIME_LIMIT = 2.0
VERDICTS = ("solved", "refused", "wrong", "crashed")


def verdict(kind: str, seed: int) -> str:
    try:
        defect = outcome(kind, seed, TIME_LIMIT)
    except Exception:
        print(kind, seed, *KINDS[kind](Dice(seed))[1:3], traceback.format_exc(limit=-3), flush=True)
        return "crashed"
    if defect is None or defect <= MOST_DEFECT:
        return "refused" if defect is None else "solved"
    print(kind, seed, *KINDS[kind](Dice(seed))[1:3], f"is off by {defect:.1g}\n", flush=True)
    return "wrong"


def main(first: str = "0", last: str = "99", *kinds: str) -> None:
    warnings.simplefilter("error", RuntimeWarning)
    seeds = range(int(first), int(last) + 1)
    counts = {kind: Counter(verdict(kind, seed) for seed in seeds) for kind in kinds or KINDS}
    table(
        ["kind", *VERDICTS], [[kind, *map(n.__getitem__, VERDICTS)] for kind, n in counts.items()]
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
