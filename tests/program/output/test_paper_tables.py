"""Errors in three norms, chosen columns, and the files for LaTeX."""
import csv
import math
import re

import pytest
from conftest import ROOT

REFINEMENT = ROOT / "prm/refinement.prm"
# Linear elements interpolate y = x (1 - x) at the nodes.
PARABOLA = {"Problem": "simulation", "Mesh/Dimension": 1, "Mesh/Refinements": 2,
            "Equation/Source": 2, "Study/Type": "refinement", "Study/Cycles": 3}


def rows_of(run):
    with open(run.directory / "study.csv") as file:
        return list(csv.DictReader(file))


def latex_rows(run, name):
    lines = (run.directory / name).read_text().splitlines()
    return [line.removesuffix(" \\\\").split(" & ") for line in lines if line.endswith("\\\\")]


@pytest.mark.parametrize("ranks", [1, 3])
def test_errors_of_a_parabola(spoc, ranks):
    run = spoc.solve({**PARABOLA, "Exact solution/State": "x*(1 - x)"}, ranks=ranks)
    for row, h in zip(rows_of(run), [1 / 4, 1 / 8, 1 / 16]):
        assert float(row["h"]) == h
        l2 = h ** 2 / math.sqrt(30)
        assert float(row["state_h1_error"]) == pytest.approx(math.hypot(l2, h / math.sqrt(3)))
        # No Gauss point lies in the middle of a cell.
        assert 0.85 * h ** 2 / 4 < float(row["state_linf_error"]) <= h ** 2 / 4 * (1 + 1e-6)


def test_errors_beside_the_finest_mesh(spoc):
    first = rows_of(spoc.solve(PARABOLA))[0]
    assert float(first["state_linf_error"]) == pytest.approx(1 / 64)
    slopes = math.sqrt((1 / 16 - 1 / 256) / 3)
    assert float(first["state_h1_error"]) == pytest.approx(
        math.hypot(slopes, float(first["state_error"])))


@pytest.mark.parametrize("elements, width, order", [("q1", 1, 1), ("p1", math.sqrt(2), 1),
                                                    ("q2", 1, 2)])
def test_chosen_columns_and_plot(spoc, elements, width, order):
    keys = {"Problem": "simulation", "Mesh/Elements": elements, "Mesh/Refinements": 3,
            "Equation/Source": "2*pi^2*sin(pi*x)*sin(pi*y)", "Study/Type": "refinement",
            "Exact solution/State": "sin(pi*x)*sin(pi*y)", "Study/Cycles": 3, "Units/Length": "m",
            "Study/Columns": "h, state H1 error, state_h1_order, state_linf_error, time_steps"}
    run = spoc.solve(keys)
    header, *rows = latex_rows(run, "study.tex")
    assert header == ["h {[}m]", "state H1 error", "order", "state max error"]
    assert float(rows[0][0].strip("$")) == pytest.approx(width / 8, rel=1e-3)
    assert float(rows[-1][2].strip("$")) == pytest.approx(order, abs=0.03)
    assert float(rows_of(run)[-1]["state_linf_order"]) == pytest.approx(order + 1, abs=0.1)
    assert "no step has a value for these of Study/Columns: time_steps" in run.stdout

    plot = (run.directory / "study-plot.tex").read_text()
    assert "xmode=log, ymode=log" in plot and plot.count("\\addlegendentry") == 2
    guide = re.search(r"forget plot\] coordinates \{(.*)\}\n.*order (\d)", plot)
    x0, y0, x1, y1 = map(float, re.findall(r"[\d.]+e[+-]\d+", guide[1]))
    assert math.log(y1 / y0) / math.log(x1 / x0) == pytest.approx(int(guide[2]), rel=1e-4)
    assert f">order {order}<" in (run.directory / "report.html").read_text()
    # All three files are known as spoc's own.
    spoc.solve({**keys, "Study/Columns": "nodes"})


def test_methods_against_meshes(spoc):
    keys = {"Study/Type": "sweep", "Study/Parameter": "Solver/Method; Mesh/Refinements",
            "Study/Values": "ssnal, admm; 3, 4, 5", "Study/Warm start": "false",
            "Study/Columns": "outer, state_error, state_order"}
    run = spoc.solve(keys, REFINEMENT)
    header, *rows = latex_rows(run, "study-grid.tex")
    assert header == ["Method", "Refinements 3", "Refinements 4", "Refinements 5"]
    assert [row[0] for row in rows] == ["ssnal", "admm"]
    cells = [cell.replace("$", "").split(" / ") for row in rows for cell in row[1:]]
    assert [cell[0] for cell in cells] == [row["outer"] for row in rows_of(run)]
    assert cells[3][2] == "--" and float(cells[5][2]) == pytest.approx(2, abs=0.05)
    assert "best_step" not in run.summary

    cut_short = spoc.run(REFINEMENT, keys={**keys, "Solver/Max iterations": 8})
    assert latex_rows(cut_short, "study-grid.tex")[2][1] == "not converged"
    assert latex_rows(cut_short, "study.tex")[0][-1] == "status"


def test_unknown_column_is_refused(spoc):
    run = spoc.run(REFINEMENT, keys={"Study/Columns": "h, eror"})
    run.expect_bad_input("'eror'", "state_error")


def test_warm_start_is_counted_apart(spoc, poisson):
    keys = {"Mesh/Refinements": 4, "Solver/Method": "ssn-pmm", "Solver/Nested iteration": "false",
            "Solver/ssn-pmm/Warm start tolerance": 1e-30}
    for count in (0, 7):
        counts = spoc.solve({**keys, "Solver/ssn-pmm/Warm start iterations": count},
                            poisson).summary["iterations"]
        assert counts["warm_start"] == count <= counts["warm_start_krylov"]
        assert counts["newton"] - count == counts["newton_steps"] >= counts["outer"]
        assert counts["krylov"] == counts["warm_start_krylov"] + counts["newton_krylov"]
