"""An exported control problem as a quadratic program for Clarabel.

Usage: clarabel_peer.py FOLDER SECONDS
"""
import json
import pathlib
import re
import sys
import time
from typing import Any

import clarabel
import numpy as np
import scipy.io
import scipy.sparse as sparse


def vector(file: pathlib.Path, missing: float = 0) -> Any:
    data = scipy.io.mmread(file)
    if not sparse.issparse(data):
        return np.asarray(data).ravel()
    values = np.full(data.shape[0], float(missing))
    values[data.row] = data.data
    return values


def main() -> None:
    folder = pathlib.Path(sys.argv[1])
    hessian = sparse.csc_matrix(scipy.io.mmread(folder / "quadratic-term.mtx"))
    equality = sparse.csr_matrix(scipy.io.mmread(folder / "equality-matrix.mtx"))
    weights = vector(folder / "l1-weights.mtx")
    lower = vector(folder / "lower-bounds.mtx", -np.inf)
    upper = vector(folder / "upper-bounds.mtx", np.inf)
    constant = re.findall(r"Constant = (\S+)", (folder / "matrices.prm").read_text())[0]

    # Each |x_j| gets a variable t_j >= x_j, -x_j. The cost and the equations are taken per unit
    # of volume, as the solver's own scaling is limited to four decades.
    identity = sparse.identity(len(weights), format="csr")
    kinks = identity[weights > 0]
    slacks = -sparse.identity(kinks.shape[0])
    volume = abs(hessian).sum(axis=1).max()
    rows = sparse.bmat([[equality / volume, None], [identity[np.isfinite(upper)], None],
                        [-identity[np.isfinite(lower)], None], [kinks, slacks], [-kinks, slacks]])
    sides = np.concatenate([vector(folder / "equality-values.mtx") / volume,
                            upper[np.isfinite(upper)], -lower[np.isfinite(lower)],
                            np.zeros(2 * kinks.shape[0])])
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, float(sys.argv[2])
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-6
    start = time.perf_counter()
    solution = clarabel.DefaultSolver(
        sparse.triu(sparse.block_diag([hessian / volume, 0 * slacks]), format="csc"),
        np.concatenate([vector(folder / "linear-term.mtx"), weights[weights > 0]]) / volume,
        rows.tocsc(), sides, [clarabel.ZeroConeT(equality.shape[0]),
                              clarabel.NonnegativeConeT(len(sides) - equality.shape[0])],
        settings).solve()
    print(json.dumps({"seconds": time.perf_counter() - start, "version": clarabel.__version__,
                      "status": str(solution.status), "steps": solution.iterations,
                      "objective": solution.obj_val * volume + float(constant)}))


if __name__ == "__main__":
    main()
