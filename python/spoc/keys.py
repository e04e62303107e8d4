"""Python values as the texts of keys, and as the files that those name."""
from __future__ import annotations

import csv
import hashlib
import inspect
import io
import numbers
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .mesh import Reals, gmsh_file

Keys = Mapping[str, Any]
Function = Callable[[float, float, float, float], float]

# In lower case: keys that take a value for each boundary, a table, or a matrix
BY_BOUNDARY = ("equation/dirichlet", "equation/neumann", "equation/robin", "equation/ambient",
               "mesh/periodic", "structure/pressure")
TABLES = ("actuators/candidates", "objective/sensors", "application/data", "cases/table",
          "sensors/candidates")
MATRICES = ("matrices/", "application/")


@dataclass(eq=False)
class Data:
    """Values at points, interpolated like a table. With `times`, a row of values for each."""

    points: ArrayLike
    values: ArrayLike
    times: ArrayLike | None = None


def holds_constants(key: str) -> bool:
    return (key in ("constants", "fit/lower bounds", "fit/upper bounds")
            or (key.startswith("case ") and key.endswith("/constants")))


def flattened(keys: Keys, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A dictionary as a value is a subsection, unless the key takes one."""
    for name, value in keys.items():
        path = prefix + str(name).strip()
        takes_mapping = holds_constants(path.lower()) or path.lower() in (*BY_BOUNDARY, *TABLES)
        if isinstance(value, Mapping) and not takes_mapping:
            yield from flattened(value, path + "/")
        else:
            yield path, value


def table_text(columns: Mapping[str, Any]) -> bytes:
    lists = [np.asarray(column).tolist() for column in columns.values()]
    if any(np.ndim(column) != 1 or len(column) != len(lists[0]) for column in lists):
        raise InputError("the columns of a table must be lists of one length")
    text = io.StringIO()
    csv.writer(text).writerows([list(columns), *zip(*lists)])
    return text.getvalue().encode()


def data_text(data: Data) -> bytes:
    points = np.asarray(data.points, dtype=float)
    points = points.reshape(len(points), -1)
    values = np.asarray(data.values, dtype=float)
    times = np.atleast_1d(0 if data.times is None else data.times)
    expected = (len(points),) if data.times is None else (len(times), len(points))
    if values.shape != expected:
        raise InputError(f"the values have the shape {values.shape}, not {expected}")
    columns = dict(zip("xyz", np.tile(points, (len(times), 1)).T))
    if data.times is not None:
        columns["t"] = np.repeat(times, len(points))
    return table_text({**columns, "value": values.ravel()})


def entries_of(matrix: Any) -> tuple[tuple[int, int], Any, Any, Any]:
    """The shape, rows, columns and values of a SciPy matrix or an array; a vector is a column."""
    if hasattr(matrix, "tocoo"):
        sparse = matrix.tocoo()
        return sparse.shape, sparse.row, sparse.col, sparse.data
    dense = np.asarray(matrix, dtype=float)
    dense = dense.reshape(len(dense), -1)
    # A bound of 0 is not the same as none, so a vector keeps its zeros.
    rows, columns = np.nonzero((dense != 0) | (dense.shape[1] == 1))
    return (dense.shape[0], dense.shape[1]), rows, columns, dense[rows, columns]


def matrix_text(matrix: Any) -> bytes:
    shape, rows, columns, values = entries_of(matrix)
    lines = ["%%MatrixMarket matrix coordinate real general", f"{shape[0]} {shape[1]} {len(rows)}"]
    lines += [f"{i + 1} {j + 1} {float(value)!r}" for i, j, value in zip(rows, columns, values)]
    return "\n".join([*lines, ""]).encode()


def with_all_variables(function: Callable[..., Any]) -> tuple[Function, bool]:
    """The function of (x, y, z, t), and whether it uses t."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError as error:
        raise InputError("wrap this function, as in lambda x, y: f(x, y)") from error
    names = [p.name for p in parameters if p.name in tuple("xyzt") or p.default is p.empty]
    if not set(names) <= set("xyzt"):
        raise InputError(f"a function's parameters must be among x, y, z and t, not {names}")
    places = [(name, "xyzt".index(name)) for name in names]
    return lambda *at: function(**{name: at[k] for name, k in places}), "t" in names


class Inputs:
    """Collects `assignments`, the `files` that they name in `folder`, and the `functions` for which
    some of those stand. `run_name` differs from run to run."""

    def __init__(self, folder: Path, run_name: str = "") -> None:
        self.assignments: list[bytes] = []
        self.files: dict[Path, bytes] = {}
        self.functions: dict[bytes, tuple[Function, bool]] = {}
        self._folder = folder
        self._run_name = run_name
        self._points: Reals | None = None

    def set_mesh(self, mesh: Any) -> None:
        if not isinstance(mesh, (str, os.PathLike)):
            file = gmsh_file(mesh)
            self._points = file.points[:, :file.dimension]
            self.set({"Mesh/Dimension": file.dimension})
            mesh = self._store("mesh.msh", file.as_bytes())
        self.set({"Mesh/Geometry": "file", "Mesh/File": mesh})

    def set(self, keys: Keys) -> None:
        for path, value in flattened(keys):
            try:
                text = self._text(path.lower(), value)
            except ValueError as error:
                raise InputError(f"{path}: {error}") from None
            self.assignments.append(os.fsencode(f"{path}={text}"))

    def _store(self, name: str, content: bytes) -> Path:
        """The name follows from the content, so no other file is replaced."""
        path = self._folder / f"{hashlib.sha256(content).hexdigest()[:12]}-{name}"
        self.files[path] = content
        return path

    def _text(self, key: str, value: Any) -> str:
        if isinstance(value, (str, os.PathLike)):
            return os.fsdecode(value)
        if isinstance(value, (bool, np.bool_)):
            return "true" if value else "false"
        if isinstance(value, numbers.Real):
            return str(int(value)) if isinstance(value, numbers.Integral) else repr(float(value))
        if key in TABLES:
            return str(self._store("table.csv", table_text(self._columns(key, value))))
        if key.startswith(MATRICES):
            return str(self._store("matrix.mtx", matrix_text(value)))
        if isinstance(value, Mapping):
            form, separator = ("{}={}", ", ") if holds_constants(key) else ("{}: {}", "; ")
            return separator.join(form.format(name, self._text("", v)) for name, v in value.items())
        if isinstance(value, Data):
            return f'file("{self._store("data.csv", data_text(value))}", value)'
        if callable(value):
            return self._function_text(value)
        if isinstance(value, (list, tuple, range, np.ndarray)):
            return self._list_text(key, value)
        raise InputError(f"a value of the type {type(value).__name__} has no meaning here")

    def _function_text(self, function: Callable[..., Any]) -> str:
        remark = f"This stood for Python function {len(self.functions)} of run {self._run_name}.\n"
        path = self._store("function.txt", remark.encode())
        self.functions[os.fsencode(path)] = with_all_variables(function)
        return f'file("{path}")'

    def _list_text(self, key: str, values: Any) -> str:
        if key == "study/values":
            lists = [values] if np.ndim(values[0]) == 0 else values
            return "; ".join(", ".join(self._swept_text(v) for v in each) for each in lists)
        if isinstance(values, np.ndarray) and not key.startswith(("mesh/", "actuators/sizes")):
            if self._points is not None and values.shape[:1] == self._points.shape[:1]:
                columns = values.reshape(len(values), -1).T
                return "; ".join(self._text("", Data(self._points, each)) for each in columns)
            if values.ndim != 1 or len(values) > 9:
                raise InputError("an array needs a value for each point of the mesh that is given; "
                                 "for other points use spoc.Data(points, values)")
        separator = ", " if key.endswith(("/region", "/boundary", "reduction/inputs")) else "; "
        return separator.join(self._text("", value) for value in values)

    def _swept_text(self, value: Any) -> str:
        text = self._text("", value)
        return f'"{text}"' if '"' not in text and {",", ";"} & set(text) else text

    @staticmethod
    def _columns(key: str, table: Any) -> Mapping[str, Any]:
        if hasattr(table, "keys"):
            return {name: table[name] for name in table.keys()}
        if getattr(getattr(table, "dtype", None), "names", None):
            return {name: table[name] for name in table.dtype.names}
        if len(table) and isinstance(table[0], Mapping):
            return {name: [row[name] for row in table] for name, entry in table[0].items()
                    if not isinstance(entry, Mapping)}
        columns = np.asarray(table, dtype=float).reshape(len(table), -1).T
        if key == "application/data":
            return {f"column {k}": column for k, column in enumerate(columns)}
        n_values = 1 if key == "objective/sensors" else 0
        if key == "cases/table" or not 1 <= len(columns) - n_values <= 3:
            raise InputError("give the columns by name, in a dictionary")
        return dict(zip([*"xyz"[:len(columns) - n_values], "value"], columns))
