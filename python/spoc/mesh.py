"""Meshes as arrays, and their way to the solver through a Gmsh file."""
from __future__ import annotations

import os
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Mapping, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Reals = NDArray[np.float64]
Indices = NDArray[np.int64]


class Shape(NamedTuple):
    dimension: int
    n_corners: int
    gmsh_type: int
    # For a quadratic shape: Gmsh's nodes after the corners, by their numbers in VTK's order
    middles: tuple[int, ...] = ()

    @property
    def columns(self) -> list[int]:
        return [*range(self.n_corners), *self.middles]


HEXAHEDRON_EDGES = (8, 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14)
# By meshio's names, which end in the number of nodes for higher orders
SHAPES = {"vertex": Shape(0, 1, 15), "line": Shape(1, 2, 1), "triangle": Shape(2, 3, 2),
          "quad": Shape(2, 4, 3), "tetra": Shape(3, 4, 4), "hexahedron": Shape(3, 8, 5),
          "wedge": Shape(3, 6, 6), "pyramid": Shape(3, 5, 7),
          "line3": Shape(1, 2, 8, (2,)), "triangle6": Shape(2, 3, 9, (3, 4, 5)),
          "quad8": Shape(2, 4, 16, (4, 5, 6, 7)), "quad9": Shape(2, 4, 10, (4, 5, 6, 7, 8)),
          "tetra10": Shape(3, 4, 11, (4, 5, 6, 7, 9, 8)),
          "hexahedron20": Shape(3, 8, 17, HEXAHEDRON_EDGES),
          "hexahedron27": Shape(3, 8, 12, (*HEXAHEDRON_EDGES, 24, 22, 20, 21, 23, 25, 26)),
          # meshio has no one order for wedge18 and pyramid14.
          "wedge15": Shape(3, 6, 18, (6, 8, 12, 7, 13, 14, 9, 11, 10)),
          "pyramid13": Shape(3, 5, 19, (5, 8, 9, 6, 10, 7, 11, 12))}
GROUP_ARRAYS = ["gmsh:physical", "MaterialID", "CellEntityIds", "medit:ref", "cell_tags",
                "name_to_read", "avsucd:material", "nastran:ref", "netgen:index", "su2:tag",
                "tetgen:ref", "ugrid:ref"]


@dataclass(eq=False)
class Mesh:
    """`points` has a row for each node, and `cells` one of node indices for each cell, in VTK's
    order. `boundaries` names arrays of faces, and `materials` arrays of cell indices or masks."""

    points: Reals
    cells: Indices
    boundaries: Mapping[str, ArrayLike] = field(default_factory=dict)
    materials: Mapping[str, ArrayLike] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.points = np.asarray(self.points, dtype=float)
        self.points = self.points.reshape(len(self.points), -1)
        self.cells = np.asarray(self.cells)

    @property
    def cell_type(self) -> str:
        """meshio's name. Four corners are a quadrilateral if all points have one z."""
        is_flat = self.points.shape[1] < 3 or np.ptp(self.points[:, 2]) == 0
        return shape_name(self.cells, min(self.points.shape[1], 2) if is_flat else 3)

    def linear(self) -> Mesh:
        """The same points, and the cells by their corners alone."""
        return Mesh(self.points, self.cells[:, :SHAPES[self.cell_type].n_corners])


def shape_name(elements: Indices, highest_dimension: int) -> str:
    fitting = [name for name, shape in SHAPES.items() if elements.ndim == 2
               and len(shape.columns) == elements.shape[1] and shape.dimension <= highest_dimension]
    if not fitting or elements.dtype.kind not in "iu":
        raise InputError("cells and faces must be rows of whole numbers, one for each node; "
                         f"this array has the shape {elements.shape} and holds {elements.dtype}")
    return max(fitting, key=lambda name: SHAPES[name].dimension)


class GmshFile:
    """Format 2.2, which repeats an element for each of its groups."""

    def __init__(self, points: ArrayLike) -> None:
        given = np.asarray(points, dtype=float)
        if given.ndim != 2 or not 1 <= given.shape[1] <= 3:
            raise InputError(f"the points have the shape {given.shape}, not (n, 1 to 3)")
        self.points = np.pad(given, [(0, 0), (0, 3 - given.shape[1])])
        self.blocks: list[tuple[Shape, Indices, Any]] = []
        self.ids: dict[tuple[int, str], int] = {}
        self.periodic_links: list[str] = []

    @property
    def dimension(self) -> int:
        return max((shape.dimension for shape, _, _ in self.blocks), default=0)

    def add(self, shape: Shape, elements: Indices, groups: Any = 0) -> None:
        if len(elements) and not 0 <= elements.min() <= elements.max() < len(self.points):
            raise InputError(f"node indices must be from 0 to {len(self.points) - 1}")
        if len(elements):
            self.blocks.append((shape, elements[:, shape.columns], groups))

    def add_named(self, shape: Shape, elements: Indices, name: str) -> None:
        if (shape.dimension, name) not in self.ids:
            taken = [999, *self.ids.values(), *(int(np.max(block[2])) for block in self.blocks)]
            self.ids[shape.dimension, name] = max(taken) + 1
        self.add(shape, elements, self.ids[shape.dimension, name])

    def as_bytes(self) -> bytes:
        names = "".join(f'{dimension} {number} "{" ".join(name.split())}"\n'
                        for (dimension, name), number in self.ids.items())
        nodes = np.empty(len(self.points), dtype=[("number", "i4"), ("place", "f8", 3)])
        nodes["number"], nodes["place"] = np.arange(1, len(nodes) + 1), self.points
        elements, count = [], 0
        for shape, members, groups in self.blocks:
            rows = np.ones((len(members), 3 + members.shape[1]), dtype="i4")
            rows[:, 0], rows[:, 1] = count + 1 + np.arange(len(rows)), groups
            rows[:, 3:] += members.astype("i4")
            elements += [np.array([shape.gmsh_type, len(rows), 2], "i4").tobytes(), rows.tobytes()]
            count += len(rows)
        links = "".join([f"$Periodic\n{len(self.periodic_links)}\n", *self.periodic_links,
                         "$EndPeriodic\n"])
        return b"".join([
            b"$MeshFormat\n2.2 1 8\n", np.int32(1).tobytes(), b"\n$EndMeshFormat\n",
            f"$PhysicalNames\n{len(self.ids)}\n{names}$EndPhysicalNames\n".encode(),
            f"$Nodes\n{len(nodes)}\n".encode(), nodes.tobytes(), b"\n$EndNodes\n",
            f"$Elements\n{count}\n".encode(), *elements, b"\n$EndElements\n",
            links.encode() if self.periodic_links else b""])


def from_arrays(mesh: Mesh) -> GmshFile:
    file = GmshFile(mesh.points)
    shape = SHAPES[mesh.cell_type]
    file.add(shape, mesh.cells)
    for name, members in mesh.materials.items():
        file.add_named(shape, mesh.cells[np.asarray(members)], name)
    for name, given in mesh.boundaries.items():
        faces = np.asarray(given).reshape(-1, 1) if shape.dimension == 1 else np.asarray(given)
        file.add_named(SHAPES[shape_name(faces, shape.dimension - 1)], faces, name)
    return file


def shape_of_block(block: Any) -> Shape:
    name = block.type if block.type in SHAPES else block.type.rstrip("0123456789")
    if name not in SHAPES:
        raise InputError(f"cells of the type '{block.type}' are not supported")
    if name != block.type:
        warnings.warn(f"cells of the type '{block.type}' are read by their corners, so curved "
                      "sides become flat", stacklevel=3)
    return SHAPES[name]


def from_meshio(mesh: Any) -> GmshFile:
    file = GmshFile(mesh.points)
    array = next((name for name in GROUP_ARRAYS if name in mesh.cell_data), "")
    for name, entry in mesh.field_data.items():
        if array and np.shape(entry) == (2,):
            file.ids[int(entry[1]), name] = int(entry[0])
    blocks = [(shape_of_block(block), np.asarray(block.data)) for block in mesh.cells]
    for k, (shape, elements) in enumerate(blocks):
        tags = np.ravel(mesh.cell_data[array][k]) if array else np.zeros(1)
        file.add(shape, elements, np.abs(tags) if array == "cell_tags" else np.maximum(tags, 0))
    for k, (shape, elements) in enumerate(blocks):
        sets = {name: members[k] for name, members in mesh.cell_sets.items()
                if not name.startswith("gmsh:") and k < len(members) and members[k] is not None}
        # MED gives each cell a family, and each family its groups.
        for family, names in getattr(mesh, "cell_tags", {}).items() if array == "cell_tags" else []:
            for name in names:
                sets[name] = np.append(sets.get(name, []),
                                       np.flatnonzero(mesh.cell_data[array][k] == family))
        for name, members in sets.items():
            if len(members):
                file.add_named(shape, elements[np.asarray(members, dtype=int)], name)
    for dimension, entities, affine, pairs in mesh.gmsh_periodic or []:
        matrix = "" if affine is None or len(affine) == 0 else f"Affine {words(affine)}\n"
        file.periodic_links.append(f"{dimension} {words(entities)}\n{matrix}{len(pairs)}\n"
                                   f"{words(np.asarray(pairs) + 1)}\n")
    if mesh.point_sets:
        warnings.warn(f"the point sets {', '.join(mesh.point_sets)} give no boundaries; "
                      "spoc reads them from the Abaqus or Exodus file itself", stacklevel=2)
    return file


def words(numbers: ArrayLike) -> str:
    return " ".join(map(str, np.ravel(numbers).tolist()))


def gmsh_file(mesh: Any) -> GmshFile:
    """From a Mesh, a meshio mesh, or the pair of points and cells."""
    if isinstance(mesh, (tuple, list)) and len(mesh) == 2:
        mesh = Mesh(*mesh)
    if not isinstance(mesh, Mesh) and not hasattr(mesh, "cell_sets"):
        raise InputError("a mesh must be a path, a spoc.Mesh, a meshio mesh, or (points, cells)")
    return from_arrays(mesh) if isinstance(mesh, Mesh) else from_meshio(mesh)


def write_mesh(path: str | os.PathLike[str], mesh: Any) -> None:
    """Writes a .msh file for the program, with the numbers and the names of the mesh's groups."""
    Path(path).write_bytes(gmsh_file(mesh).as_bytes())
