"""The choice of actuators and their responses, beside other programs."""
import json
import pathlib
import re
import subprocess
from dataclasses import replace

import numpy as np
from measuring import ROOT, Case, Figures, can_import, timed

HEATERS = Case("mould", "parts/mould-heaters.prm", 0)


def grid(folder: pathlib.Path, columns: int, rows: int, margin: float) -> str:
    """The key for candidates in the mould's layer."""
    table = folder / f"heaters-{columns * rows}.csv"
    table.write_text("x,y,z\n" + "".join(
        f"{x:.5f},{y:.5f},0.037\n" for x in np.linspace(margin, 0.2 - margin, columns)
        for y in np.linspace(margin, 0.12 - margin, rows)))
    return f"Actuators/Candidates={table}"


def choices(folder: pathlib.Path) -> list[tuple[Case, int]]:
    """Each with its number of actuators."""
    tables = {50: (), 200: (grid(folder, 20, 10, 0.01),), 1000: (grid(folder, 40, 25, 0.005),)}
    return [(replace(HEATERS, name=f"mould, {count} of {places}",
                     keys=(*tables[places], f"Actuators/Count={count}")), count)
            for count, places in [(6, 50), (12, 50), (6, 200), (8, 200), (10, 200), (6, 1000)]]


FREE = [Case("river, 3 anywhere", "parts/river.prm", 0, ("Control/Upper bound=300",)),
        replace(HEATERS, name="mould, 4 anywhere in the layer", keys=(
            "Actuators/Candidates=anywhere", "Control/Region=layer", "Actuators/Count=4"))]


def large_mould(folder: pathlib.Path) -> Case:
    """200 candidates on a Gmsh mesh of about 100,000 nodes."""
    mesh = folder / "mould.msh"
    subprocess.run(["gmsh", "-3", str(ROOT / "prm/parts/mould.geo"), "-clscale", "0.225", "-bin",
                    "-o", str(mesh)], check=True, capture_output=True)
    return replace(HEATERS, keys=(f"Mesh/File={mesh}", grid(folder, 20, 10, 0.01)))


def changing_film(folder: pathlib.Path) -> Case:
    """8 heaters in a square whose film coefficient grows over 80 steps."""
    angles = 0.1 + np.arange(8) * np.pi / 4
    table, file = folder / "ring.csv", folder / "film.prm"
    table.write_text("x,y\n" + "".join(
        f"{0.5 + np.cos(angle) / 3},{0.5 + np.sin(angle) / 3}\n" for angle in angles))
    file.write_text("")
    return Case("film", str(file), 6, (
        "Mesh/Elements=p1", "Equation/Dirichlet=none", "Equation/Robin=all: 2 + 8*t",
        "Time/Steps=80", "Objective/Desired state=t", f"Actuators/Candidates={table}",
        "Control/Lower bound=0", "Control/Upper bound=10"))


def timer_of(log: pathlib.Path, name: str) -> float:
    """The seconds of all timers of that name in a run's log."""
    return sum(map(float, re.findall(rf"^ +{name} +\d+ +([\d.]+) ", log.read_text(), flags=re.M)))


def with_scip(python: str, problem: Figures, count: int, limit: float) -> Figures | None:
    """None if that interpreter has no PySCIPOpt."""
    if not can_import(python, "pyscipopt"):
        return None
    process = subprocess.run(
        [python, str(ROOT / "benchmarks/scip_peer.py"), str(count), str(limit)],
        input=json.dumps(problem), capture_output=True, text=True, check=True)
    figures: Figures = json.loads(process.stdout.splitlines()[-1])
    return figures


def with_peer(program: pathlib.Path, problem: Figures, count: int, limit: float,
              folder: pathlib.Path) -> float:
    """The seconds of `program FILE COUNT UPPER LIMIT`. The file has doubles: n, and then J0, H and
    c of the objective J0 - c q + q H q / 2."""
    file = folder / "problem.bin"
    np.concatenate([[len(problem["linear"]), problem["constant"]], np.ravel(problem["hessian"]),
                    -np.array(problem["linear"])]).tofile(file)
    return timed([str(program), str(file), str(count), str(max(problem["upper"])), str(limit)])[1]
