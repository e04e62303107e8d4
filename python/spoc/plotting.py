"""Quick pictures. Matplotlib is needed only here."""
from __future__ import annotations

from typing import Any

import numpy as np

from .mesh import Indices, Mesh, Reals

FACES = {"tetra": [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
         "hexahedron": [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6],
                        [3, 0, 4, 7]]}


def new_figure(n_panels: int) -> Any:
    from matplotlib import pyplot
    return pyplot.figure(figsize=(5.5 * n_panels, 4.2), constrained_layout=True)


def plot_solution(solution: Reals) -> Any:
    figure = new_figure(1)
    figure.add_subplot(xlabel="variable", title="solution").stem(solution)
    return figure


def outer_faces(mesh: Mesh, cells: Indices) -> Indices:
    sides = np.array(FACES[mesh.cell_type])
    faces = cells[:, sides].reshape(-1, sides.shape[1])
    _, first, counts = np.unique(np.sort(faces), axis=0, return_index=True, return_counts=True)
    outer: Indices = faces[first[counts == 1]]
    return outer


def draw_solid(axes: Any, mesh: Mesh, values: Reals, shows_support: bool) -> Any:
    """The surface of the part, or that of the cells with values inside a faint part."""
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection
    faces = outer_faces(mesh, mesh.cells)
    if shows_support and values.any():
        axes.add_collection3d(Poly3DCollection(mesh.points[faces], color="grey", alpha=0.04, lw=0))
        faces = outer_faces(mesh, mesh.cells[values[mesh.cells].any(axis=1)])
    surface = Poly3DCollection(mesh.points[faces], array=values[faces].mean(axis=1), lw=0)
    axes.add_collection3d(surface)
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    axes.set(**{f"{name}lim": (a, b) for name, a, b in zip("xyz", low, high)}, zlabel="z")
    axes.set_box_aspect(high - low)
    axes.locator_params(nbins=3)
    return surface


def draw_plane(axes: Any, mesh: Mesh, values: Reals) -> Any:
    halves = [[0, 1, 2]] if mesh.cell_type == "triangle" else [[0, 1, 2], [0, 2, 3]]
    axes.set_aspect("equal")
    return axes.tripcolor(*mesh.points.T, values, triangles=mesh.cells[:, halves].reshape(-1, 3),
                          shading="gouraud" if len(values) == len(mesh.points) else "flat")


def plot_field(mesh: Mesh, fields: dict[str, Reals], actuators: list[dict[str, Any]]) -> Any:
    figure = new_figure(len(fields))
    mesh = mesh.linear()
    dimension = mesh.points.shape[1]
    for panel, (name, values) in enumerate(fields.items(), start=1):
        axes = figure.add_subplot(1, len(fields), panel, title=name, xlabel="x",
                                  projection="3d" if dimension == 3 else None)
        if dimension == 1:
            order = np.argsort(mesh.points[:, 0])
            axes.plot(mesh.points[order, 0], values[order])
            continue
        axes.set_ylabel("y")
        colours = (draw_plane(axes, mesh, values) if dimension == 2
                   else draw_solid(axes, mesh, values, shows_support=name == "control"))
        figure.colorbar(colours, ax=axes, shrink=0.7)
        for actuator in actuators:
            axes.plot(*([actuator[axis]] for axis in "xyz"[:dimension]), "rx", zorder=10)
    return figure
