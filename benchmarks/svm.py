"""A large sparse support vector machine with synthetic data, beside HiGHS."""
import json
import pathlib
import tempfile
import time

import numpy as np
import scipy.optimize
import scipy.sparse as sparse
from measuring import ROOT, Figures, timed

ROWS, COLUMNS, PER_ROW = 20_000, 50_000, 75
L1_WEIGHT = 1e-4


def samples() -> tuple[sparse.csr_matrix, list[float]]:
    """Like word counts: a few features are common, and most are rare."""
    random = np.random.default_rng(1)
    shares = np.cumsum(1 / np.arange(20, COLUMNS + 20))
    draws = np.searchsorted(shares, random.random((ROWS, 2 * PER_ROW)) * shares[-1])
    columns = [sorted(list(dict.fromkeys(row))[:PER_ROW]) for row in draws.tolist()]
    values = np.round(random.uniform(0.05, 0.2, ROWS * PER_ROW), 4)
    features = sparse.csr_matrix((values, np.ravel(columns), PER_ROW * np.arange(ROWS + 1)),
                                 (ROWS, COLUMNS))
    scores = features @ (random.normal(size=COLUMNS) * (random.random(COLUMNS) < 0.05))
    scores += 0.2 * scores.std() * random.normal(size=ROWS)
    return features, np.where(scores > np.median(scores), 1.0, -1.0).tolist()


def with_spoc(build: pathlib.Path, l2_weight: float) -> Figures:
    features, labels = samples()
    with tempfile.TemporaryDirectory() as folder:
        data = pathlib.Path(folder, "data.svm")
        with data.open("w") as file:
            for label, row in zip(labels, features):
                print(label, *(f"{j + 1}:{v}" for j, v in zip(row.indices, row.data)), file=file)
        keys = [f"Application/Data={data}", f"Application/L1 weight={L1_WEIGHT}",
                f"Application/L2 weight={l2_weight}", "Solver/Tolerance=1e-5"]
        timed([str(build / "spoc"), str(ROOT / "prm/applications/svm.prm"), "--quiet",
               "--output", folder, *(word for key in keys for word in ("--set", key))])
        return dict(json.loads(pathlib.Path(folder, "summary.json").read_text()))


def with_highs(time_limit: float) -> Figures:
    """The linear program of L2 weight 0, in x+, x-, the intercept's two parts and the losses."""
    features, labels = samples()
    margins = sparse.diags(labels) @ sparse.hstack([features, np.ones((ROWS, 1))])
    price = np.append(np.full(COLUMNS, L1_WEIGHT), 0)
    start = time.perf_counter()
    answer = scipy.optimize.linprog(
        ROWS * np.concatenate([price, price, np.full(ROWS, 1 / ROWS)]),
        sparse.hstack([-margins, margins, -sparse.eye(ROWS)]), -np.ones(ROWS),
        method="highs-ipm", options={"time_limit": time_limit, "ipm_optimality_tolerance": 1e-5})
    return {"seconds": time.perf_counter() - start,
            "objective": answer.fun / ROWS if answer.success else None}
