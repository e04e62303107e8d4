"""Writes the synthetic data of the examples in prm/applications."""
import pathlib

import numpy as np
import scipy.io

FOLDER = pathlib.Path(__file__).resolve().parents[1] / "prm" / "applications"


def main() -> None:
    random = np.random.default_rng(1)
    market = random.normal(0.002, 0.015, (150, 1)) * random.uniform(0.3, 1.5, 12)
    np.savetxt(FOLDER / "synthetic-returns.csv", market + random.normal(0, 0.02, (150, 12)), "%.4f",
               ",", header=",".join(f"asset{k}" for k in range(1, 13)), comments="")

    features = random.normal(size=(120, 20)) * (random.random((120, 20)) < 0.3)
    response = features[:, :4] @ [2, -1, 1.5, -2] + 0.3 * random.standard_t(3, 120)
    np.savetxt(FOLDER / "synthetic-regression.csv", np.column_stack([response, features]), "%.3g",
               ",", header=",".join(["y"] + [f"x{k}" for k in range(1, 21)]), comments="")
    (FOLDER / "synthetic-classes.svm").write_text("".join(
        f"{np.sign(value):+.0f}" + "".join(f" {k + 1}:{v:.3g}" for k, v in enumerate(row) if v)
        + "\n" for value, row in zip(response, features)))

    # A double integrator with the time step 0.2
    for name, matrix in [("a", [[1, 0.2], [0, 1]]), ("b", [[0.02], [0.2]]), ("s", [[1.0], [0]])]:
        scipy.io.mmwrite(FOLDER / f"synthetic-{name}.mtx", np.array(matrix), precision=2)


if __name__ == "__main__":
    main()
