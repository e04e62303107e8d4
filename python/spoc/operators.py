"""Control problems with the caller's own discretisation."""
from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from .errors import InputError, NotConvergedError
from .keys import Inputs, Keys, entries_of
from .mesh import Reals
from .ranks import Ranks, sole_use_of_solver


@dataclass(eq=False)
class OperatorResult:
    """The fields have a value for each node of this rank, and in time a row for each step."""

    summary: dict[str, Any]
    control: Reals
    state: Reals
    adjoint: Reals

    @property
    def converged(self) -> bool:
        return bool(self.summary["status"] == "converged")

    @property
    def objective(self) -> float:
        return float(self.summary["objective"])


def _bytes_of(values: ArrayLike, kind: type[Any] = np.float64) -> bytes:
    return np.asarray(values, dtype=kind).tobytes()


def solve_operators(state_matrix: Any, mass: Any, *, desired_state: ArrayLike | None = None,
                    l2_weight: float = 0, l1_weight: float = 0, load: ArrayLike | None = None,
                    lower_bound: ArrayLike | None = None, upper_bound: ArrayLike | None = None,
                    actuation: Any = None, observation: Any = None, lumping_factor: float = 0,
                    time_steps: int = 0, end_time: float = 1, keys: Keys | None = None,
                    comm: Any = None, check: bool = True) -> OperatorResult:
    """With A, M, B and M_o as SciPy matrices or arrays, and the row sums W of M:

        minimise    (y - y_d)^T M_o (y - y_d) / 2 + l2_weight u^T M u / 2 + l1_weight W^T |u|
        subject to  [M (y_j - y_(j-1)) / tau +] A y = B u + load,  lower_bound <= u <= upper_bound

    M must have no negative entry. B and M_o are M unless given. `lumping_factor` is a gamma with
    W <= gamma M, needed unless M is diagonally dominant. `keys` are those of the subsection Solver.
    With `comm`, each rank gives its block of rows of each matrix, and its part of each vector.
    """
    ranks = Ranks(comm)
    given = {"state_matrix": state_matrix, "mass": mass, "actuation": actuation,
             "observation": observation}
    matrices = {name: entries_of(matrix) for name, matrix in given.items() if matrix is not None}
    n_nodes = matrices["state_matrix"][0][0]
    counts = ranks.gather(n_nodes)
    shape = (time_steps, n_nodes) if time_steps else (n_nodes,)
    problem: dict[str, Any] = {
        "n_nodes": n_nodes, "lumping_factor": lumping_factor, "time_steps": time_steps,
        "end_time": end_time, "l2_weight": l2_weight, "l1_weight": l1_weight,
        **{name: (b"", b"", b"") for name in given}}
    faults = []
    for name, (size, rows, columns, values) in matrices.items():
        if size != (n_nodes, sum(counts)):
            faults.append(f"{name} has the shape {size}, not {(n_nodes, sum(counts))}")
        problem[name] = (_bytes_of(rows.astype(np.int64) + sum(counts[:ranks.rank]), np.int64),
                         _bytes_of(columns, np.int64), _bytes_of(values))
    for name, vector in {"desired_state": desired_state, "load": load, "lower_bound": lower_bound,
                         "upper_bound": upper_bound}.items():
        if np.shape(0 if vector is None else vector) not in ((), (n_nodes,), shape):
            faults.append(f"{name} must be a number, or have the shape {shape}")
        else:
            problem[name] = b"" if vector is None else _bytes_of(np.broadcast_to(vector, shape))
    for fault in sum(ranks.gather(faults), []):
        raise InputError(fault)

    inputs = Inputs(Path())
    inputs.set(keys or {})
    with sole_use_of_solver():
        summary = _core.solve_operators(ranks.handle, problem, inputs.assignments)
    fields = [np.frombuffer(summary.pop(name)).reshape(shape).copy()
              for name in ("control", "state", "adjoint")]
    result = OperatorResult(summary, *fields)
    if check and not result.converged:
        raise NotConvergedError(f"{summary['status'].replace('_', ' ')}: {summary['method']} has a "
                                f"residual of {summary['kkt_residual']:.2e}", result)
    return result
