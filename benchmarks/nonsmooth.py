"""What bounds and kinks of the state cost, in control problems and for a potential."""
import json
import pathlib
from dataclasses import replace
from typing import Iterator

from measuring import ROOT, Bench, Case, can_import, header, row, timed

BOUND = Case("upper bound", "state-bound.prm", 7)
BOUNDED = [BOUND, replace(BOUND, refinements=9),
           replace(BOUND, name="a lower bound in its place",
                   keys=("State/Upper bound=inf", "State/Lower bound=-0.1")),
           replace(BOUND, name="3D", refinements=4,
                   keys=("Mesh/Dimension=3", "State/Upper bound=0.15")),
           Case("plate in time", "parts/warm-up.prm", 0, ("State/Upper bound=358",))]
UNBOUNDED = ("State/Upper bound=inf", "State/Lower bound=-inf")
FITS = {"L1, outliers": (),
        "the same, gamma 1e-12": ("Identification/Moreau-Yosida parameter=1e-12",),
        "maximum norm, rounded data": ("Objective/Tracking=linf",
                                       "Identification/Noise=quantization"),
        "L2": ("Objective/Tracking=l2",)}


def state_bounds(bench: Bench) -> Iterator[str]:
    yield header("case", "nodes x steps", "Newton, Krylov", "process (s), with / without the bound",
                 "ratio")
    for case in BOUNDED:
        ours, free = bench.spoc(case), bench.spoc(replace(case, keys=case.keys + UNBOUNDED))
        yield row(case.name, ours["size"], f"{ours['newton']}, {ours['krylov']}",
                  f"{ours['wall']:.2f} / {free['wall']:.2f}", f"{ours['wall'] / free['wall']:.1f}")


def beside_clarabel(bench: Bench, python: str, limit: float, folder: pathlib.Path) -> Iterator[str]:
    if not can_import(python, "clarabel, scipy"):
        yield "Clarabel is skipped: --clarabel-python must name a Python with clarabel and scipy."
        return
    ours = bench.run_into(folder, replace(BOUND, keys=("Output/Export matrices=true",)))
    peer = json.loads(timed([python, str(ROOT / "benchmarks/clarabel_peer.py"), str(folder),
                             str(limit)])[0])
    seconds = bench.spoc(BOUND)["wall"]
    yield header("solver", "seconds", "over spoc", "objective")
    yield row("spoc, whole process", f"{seconds:.2f}", "1", f"{ours['objective']:.8f}")
    yield row(f"Clarabel {peer['version']}, {peer['steps']} steps", f"{peer['seconds']:.1f}",
              f"{peer['seconds'] / seconds:.0f}",
              f"{peer['objective']:.8f}" if peer["status"] == "Solved" else peer["status"])


def potentials(bench: Bench) -> Iterator[str]:
    meshes = (4, 6, 7)
    yield header("fit", *(f"{2 ** count + 1}^2" for count in meshes))
    for name, keys in FITS.items():
        runs = [bench.spoc_once(Case(name, "potential.prm", count, keys)) for count in meshes]
        yield row(name, *(f"{run['newton']} ({run['solve']:.2f} s)" for run in runs))
