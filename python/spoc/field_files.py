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


def listed_files(collection: Path) -> dict[float, Path]:
    entries = ElementTree.parse(collection).iter("DataSet")
    return {float(e.attrib["timestep"]): collection.parent / e.attrib["file"] for e in entries}


def decoded(arrays: Iterable[ElementTree.Element]) -> dict[str, NDArray[Any]]:
    def values(array: ElementTree.Element) -> NDArray[Any]:
        content = bytearray(base64.b64decode(array.text or ""))
        return np.frombuffer(content, array.attrib["type"].lower(), offset=HEADER_BYTES)

    return {array.get("Name", "points"): values(array) for array in arrays}


def read_fields(path: Path) -> dict[str, NDArray[Any]]:
    piece = ElementTree.parse(path)
    return decoded([*piece.iterfind(".//PointData/*"), *piece.iterfind(".//CellData/*")])


def read_mesh(path: Path, dimension: int) -> Mesh:
    piece = ElementTree.parse(path)
    arrays = decoded([*piece.iterfind(".//Points/*"), *piece.iterfind(".//Cells/*")])
    cells = arrays["connectivity"].astype(np.int64).reshape(len(arrays["types"]), -1)
    if arrays["types"][0] == LAGRANGE_HEXAHEDRON:
        # In the file it has two edges the other way round than all other hexahedra.
        cells[:, [18, 19]] = cells[:, [19, 18]]
    return Mesh(arrays["points"].reshape(-1, 3)[:, :dimension], cells)
