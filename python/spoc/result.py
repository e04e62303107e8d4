"""What a run has written, read when it is first asked for."""
from __future__ import annotations

import csv
import html
import json
import os
import re
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from . import field_files
from .errors import Error
from .mesh import Mesh, Reals
from .plotting import plot_field, plot_solution


class StateSpace(NamedTuple):
    """dx/dt = A x + B u, and readings = C x + D u + offset. scipy.signal takes it as a system."""

    A: Reals
    B: Reals
    C: Reals
    D: Reals


class Result:
    """`summary` is summary.json. `message` says why a run has not converged. Result(directory)
    opens the output of any earlier run."""

    def __init__(self, directory: str | os.PathLike[str], summary: dict[str, Any] | None = None,
                 message: str = "") -> None:
        self.directory = Path(directory).absolute()
        self.summary = summary or json.loads((self.directory / "summary.json").read_bytes())
        self.message = message
        self._stem = "solution"
        self._study: Result | None = None
        self._stamp = self._summary_stamp()

    def _summary_stamp(self) -> tuple[int, int] | None:
        path = self.directory / "summary.json"
        return (path.stat().st_ino, path.stat().st_mtime_ns) if path.exists() else None

    def _file(self, name: str) -> Path:
        if self._summary_stamp() != self._stamp:
            raise Error(f"another run has replaced the files in {self.directory}")
        if not (self.directory / name).exists():
            raise Error(f"this run has no {name}, or this rank cannot see it")
        return self.directory / name

    @property
    def status(self) -> str:
        return str(self.summary["status"])

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def objective(self) -> float:
        """NaN where there is none."""
        value = self.summary.get("objective")
        return float("nan" if value is None else value)

    @property
    def actuators(self) -> list[dict[str, Any]]:
        """A row for each that is on. It can be given as Actuators/Candidates, or to pandas."""
        return list(self.summary.get("actuators", []))

    @property
    def cases(self) -> dict[str, dict[str, Any]]:
        """By name: the objective, misfit, state and powers of each operating case."""
        return dict(self.summary.get("cases", {}))

    @property
    def fit(self) -> dict[str, float]:
        """The fitted constants. Their standard errors are in the summary."""
        return {name: one["value"] for name, one in self.summary.get("fit", {}).items()}

    @property
    def sensors(self) -> list[dict[str, Any]]:
        """A row for each that was chosen. It can be given as Objective/Sensors."""
        return list(self.summary.get("sensors", []))

    @property
    def readings(self) -> list[dict[str, Any]]:
        """A row for each of the sensors' table: the computed `value`, and the `measured` or NaN."""
        with open(self._own_file("readings.csv"), encoding="utf-8", newline="") as table:
            return [{key: re.sub("^'(?=[-=+@\t\r])", "", text) if key in ("name", "case")
                     else float(text or "nan") for key, text in row.items()}
                    for row in csv.DictReader(table)]

    def _own_file(self, name: str) -> Path:
        """One that a study keeps for a single step."""
        if self._stem != "solution":
            raise Error(f"a study keeps {name} for its last step alone")
        return self._file(name)

    def _reduced(self, name: str) -> Reals:
        lines = self._own_file(f"reduced-{name}.mtx").read_bytes().splitlines()
        size, *values = [line for line in lines if not line.startswith(b"%")]
        rows, columns = map(int, size.split())
        return np.array([float(value) for value in values]).reshape(columns, rows).T

    @property
    def state_space(self) -> StateSpace:
        """The reduced model. The summary has the names of its inputs and outputs."""
        return StateSpace(*map(self._reduced, "ABCD"))

    @property
    def offset(self) -> Reals:
        """What the reduced model reads when all inputs are 0."""
        return self._reduced("offset")[:, 0]

    @property
    def runs(self) -> list[Result]:
        """The steps of a study, each with its own summary and fields."""
        steps = [Result(self.directory, record) for record in self.summary.get("runs", [])]
        for index, step in enumerate(steps):
            step._study, step._stamp = self, self._stamp
            step._stem = "solution" if step is steps[-1] else f"run-{index:03}"
        return steps

    def _field_files(self) -> dict[float, Path]:
        return field_files.listed_files(self._file(self._stem + ".pvd"))

    @cached_property
    def times(self) -> Reals:
        """The ends of the time steps; empty for a steady problem."""
        return np.array(list(self._field_files()) if self.summary.get("time_steps") else [])

    @cached_property
    def mesh(self) -> Mesh:
        """The mesh of the solve, after splitting and refinement."""
        first = next(iter(self._field_files().values()))
        return field_files.read_mesh(first, self.summary.get("dimension", 3))

    @cached_property
    def fields(self) -> dict[str, Reals]:
        """A value for each of `mesh.points`; in time a row of them for each of `times`."""
        steps = [field_files.read_fields(path) for path in self._field_files().values()]
        if len(self.times) == 0:
            return steps[0]
        return {name: np.array([step[name] for step in steps]) for name in steps[0]}

    @property
    def state(self) -> Reals:
        return self.fields["state"]

    @property
    def control(self) -> Reals:
        return self.fields["control"]

    @property
    def adjoint(self) -> Reals:
        return self.fields["adjoint"]

    @cached_property
    def solution(self) -> Reals:
        """The variables of a problem without a mesh."""
        return np.loadtxt(self._file(self._stem + ".mtx"), skiprows=2, ndmin=1)

    @property
    def log(self) -> str:
        return self._file("log.txt").read_text("utf-8", "replace")

    @property
    def report(self) -> str:
        """report.html"""
        return self._file("report.html").read_text("utf-8", "replace")

    def plot(self, field: str | None = None, step: int = -1) -> Any:
        """A Matplotlib figure of control and state, or of one field, in one time step."""
        if "dimension" not in self.summary:
            figure = plot_solution(self.solution)
        else:
            names = [field] if field else ["control", "state"]
            values = {n: self.fields[n][step] if len(self.times) else self.fields[n] for n in names}
            figure = plot_field(self.mesh, values, self.actuators)
        if not self.converged:
            figure.suptitle(self.status.replace("_", " "), color="red")
        return figure

    def __repr__(self) -> str:
        return f"<spoc.Result: {self.status}, objective {self.objective:.9g}>"

    def _repr_html_(self) -> str:
        """In a frame, so that the report's styles and scripts stay out of the notebook."""
        return (f'<iframe sandbox="allow-scripts" style="width: 100%; height: 700px; border: 0" '
                f'srcdoc="{html.escape(self.report)}"></iframe>')
