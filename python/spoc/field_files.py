"""Reads the field files that spoc writes."""
from __future__ import annotations

import base64
from pathlib import Path
from typing import Any, Iterable
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from .mesh import Mesh

HEADER_BYTES = 8
LAGRANGE_HEXAHEDRON = 72
POINT_IDS = "GlobalNodeId"


def listed_files(collection: Path) -> dict[float, Path]:
    entries = ElementTree.parse(collection).iter("DataSet")
    return {float(e.attrib["timestep"]): collection.parent / e.attrib["file"] for e in entries}


def decoded(arrays: Iterable[ElementTree.Element]) -> dict[str, NDArray[Any]]:
    def values(array: ElementTree.Element) -> NDArray[Any]:
        content = bytearray(base64.b64decode(array.text or ""))
        return np.frombuffer(content, array.attrib["type"].lower(), offset=HEADER_BYTES)

    return {array.get("Name", "points"): values(array) for array in arrays}


class Piece:
    """A .vtu file, which may be one of several. `ids` are its points' indices in the whole."""

    def __init__(self, path: Path) -> None:
        self.tree = ElementTree.parse(path)
        ids = decoded(self.tree.iterfind(f".//PointData/*[@Name='{POINT_IDS}']"))
        count = sum(int(piece.attrib["NumberOfPoints"]) for piece in self.tree.iter("Piece"))
        self.ids = ids.get(POINT_IDS, np.arange(count))

    def arrays(self, section: str) -> dict[str, NDArray[Any]]:
        arrays = self.tree.iterfind(f".//{section}/*")
        return decoded(array for array in arrays if array.get("Name") != POINT_IDS)


def pieces_of(path: Path) -> list[Piece]:
    if path.suffix != ".pvtu":
        return [Piece(path)]
    return [Piece(path.parent / e.attrib["Source"]) for e in ElementTree.parse(path).iter("Piece")]


def by_point(pieces: list[Piece], section: str) -> dict[str, NDArray[Any]]:
    """Each array with one row for each point of the whole."""
    count = 1 + max(int(piece.ids.max()) for piece in pieces)
    joined: dict[str, NDArray[Any]] = {}
    for piece in pieces:
        for name, values in piece.arrays(section).items():
            rows = values.reshape(len(piece.ids), -1)
            joined.setdefault(name, np.empty((count, rows.shape[1]), rows.dtype))[piece.ids] = rows
    return joined


def read_fields(path: Path) -> dict[str, NDArray[Any]]:
    pieces = pieces_of(path)
    fields = {name: rows[:, 0] if rows.shape[1] == 1 else rows
              for name, rows in by_point(pieces, "PointData").items()}
    by_cell = [piece.arrays("CellData") for piece in pieces]
    return fields | {name: np.concatenate([part[name] for part in by_cell]) for name in by_cell[0]}


def read_mesh(path: Path, dimension: int) -> Mesh:
    pieces = pieces_of(path)
    lists = [piece.arrays("Cells") for piece in pieces]
    cells = np.concatenate([piece.ids[arrays["connectivity"]].reshape(len(arrays["types"]), -1)
                            for piece, arrays in zip(pieces, lists)])
    if lists[0]["types"][0] == LAGRANGE_HEXAHEDRON:
        # In the file it has two edges the other way round than all other hexahedra.
        cells[:, [18, 19]] = cells[:, [19, 18]]
    return Mesh(by_point(pieces, "Points")["points"][:, :dimension], cells)
