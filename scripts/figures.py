"""Draws the pictures of the manual from the shipped examples. Usage: figures.py PATH_TO_SPOC"""
import csv
import pathlib
import subprocess
import sys
import tempfile

import matplotlib.pyplot as plt
import meshio
import numpy as np
from matplotlib.tri import Triangulation

ROOT = pathlib.Path(__file__).resolve().parents[1]
FIGURES = {
    "small-alpha": ((1, 2), (8, 3.3), {"control": "control", "state": "state"}),
    "heater-plate": ((1, 2), (9, 2.3), {"control": "heating, W/m²", "state": "temperature, K"}),
    "channel-pollutant": ((2, 1), (8, 4.2), {"control": "removal", "state": "concentration"}),
}
SWEEPS = {
    "acceleration": ("L1 fitting", [("not accelerated", "C1-"), ("accelerated", "C0-")]),
    "meshes": ("State bound", [("100 elements", "C0-"), ("1,000", "C1--"), ("10,000", "k:")]),
    "smoothing": ("L1 fitting; dotted: not accelerated", [
        ("", "C0:"), ("", "C1:"), ("", "C2:"),
        ("gamma = 1e-1", "C0-"), ("1e-3", "C1-"), ("1e-6", "C2-")]),
}


def solution_of(program: str, example: str, *options: str) -> meshio.Mesh:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([program, str(ROOT / "prm" / f"{example}.prm"), *options, "--quiet",
                        "--output", folder], check=True)
        return meshio.read(pathlib.Path(folder, "solution.vtu"))


def objectives_of(program: str, sweep: str) -> list[list[float]]:
    """By step and iteration. These sweeps stop after a given count, and so with status 3."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([program, str(ROOT / "prm" / "potential" / f"{sweep}.prm"), "--quiet",
                        "--output", folder], check=False, stderr=subprocess.DEVNULL)
        rows = list(csv.DictReader(pathlib.Path(folder, "history.csv").read_text().splitlines()))
    return [[float(row["objective"]) for row in rows if int(row["run"]) == run]
            for run in range(int(rows[-1]["run"]) + 1)]


def draw_convergence(program: str) -> None:
    figure, panels = plt.subplots(1, 3, figsize=(11, 3.4), layout="constrained")
    for axes, (sweep, (title, curves)) in zip(panels, SWEEPS.items()):
        for values, (label, style) in zip(objectives_of(program, sweep), curves):
            axes.loglog(range(1, len(values) + 1), values, style, label=label, linewidth=1.2)
        axes.set(title=title, xlabel="iteration", ylabel="objective")
        axes.legend(fontsize=8)
    figure.savefig(ROOT / "doc" / "images" / "primal-dual.png", dpi=90)


def draw_potentials(program: str) -> None:
    figure, panels = plt.subplots(1, 3, figsize=(10, 2.9), layout="constrained")
    robust = solution_of(program, "potential")
    plain = solution_of(program, "potential", "--set", "Objective/Tracking=l2",
                        "--set", "Objective/L2 weight=1e-2")
    data = robust.point_data["desired_state"]
    figure.colorbar(panels[0].scatter(*robust.points.T[:2], c=data, s=9, marker="s"))
    for axes, mesh in zip(panels[1:], (robust, plain)):
        centres = mesh.points[mesh.cells_dict["quad"]].mean(axis=1)
        figure.colorbar(axes.scatter(*centres.T[:2], c=mesh.cell_data["potential"][0], s=9,
                                     marker="s", vmin=1, vmax=3))
    for axes, title in zip(panels, ("synthetic data", "L1 fitting", "L2 fitting")):
        axes.set(title=title, aspect="equal", xlim=(-2, 2), ylim=(-2, 2))
    figure.savefig(ROOT / "doc" / "images" / "potential.png", dpi=90)


def draw_fields(program: str) -> None:
    for example, (grid, size, titles) in FIGURES.items():
        mesh = solution_of(program, example)
        quads = mesh.cells_dict["quad"]
        halves = np.vstack([quads[:, :3], quads[:, [0, 2, 3]]])
        triangles = Triangulation(*mesh.points.T[:2], halves)
        figure, panels = plt.subplots(*grid, figsize=size, layout="constrained")
        for axes, (field, title) in zip(panels, titles.items()):
            values = mesh.point_data[field]
            limit = np.abs(values).max()
            signed = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
            colours = signed if field == "control" else {}
            figure.colorbar(axes.tripcolor(triangles, values, shading="gouraud", **colours),
                            shrink=0.8, aspect=12)
            axes.set(title=title, aspect="equal", xmargin=0, ymargin=0)
        figure.savefig(ROOT / "doc" / "images" / f"{example}.png", dpi=90)


if __name__ == "__main__":
    for draw in (draw_fields, draw_convergence, draw_potentials):
        draw(sys.argv[1])
