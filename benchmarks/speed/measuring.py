"""What the timings share: the data, the clocks, and a ratio with its target."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module

import numpy as np
import pandas as pd
import psutil

MILLION = 10**6
MOST_MB = 2_000
COMMAND = [sys.executable, "-m", "hetreport"]


@dataclass(frozen=True)
class Ratio:
    """Our figure over the yardstick's should be at most `target`."""

    job: str
    ours: float
    yardstick: str
    theirs: float
    target: float | None = None

    @classmethod
    def of_memory(cls, job: str, peak: float) -> "Ratio":
        return cls(f"{job}, peak GB", peak / 1e3, "the limit", MOST_MB / 1e3, 1)

    def row(self) -> dict[str, object]:
        ratio = self.ours / self.theirs
        return {
            "Job": self.job,
            "Ours": f"{self.ours:.3g}",
            "Yardstick": self.yardstick,
            "Its figure": f"{self.theirs:.3g}",
            "Ratio": ratio,
            "Target": "–" if self.target is None else f"{self.target:.2g}",
            "Met": "–" if self.target is None else "yes" if ratio <= self.target else "**no**",
        }


def sample(rows: int, covariates: int, levels: int = 0) -> tuple[str, pd.DataFrame]:
    """Uniform covariates, and a standard deviation that rises with the first."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.uniform(0, 3, (rows, covariates))).add_prefix("x")
    response = frame.sum(axis=1) + (1 + frame["x0"] / 2) * rng.standard_normal(rows)
    if levels:
        frame["group"] = [f"g{code}" for code in rng.integers(levels, size=rows)]
    return f"y ~ {' + '.join(frame.columns)}", frame.assign(y=response)


def seconds(job: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def watched(command: list[str]) -> tuple[float, float, str]:
    """A command's seconds, the peak of the memory of all its processes in MB, and its output."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(command, stdout=output)
        while process.poll() is None:
            with suppress(psutil.Error):  # one of them has just ended
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.05)
        elapsed = time.perf_counter() - start
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        output.seek(0)
        return elapsed, peak / 1e6, output.read()


def apart(job: Callable[..., float], *arguments: object) -> tuple[float, float]:
    """The seconds that a function returns, and its peak MB, in a process of its own."""
    command = [sys.executable, "-m", __spec__.name, job.__module__, job.__name__]
    _, peak, output = watched([*command, *map(str, arguments)])
    return float(output), peak


if __name__ == "__main__":
    module, name, *texts = sys.argv[1:]
    print(getattr(import_module(module), name)(*texts))
