"""Problems on which a plain multigrid cycle stalls. The default settings must not."""
import csv

import pytest
from conftest import ROOT

LONG = pytest.mark.long
SPLIT = {"Mesh/Elements": "q1"}


@pytest.mark.long
@pytest.mark.parametrize(
    "file, keys, ranks",
    [
        pytest.param(
            "small-alpha",
            {
                "Equation/Diffusion": "sin(19*x)*sin(23*y) > 0.4 ? 1e-8 : 1",
                "Solver/Tolerance": 1e-4,
                "Objective/L2 weight": 1e-4,
                "Mesh/Refinements": 7,
            },
            1,
            marks=LONG,
        ),
        (
            "small-alpha",
            {
                "Equation/Diffusion": "sin(19*x)*sin(23*y) > 0.4 ? 1e8 : 1",
                "Objective/L2 weight": 1e-4,
                "Mesh/Refinements": 6,
            },
            3,
        ),
        (
            "small-alpha",
            {
                "Mesh/Upper corner": "1000; 1",
                "Objective/L2 weight": 1e-4,
                "Objective/Desired state": "sin(6*x/1000)*sin(3*y)",
                "Mesh/Refinements": 6,
            },
            1,
        ),
        ("heat", {"Objective/Sparsity": "directional", "Mesh/Refinements": 4, "Time/Steps": 16}, 1),
        ("parts/mould-layer", {}, 1),
        ("parts/board", {}, 1),
        ("parts/warm-up", {}, 1),
        pytest.param("parts/mould-layer", {**SPLIT, "Objective/L2 weight": 1e-4}, 1, marks=LONG),
        pytest.param("parts/mould-layer", SPLIT, 1, marks=LONG),
        pytest.param("parts/board", SPLIT, 1, marks=LONG),
        pytest.param("parts/warm-up", SPLIT, 1, marks=LONG),
    ],
)
def test_iterations_stay_few(spoc, file, keys, ranks):
    counts = spoc.solve(keys, ROOT / f"prm/{file}.prm", ranks=ranks).summary["iterations"]
    assert counts["newton"] <= 40 and counts["krylov"] <= 25 * counts["newton"]


def test_islands_that_coarse_meshes_miss_do_not_shrink_the_residual(spoc):
    keys = {
        "Equation/Diffusion": "sin(19*x)*sin(23*y) > 0.4 ? 1e-8 : 1",
        "Solver/Tolerance": 1e-4,
        "Objective/L2 weight": 1e-4,
        "Mesh/Refinements": 5,
    }
    run = spoc.solve(keys, ROOT / "prm/small-alpha.prm")
    with open(run.directory / "history.csv") as history:
        rows = list(csv.DictReader(history))
    far_off = [row for row in rows if float(row["objective"]) > 10 * run.summary["objective"]]
    assert far_off and all(float(row["kkt_residual"]) > 0.1 for row in far_off)


def test_many_short_solves_ask_for_no_factors(spoc):
    keys = {"Solver/Method": "abcd", "Objective/L2 weight": 5e-5, "Mesh/Refinements": 5}
    run = spoc.solve(keys, ROOT / "prm/small-alpha.prm")
    log = (run.directory / "log.txt").read_text()
    assert run.summary["iterations"]["krylov"] > 100
    assert "Krylov iterations" in log and "analysis" not in log


def test_newton_and_admm_agree_on_directional_sparsity(spoc):
    keys = {"Objective/Sparsity": "directional", "Mesh/Refinements": 3, "Time/Steps": 8}
    newton, admm = (
        spoc.solve({**keys, "Solver/Method": method}, ROOT / "prm/heat.prm").summary
        for method in ("ssnal", "admm")
    )
    assert newton["objective"] == pytest.approx(admm["objective"])
    assert 0 < newton["support"] == pytest.approx(admm["support"])
