"""Linear against quadratic elements: the error of a simulation on the mould's cavity."""
import csv
import pathlib
from dataclasses import replace
from typing import Iterator

import meshio
import numpy as np
from measuring import ROOT, Bench, Case, Figures
from numpy.typing import NDArray

MESHES = [("p1", 0), ("p1", 1), ("p1", 2), ("p1", 3), ("p2", 0), ("p2", 1)]
REFERENCE = ("p2", 2)


def write_sensors(file: pathlib.Path) -> None:
    """At the corners and the centres of the cavity's faces."""
    mesh = meshio.read(ROOT / "prm/parts/mould.msh", file_format="gmsh")
    faces = mesh.cells_dict["triangle"][mesh.cell_sets_dict["cavity"]["triangle"]]
    places = np.vstack([mesh.points[np.unique(faces)], mesh.points[faces].mean(axis=1)])
    file.write_text("x,y,z,value\n" + "".join(f"{x},{y},{z},0\n" for x, y, z in places))


def simulation(elements: str, refinements: int) -> Case:
    return Case(elements, "parts/mould-simulation.prm", refinements, (f"Mesh/Elements={elements}",))


def temperatures(bench: Bench, case: Case, folder: pathlib.Path) -> NDArray[np.float64]:
    sensors = f"Objective/Sensors={folder / 'cavity.csv'}"
    bench.run_into(folder / "result", replace(case, keys=(*case.keys, sensors)))
    with open(folder / "result/readings.csv", newline="") as readings:
        return np.array([float(row["value"]) for row in csv.DictReader(readings)])


def errors(bench: Bench, folder: pathlib.Path) -> Iterator[tuple[Case, Figures]]:
    """The figures of each mesh, with its largest `error` beside the reference."""
    write_sensors(folder / "cavity.csv")
    reference = temperatures(bench, simulation(*REFERENCE), folder)
    for elements, refinements in MESHES:
        case = simulation(elements, refinements)
        error = np.abs(temperatures(bench, case, folder) - reference).max()
        yield case, {**bench.spoc(case), "error": error}
