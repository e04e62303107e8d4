"""Draws the pictures of the manual from the shipped examples. Usage: figures.py PATH_TO_SPOC"""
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


def solution_of(program: str, example: str) -> meshio.Mesh:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([program, str(ROOT / "prm" / f"{example}.prm"), "--quiet",
                        "--output", folder], check=True)
        return meshio.read(pathlib.Path(folder, "solution.vtu"))


def main() -> None:
    for example, (grid, size, titles) in FIGURES.items():
        mesh = solution_of(sys.argv[1], example)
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
    main()
