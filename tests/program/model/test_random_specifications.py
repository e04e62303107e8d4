"""Peaks, hardware, limits, periods and cases in random combinations."""
import numpy as np
import pytest
from p1_model import P1Model
from specification_model import Specification

DRAWS = [pytest.param(seed, 3 if seed % 4 == 3 else 1, marks=[pytest.mark.long] * (seed > 4))
         for seed in range(32)]


@pytest.mark.long
@pytest.mark.parametrize("is_density", [False, True])
@pytest.mark.parametrize("seed, ranks", DRAWS)
def test_optimum_is_that_of_cvxopt(spoc, seed, ranks, is_density):
    draw = Specification(seed, is_density)
    run = spoc.run(spoc.write("empty.prm", ""), keys=draw.keys(spoc), ranks=ranks)
    assert run.status != 2, run.stderr
    model = P1Model(sorted(run.directory.glob("solution*.vtu"))[0])
    best, summary = draw.optimum(model), run.summary
    assert summary["status"] == ("converged" if best < np.inf else "infeasible"), run.stderr
    if best < np.inf:
        assert summary["objective"] == pytest.approx(best, rel=3e-6, abs=1e-7)
        assert is_density or summary["selection"]["proved"]
        gap = summary["duality_gap"]
        assert gap is None or summary["objective"] - gap <= best + 1e-7 * (1 + abs(best))
