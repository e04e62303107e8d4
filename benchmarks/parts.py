"""Real parts, and problems that are hard for a multigrid cycle."""
import pathlib
import subprocess
from dataclasses import replace
from typing import Iterator

from measuring import ROOT, Case

SPLIT = "Mesh/Elements=q1"
MOULD = Case("mould", "parts/mould-layer.prm", 0)
WARM_UP = Case("plate in time", "parts/warm-up.prm", 0)
ISLANDS = Case("islands with diffusion 1e-6", "small-alpha.prm", 7, (
    "Equation/Diffusion=sin(19*x)*sin(23*y) > 0.4 ? 1e-6 : 1", "Objective/L2 weight=1e-4"))
STRETCHED = Case("cells of 1000 : 1", "small-alpha.prm", 7, (
    "Mesh/Upper corner=1000; 1", "Objective/Desired state=sin(6*x/1000)*sin(3*y)",
    "Objective/L2 weight=1e-4"))
THIN_PLATE = """SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 0.2, 0.1, 0.002};
Physical Volume("plate") = {1};
Physical Surface("clamp") = {1};
Mesh.MeshSizeMax = 0.008;
"""


def meshed_mould(folder: pathlib.Path, scale: float) -> pathlib.Path:
    """The scale 0.13 gives 456,000 nodes."""
    mesh = folder / f"mould-{scale}.msh"
    subprocess.run(["gmsh", "-3", str(ROOT / "prm/parts/mould.geo"), "-clscale", str(scale),
                    "-algo", "hxt", "-bin", "-o", str(mesh)], check=True, capture_output=True)
    return mesh


def thin_plate(folder: pathlib.Path) -> Case:
    """Tetrahedra of about 4 : 1, which are split into hexahedra."""
    (folder / "thin.geo").write_text(THIN_PLATE)
    subprocess.run(["gmsh", "-3", str(folder / "thin.geo")], check=True, capture_output=True)
    file = folder / "thin.prm"
    file.touch()
    return Case("thin plate in 3D, in time", str(file), 0, (
        "Mesh/Dimension=3", "Mesh/Geometry=file", f"Mesh/File={folder / 'thin.msh'}",
        "Equation/Diffusion=7e-5", "Equation/Dirichlet=clamp: 295", "Time/Steps=20",
        "Time/End time=120", "Time/Initial state=295", "Objective/Region=x > 0.04",
        "Objective/Desired state=295 + min(t, 60)", "Objective/L2 weight=0.1",
        "Objective/L1 weight=2", "Control/Lower bound=0", "Control/Upper bound=8"))


def river_discs() -> Case:
    centres = [(x, y) for x in (900, 1800, 2900, 3700, 4600) for y in (200, 400, 600, 800)]
    return Case("river, observed in 20 small discs", "parts/river.prm", 0, (
        SPLIT, "Actuators/Candidates=none", "Objective/Sensors=",
        "Objective/Region=" + " || ".join(f"hypot(x - {x}, y - {y}) < 25" for x, y in centres),
        "Objective/Desired state=0.4 + 0.3*sin(y/130)*cos(x/1500)", "Objective/L2 weight=1e-2",
        "Objective/L1 weight=0.05"))


def cases(folder: pathlib.Path, large_mould: pathlib.Path | None) -> Iterator[Case]:
    board = Case("board, boundary control", "parts/board.prm", 0)
    for case in [MOULD, board, WARM_UP]:
        yield case
        yield replace(case, name="the same, split into hexahedra", keys=(SPLIT,))
    yield thin_plate(folder)
    yield river_discs()
    yield ISLANDS
    yield STRETCHED
    yield replace(MOULD, name="mould, refined twice", refinements=2)
    large_mould = large_mould or meshed_mould(folder, 0.13)
    yield replace(MOULD, name="mould, meshed finely", keys=(f"Mesh/File={large_mould}",))


def many_materials(folder: pathlib.Path, count: int) -> Case:
    """A rod whose cells each have a material of their own."""
    lines = ["*NODE", *(f"{k + 1}, {k / count}" for k in range(count + 1))]
    for k in range(1, count + 1):
        lines += [f"*ELEMENT, TYPE=DC1D2, ELSET=m{k}", f"{k}, {k}, {k + 1}"]
    mesh = folder / f"rod-{count}.inp"
    mesh.write_text("\n".join(lines) + "\n")
    file = mesh.with_suffix(".prm")
    file.write_text("".join(f"set Material m{k}/Diffusion = {1 + k % 3}\n"
                            for k in range(1, count + 1)))
    return Case(f"{count} materials", str(file), 0, (
        "Mesh/Dimension=1", "Mesh/Geometry=file", f"Mesh/File={mesh}", "Objective/Desired state=1"))
