"""This checkout beside another, such as a release: `python -m benchmarks.releases PATH`.

Each takes its turn in a process of its own, through the public interface alone.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import table, timed

ROOT = Path(__file__).parents[1]
ROUNDS = 3
WARM = """
import json, timeit
import hamshoot as hs
files = {k: hs.load_problem(f"examples/{k}.toml") for k in ("swimmer", "varying_flow", "bratu")}
calls = {
    f"{name}.toml at ε = {e:g}": lambda p=files[name].replace(epsilon=e): hs.solve(p)
    for name in ("swimmer", "varying_flow") for e in (1e-10, 0)
}
calls["`follow` on bratu.toml"] = lambda: hs.follow(files["bratu"], k=(0.1, 4))
print(json.dumps({k: min(timeit.repeat(call, number=1, repeat=5)) for k, call in calls.items()}))
"""
COMMAND = "-m", "hamshoot", "solve", "examples/bratu.toml"


def run(checkout: Path, *arguments: str, **environment: str) -> tuple[float, bytes]:
    environment = (
        os.environ | {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": ""} | environment
    )
    return timed(
        subprocess.check_output, [sys.executable, *arguments], cwd=checkout, env=environment
    )


def seconds(checkout: Path) -> dict[str, float]:
    warm = json.loads(run(checkout, "-c", WARM)[1])
    return warm | {"a new process on bratu.toml": min(run(checkout, *COMMAND)[0] for _ in range(3))}


def main(other: Path) -> None:
    rounds = [(seconds(ROOT), seconds(other)) for _ in range(ROUNDS)]
    least = {name: [min(turn[i][name] for turn in rounds) for i in (0, 1)] for name in rounds[0][0]}
    table(
        ["", "ms", "the other, ms", "speed"],
        [[name, 1e3 * own, 1e3 * peer, peer / own] for name, (own, peer) in least.items()],
    )
    with tempfile.TemporaryDirectory() as empty:
        print(f"With no cache, it takes {run(ROOT, *COMMAND, NUMBA_CACHE_DIR=empty)[0]:.0f} s.")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
