"""What Python adds to the native code. Run it with the wheel installed."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import cellc

ROUNDS, SOLVES = 15, 100


def median_time(work: Callable[[], object], count: int) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(count))


def native_solve() -> float:
    command = [Path(sys.executable).with_name("cellc"), "run", "dfn", "--repeat", str(SOLVES), "--stats", "-"]
    return float(json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["solve_s"])


def import_time() -> float:
    script = "import numpy, time; start = time.perf_counter(); import cellc; print(time.perf_counter() - start)"
    return float(subprocess.check_output([sys.executable, "-c", script]))


model = cellc.compile("dfn")
ratio = statistics.median(median_time(model.solve, SOLVES) / native_solve() for _ in range(ROUNDS))
print(f"a DFN solve takes {ratio:.3f} times as long as the command's own")

run = model.start()
print(f"an advance by no time takes {1e6 * median_time(lambda: run.advance(0.0, current=1.0), 100_000):.2f} µs")
print(f"the import takes {1e3 * statistics.median(import_time() for _ in range(ROUNDS)):.0f} ms after NumPy's")
