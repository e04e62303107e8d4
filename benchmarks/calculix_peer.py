"""Thermal stress by CalculiX, on the ten-node elements and the state of one of spoc's results."""
import os
import pathlib
import re
import subprocess
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Material:
    is_in_cell: NDArray[np.bool_]
    modulus: float
    poisson_ratio: float
    expansion: float
    density: float = 1


@dataclass(frozen=True)
class Support:
    is_at_point: NDArray[np.bool_]
    first_direction: int = 1
    last_direction: int = 3


@dataclass(frozen=True)
class Answer:
    displacement: NDArray[np.float64]
    stress: NDArray[np.float64]
    seconds: float
    megabytes: float


def model_lines(result: Any, materials: list[Material], reference: float) -> list[str]:
    cells = result.cells_dict["tetra10"] + 1
    lines = ["*NODE, NSET=NALL"]
    lines += [f"{k + 1}, {x:.12g}, {y:.12g}, {z:.12g}" for k, (x, y, z) in enumerate(result.points)]
    for m, own in enumerate(materials):
        lines.append(f"*ELEMENT, TYPE=C3D10, ELSET=E{m}")
        lines += [", ".join(map(str, [k + 1, *cells[k]])) for k in np.flatnonzero(own.is_in_cell)]
        lines += [f"*MATERIAL, NAME=M{m}", "*ELASTIC", f"{own.modulus:e}, {own.poisson_ratio:e}",
                  f"*EXPANSION, ZERO={reference:e}", f"{own.expansion:e}",
                  "*DENSITY", f"{own.density:e}", f"*SOLID SECTION, ELSET=E{m}, MATERIAL=M{m}"]
    return lines + ["*INITIAL CONDITIONS, TYPE=TEMPERATURE", f"NALL, {reference:e}"]


def nodal_values(text: str, name: str) -> NDArray[np.float64]:
    block = text.split(f" -4  {name}")[1].split("\n -3")[0]
    return np.array([[float(value) for value in re.findall(".{12}", line[13:])]
                     for line in block.splitlines() if line.startswith(" -1")])


def solve(folder: pathlib.Path, result: Any, materials: list[Material], supports: list[Support],
          reference: float, gravity: float = 0, solver: str = "SPOOLES") -> Answer:
    """`result` is what meshio reads from the VTU file, and gravity acts along -z."""
    lines = model_lines(result, materials, reference)
    lines += ["*STEP", f"*STATIC, SOLVER={solver}", "*BOUNDARY"]
    for held in supports:
        lines += [f"{k + 1}, {held.first_direction}, {held.last_direction}"
                  for k in np.flatnonzero(held.is_at_point)]
    if gravity:
        lines.append("*DLOAD")
        lines += [f"E{m}, GRAV, {gravity:e}, 0., 0., -1." for m in range(len(materials))]
    lines.append("*TEMPERATURE")
    lines += [f"{k + 1}, {value:.12g}" for k, value in enumerate(result.point_data["state"])]
    lines += ["*NODE FILE", "U", "*EL FILE", "S", "*END STEP"]
    (folder / "peer.inp").write_text("\n".join(lines) + "\n")

    start = time.perf_counter()
    process = subprocess.Popen(["ccx", "peer"], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise SystemExit(f"CalculiX ended with status {process.returncode}")
    text = (folder / "peer.frd").read_text()
    return Answer(nodal_values(text, "DISP"), nodal_values(text, "STRESS"), seconds,
                  usage.ru_maxrss * 1024 / 1e6)
