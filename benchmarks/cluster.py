"""An imported mesh on many ranks: memory, speed, iterations, and a model of weak scaling."""
import json
import math
import pathlib
import re
import statistics
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Iterator

from measuring import ROOT, Bench, Case, Figures, header, row, timed

SIMULATION = Case("simulation", "parts/mould-simulation.prm", 0, ("Output/Fields=vtu",))
DENSITY = replace(SIMULATION, name="density", file="parts/mould-layer.prm")
ACTUATORS = replace(SIMULATION, name="actuators", file="parts/mould-heaters.prm")
IDLE = Case("idle", "poisson.prm", 2)
LONG_BOX = Case("density in a box of 3 : 1", "poisson.prm", 10, (
    "Mesh/Upper corner=3; 1", "Equation/Dirichlet=all: 0.1*y", "Objective/Desired state=cos(2*x)*y",
    "Objective/L2 weight=3e-4", "Objective/L1 weight=4e-3", "Control/Lower bound=-6",
    "Control/Upper bound=5"))
SWEEP = replace(DENSITY, name="sweep of 16 densities on 2,823 nodes", keys=(
    "Study/Type=sweep", "Study/Parameter=Objective/L1 weight", "Study/Values=log(1e-6, 1e-3, 16)"))


def on_mesh(case: Case, mesh: pathlib.Path, *keys: str) -> Case:
    return replace(case, keys=(*case.keys, f"Mesh/File={mesh}", *keys))


def partitioned(mesh: pathlib.Path, count: int, folder: pathlib.Path) -> pathlib.Path:
    pieces = folder / "partitioned.msh"
    subprocess.run(["gmsh", "-0", str(mesh), "-part", str(count), "-part_split", "-bin", "-o",
                    str(pieces)], check=True, capture_output=True)
    return pieces


def memory(bench: Bench, mesh: pathlib.Path, pieces: pathlib.Path) -> Iterator[str]:
    yield header("work", "1 rank (MB)", "8 ranks, one file", "8 ranks, partitioned")
    idle = {ranks: bench.summary(IDLE, ranks)["peak_memory_mb"] for ranks in (1, 8)}
    for case in (SIMULATION, DENSITY, ACTUATORS):
        alone, *shared = (bench.summary(on_mesh(case, file), ranks)["peak_memory_mb"] - idle[ranks]
                          for file, ranks in [(mesh, 1), (mesh, 8), (pieces, 8)])
        yield row(case.name, f"{alone:.0f}", *(f"{mb:.0f}, {mb / alone:.0%}" for mb in shared))


def seconds_of(summary: Figures) -> tuple[float, float]:
    """Of the process, and of the solves with their multigrid set-up"""
    steps = summary.get("runs", [summary])
    return summary["wall"], sum(s["seconds"]["solve"] + s["seconds"]["hierarchy"] for s in steps)


def two_ranks(bench: Bench, mesh: pathlib.Path) -> Iterator[str]:
    yield header("work", "process (s)", "speed-up", "solve (s)", "speed-up")
    on_mould = [on_mesh(case, mesh) for case in (SIMULATION, DENSITY, ACTUATORS)]
    for case in [*on_mould, LONG_BOX, SWEEP]:
        alone: list[tuple[float, float]] = []
        shared: list[tuple[float, float]] = []
        for _ in range(bench.repeats):
            with ThreadPoolExecutor() as pool:
                alone += map(seconds_of, pool.map(bench.summary, [case, case]))
            shared.append(seconds_of(bench.summary(case, 2)))
        cells = []
        for k in (0, 1):
            one, two = (statistics.median(sample[k] for sample in runs) for runs in (alone, shared))
            if case is SWEEP and k == 1:
                cells += ["", ""]
            else:
                cells += [f"{one:.3g} / {two:.3g}", f"{one / two:.2f}"]
        yield row(case.name, *cells)


def iterations(bench: Bench, cases: list[Case]) -> Iterator[str]:
    counts = (1, 2, 4, 8, 16)
    yield header("Newton, Krylov", *(f"{ranks} rank{'s' * (ranks > 1)}" for ranks in counts))
    for case in cases:
        found = (bench.summary(case, ranks)["iterations"] for ranks in counts)
        yield row(case.name, *(f"{one['newton']}, {one['krylov']}" for one in found))


def stages(bench: Bench, mesh: pathlib.Path, folder: pathlib.Path) -> Iterator[str]:
    names = ("mesh", "assembly", "solve", "output")
    yield header("work", "nodes", "Krylov", *names, "process (s)")
    for case in (SIMULATION, DENSITY):
        summary = bench.run_into(folder / "out", on_mesh(case, mesh, "Output/Parallel=true"), 2)
        line = (folder / "out/log.txt").read_text().split("peak MB of rank 0 after")[1]
        peaks = dict(re.findall(r"(\w+) (\d+)", line.splitlines()[0]))
        yield row(case.name, summary["nodes"], summary["iterations"]["krylov"],
                  *(f"{summary['seconds'][name]:.3g} s, {int(peaks[name]) / 1e3:.1f} GB"
                    for name in names), f"{summary['wall']:.0f}")


def weak_scaling(bench: Bench, pieces: pathlib.Path, folder: pathlib.Path) -> Iterator[str]:
    """From the whole run of a density on the mesh to one with such a mesh on each rank."""
    latency = bench.build / "benchmarks/latency"
    probe = subprocess.run([ROOT / "scripts/test-hosts", "2", "1", latency],
                           capture_output=True, text=True)
    if probe.returncode != 0:
        yield f"The model is skipped: {probe.stderr.strip()}"
        return
    network = json.loads(probe.stdout)
    case = on_mesh(DENSITY, pieces, "Output/Parallel=true")
    counted_ranks = 8
    counter = ["env", f"LD_PRELOAD={bench.build / 'benchmarks/libmpi_counts.so'}"]
    counts = json.loads(timed(["mpirun", "-np", str(counted_ranks), *counter,
                               *bench.command(folder / "counted", case)])[0])
    summary = bench.summary(case, 2)
    work = 2 * summary["wall"]
    yield (f"{summary['nodes']} nodes; {1e6 * network['latency']:.1f} µs for a message, "
           f"{1e6 * network['reduction']:.1f} µs for a reduction, "
           f"{network['bandwidth'] / 1e9:.1f} GB/s; on {counted_ranks} ranks {counts}\n")
    yield header("ranks", "nodes", "computing (s)", "messages", "reductions", "exchanges", "volume",
                 "efficiency")
    for ranks in (8, 64, 1024):
        # A level has about an eighth of the nodes of the one above, and is visited twice as often.
        visits = 2 ** math.log(ranks, 8)
        neighbours = min(ranks - 1, 20) / (counted_ranks - 1)
        costs = [counts["messages"] * visits * neighbours * network["latency"],
                 counts["collectives"] * visits * math.log2(ranks) * network["reduction"],
                 counts["exchanges"] * ranks * network["latency"],
                 counts["bytes"] * counted_ranks / network["bandwidth"]]
        yield row(ranks, f"{ranks * summary['nodes']:.2g}", f"{work:.1f}",
                  *(f"{cost:.2g}" for cost in costs), f"{work / (work + sum(costs)):.0%}")
