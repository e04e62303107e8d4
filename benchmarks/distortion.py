"""The mirror with over 300,000 unknowns of displacement, beside CalculiX and beside itself."""
import pathlib
import shutil
import subprocess
from dataclasses import replace
from typing import Iterator

import calculix_peer
import meshio
import numpy as np
from measuring import ROOT, Bench, Case, Figures, header, row

SIMULATION = Case("simulation", "parts/mirror-simulation.prm", 0)


def run_row(name: str, summary: Figures, unit: float) -> str:
    return row(name, summary["displacement"]["iterations"], f"{summary['wall']:.1f}",
               f"{summary['wall'] / unit:.2f}", f"{summary['peak_memory_mb']:.0f}",
               f"{summary['displacement']['max']:.5e}")


def peer_rows(folder: pathlib.Path, unit: float) -> Iterator[str]:
    if shutil.which("ccx") is None:
        yield row("CalculiX is skipped, as there is no ccx", *[""] * 5)
        return
    result = meshio.read(folder / "out/solution.vtu")
    silicon = calculix_peer.Material(np.ones(len(result.cells_dict["tetra10"]), bool),
                                     130e9, 0.28, 2.6e-6)
    end = calculix_peer.Support(result.points[:, 0] < 1e-9)
    for solver in ("SPOOLES", "ITERATIVE CHOLESKY"):
        peer = calculix_peer.solve(folder, result, [silicon], [end], 295, solver=solver)
        yield row(f"CalculiX, {solver.lower()}", "", f"{peer.seconds:.1f}",
                  f"{peer.seconds / unit:.2f}", f"{peer.megabytes:.0f}",
                  f"{np.linalg.norm(peer.displacement, axis=1).max():.5e}")


def mirror(bench: Bench, folder: pathlib.Path) -> Iterator[str]:
    mesh = folder / "mirror.msh"
    subprocess.run(["gmsh", "-3", str(ROOT / "prm/parts/mirror.geo"), "-clscale", "0.36",
                    "-o", str(mesh)], check=True, capture_output=True)
    keys = (f"Mesh/File={mesh}", "Mesh/Elements=p2", "Output/Fields=vtu")
    simulation = bench.run_into(folder / "out", replace(SIMULATION, keys=keys))
    unit = simulation["wall"]
    yield f"{simulation['displacement']['unknowns']:,} unknowns of displacement\n"
    yield header("run", "iterations", "process (s)", "over the simulation", "peak MB",
                 "largest displacement")
    yield run_row("simulation", simulation, unit)
    yield run_row("the same, `Multigrid = algebraic`", bench.summary(
        replace(SIMULATION, keys=(*keys, "Solver/Multigrid=algebraic"))), unit)
    yield run_row("4 of 30 heaters", bench.summary(Case("", "parts/mirror.prm", 0, keys)), unit)
    yield from peer_rows(folder, unit)


def refinements(bench: Bench) -> Iterator[str]:
    yield header("refinements", "unknowns", "iterations", "with `Multigrid = algebraic`")
    for count in range(3):
        usual, algebraic = (
            bench.summary(replace(SIMULATION, refinements=count, keys=keys))["displacement"]
            for keys in ((), ("Solver/Multigrid=algebraic",)))
        yield row(count, f"{usual['unknowns']:,}", usual["iterations"], algebraic["iterations"])
