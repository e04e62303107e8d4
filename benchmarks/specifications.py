"""What peaks, hardware and operating cases cost beside the plain choice of heaters."""
import pathlib
from dataclasses import replace
from typing import Iterator

import numpy as np
from actuators import HEATERS, grid
from measuring import Bench, Case, Figures, header, medians, row

JOBS = ["mould-peak", "mould-sizes", "mould-zones", "mould-cases", "mould-cycle", "ramp"]
CASES = Case("actuators", "parts/mould-cases.prm", 0)
DENSITY = Case("density", "parts/mould-cases-density.prm", 0)
IDLE = Case("idle", "poisson.prm", 2)


def measured(bench: Bench, case: Case) -> Figures:
    summaries = [bench.summary(case) for _ in range(bench.repeats)]
    if not all(summary.get("selection", {"proved": True})["proved"] for summary in summaries):
        raise SystemExit(f"{case.name} is not proved")
    return medians([{"wall": summary["wall"], "solve": summary["seconds"]["total"],
                     "memory": summary["peak_memory_mb"]} for summary in summaries])


def jobs(bench: Bench, folder: pathlib.Path) -> Iterator[str]:
    plain = replace(HEATERS, name="mould-heaters, 4 of 50", keys=("Actuators/Count=4",))
    many = Case("mould-peak, 6 of 200", "parts/mould-peak.prm", 0,
                (grid(folder, 20, 10, 0.01), "Actuators/Count=6"))
    cases = [plain, *(Case(name, f"parts/{name}.prm", 0) for name in JOBS), many]
    seconds = [measured(bench, case)["wall"] for case in cases]
    yield header("job", "process (s)", "over the first")
    for case, own in zip(cases, seconds):
        yield row(case.name, f"{own:.2f}", f"{own / seconds[0]:.1f}")


def with_cases(base: Case, folder: pathlib.Path, count: int, varies_film: bool) -> Case:
    """Random cases beside the file's three."""
    random = np.random.default_rng(0)
    table = folder / f"cases-{count}-{varies_film}.csv"
    table.write_text("water,aim,slope,film\n" + "".join(
        f"{random.uniform(325, 340)},{random.uniform(365, 380)},{random.uniform(-100, 100)},"
        f"{random.uniform(600, 3000) if varies_film else 2000}\n" for _ in range(count - 3)))
    return replace(base, keys=(f"Cases/Table={table}",))


def many_cases(bench: Bench, folder: pathlib.Path) -> Iterator[str]:
    idle = measured(bench, IDLE)["memory"]
    yield header("control", "matrices", "run (s), 100 / 10 cases", "ratio",
                 "MB above an idle process", "ratio")
    for base in (CASES, DENSITY):
        for varies_film in (False, True):
            many, few = (measured(bench, with_cases(base, folder, count, varies_film))
                         for count in (100, 10))
            yield row(base.name, "one for each case" if varies_film else "3",
                      f"{many['solve']:.3g} / {few['solve']:.3g}",
                      f"{many['solve'] / few['solve']:.1f}",
                      f"{many['memory'] - idle:.0f} / {few['memory'] - idle:.0f}",
                      f"{(many['memory'] - idle) / (few['memory'] - idle):.1f}")
