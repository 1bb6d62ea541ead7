"""Clocks and memory gauges."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - start, result


def best_of(*calls: Callable[[], Any], repeats: int = 5) -> list[tuple[float, Any]]:
    """Each call's least warm time, and its result. They take turns; a slow one runs only twice."""
    runs = [[timed(call)] for call in calls]
    for repeat in range(repeats):
        for call, own in zip(calls, runs, strict=True):
            own += [timed(call)] if own[-1][0] < 0.3 or (repeat == 0 and own[0][1]) else []
    return [min(own, key=lambda run: run[0]) for own in runs]


def fresh(module: str, function: str, *arguments: Any) -> tuple[Any, float, float]:
    """Call a function in a new process: its result, the process's seconds and its peak MB."""
    program = (
        f"import json, benchmarks.{module} as module, benchmarks.measure as measure;"
        f"print(json.dumps([module.{function}(*{arguments!r}), measure.peak_megabytes()]))"
    )
    seconds, output = timed(subprocess.check_output, [sys.executable, "-c", program])
    result, megabytes = json.loads(output)
    return result, seconds, megabytes


def peak_megabytes() -> float:
    # On Linux, getrusage would report the parent's peak if that was higher.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def table(header: list[str], rows: list[list[Any]]) -> None:
    """Print a Markdown table, with numbers to two or three digits."""

    def cell(value: Any) -> str:
        if not isinstance(value, float):
            return str(value)
        return f"{value:,.0f}" if value >= 100 else f"{value:.{3 if value >= 1e-4 else 2}g}"

    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(cell, row)) + " |")
    print(flush=True)
