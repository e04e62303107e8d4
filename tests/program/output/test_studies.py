import csv
import html.parser

import meshio
import numpy as np
import pytest


def rows_of(run):
    return list(csv.DictReader((run.directory / "study.csv").open()))


@pytest.mark.long
@pytest.mark.parametrize("dimension, first, cycles, ranks", [(2, 3, 4, 1), (3, 2, 3, 3)])
def test_refinement_shows_the_orders(spoc, dimension, first, cycles, ranks):
    keys = {"Mesh/Dimension": dimension, "Mesh/Refinements": first, "Study/Cycles": cycles}
    if dimension == 3:
        keys["Exact solution/Adjoint"] = "sin(pi*x) * sin(pi*y) * sin(pi*z)"
    run = spoc.solve(keys, spoc.root / "prm/refinement.prm", ranks=ranks)
    last = rows_of(run)[-1]
    assert float(last["state_order"]) == pytest.approx(2, abs=0.1)
    assert float(last["control_order"]) >= 1
    assert len(run.summary["runs"]) == cycles and run.summary["nodes"] == int(last["nodes"])
    assert (run.directory / "study.tex").read_text().count("\\\\") == cycles + 1
    assert "control error" in run.stdout


def test_without_an_exact_solution_the_finest_level_stands_in(spoc, poisson):
    keys = {"Study/Type": "refinement", "Mesh/Refinements": 3, "Study/Cycles": 5}
    rows = rows_of(spoc.solve(keys, poisson))
    assert float(rows[2]["adjoint_order"]) == pytest.approx(2, abs=0.1)
    assert rows[-1]["state_error"] == ""
    rows = rows_of(spoc.solve({**keys, "Study/Refine": "time", "Time/Steps": 16,
                               "Objective/Desired state": "sin(3*t)", "Time/Initial state": 1},
                              poisson))
    assert [row["time_steps"] for row in rows] == ["16", "32", "64", "128", "256"]
    assert float(rows[1]["state_order"]) == pytest.approx(1, abs=0.25)


@pytest.mark.long
def test_adaptivity_needs_a_quarter_of_the_nodes(spoc):
    file = spoc.root / "prm/adaptive-l-shape.prm"
    uniform = spoc.solve({"Study/Type": "refinement", "Study/Cycles": 8, "Output/Fields": "none",
                          "Exact solution/State": "", "Exact solution/Adjoint": ""},
                         file, output="uniform").summary
    run = spoc.solve({}, file, ranks=3)
    runs = run.summary["runs"]
    enough = next(r for r in runs if r["errors"]["control"] <= uniform["errors"]["control"])
    assert enough["nodes"] <= uniform["nodes"] / 4
    assert max(r["iterations"]["krylov"] for r in runs[1:]) <= 8

    # Hanging corners are points of the file too, and the cells tile the domain.
    mesh = meshio.read(run.directory / "solution.vtu")
    corners = mesh.points[mesh.cells_dict["quad"]]
    assert np.prod(corners[:, 2, :2] - corners[:, 0, :2], axis=1).sum() == pytest.approx(3)
    assert len(mesh.points) > runs[-1]["nodes"]


@pytest.mark.long
def test_adaptivity_in_time_and_3d_does_not_depend_on_the_ranks(spoc):
    keys = {"Study/Type": "adaptive", "Study/Cycles": 3, "Mesh/Dimension": 3, "Time/Steps": 2,
            "Mesh/Refinements": 2, "Objective/Desired state": "exp(-30*(x^2 + (y-0.3)^2 + z^2))",
            "Study/Coarsened fraction": 0.4, "Equation/Dirichlet": "right: 0"}
    one, three = (spoc.solve(keys, ranks=ranks).summary for ranks in (1, 3))
    assert one["nodes"] == three["nodes"] > 125
    assert one["objective"] == pytest.approx(three["objective"], rel=1e-8)


def test_sweep_points_equal_separate_runs_and_outlive_a_failure(spoc, poisson):
    keys = {"Mesh/Refinements": 4, "Constants": "k=1, k2=2*k", "Equation/Diffusion": "k2"}
    run = spoc.run(poisson, ranks=3, keys={
        **keys, "Study/Type": "sweep", "Study/Parameter": "solver/method; k; Objective/L1 weight",
        "Study/Values": "ssnal, admm; 0.5, -1, 2; log(1e-2, 1e-3, 2)"})
    assert run.status == 3 and "4 of 12 steps" in run.messages[0]
    runs = run.summary["runs"]
    assert run.summary["status"] == "not_converged"
    assert [r["status"] for r in runs[:6]] == ["converged"] * 2 + ["failed"] * 2 + ["converged"] * 2
    assert "diffusion must be > 0" in runs[2]["error"] and runs[-1]["method"] == "admm"
    for index, k, weight in [(1, 0.5, 1e-3), (10, 2, 1e-2)]:
        alone = spoc.solve({**keys, "Constants": f"k2={2 * k}", "Objective/L1 weight": weight},
                           poisson, output="alone")
        assert runs[index]["objective"] == pytest.approx(alone.summary["objective"], rel=1e-8)


def test_sweep_without_warm_starts_counts_as_separate_runs_do(spoc, poisson):
    keys = {"Study/Type": "sweep", "Study/Parameter": "Solver/Method",
            "Study/Values": "ssnal, admm"}
    warm = spoc.solve(keys, poisson, output="warm").summary["iterations"]
    cold = spoc.solve({**keys, "Study/Warm start": "false"}, poisson).summary["iterations"]
    alone = spoc.solve({"Solver/Method": "admm"}, poisson, output="alone").summary["iterations"]
    assert cold == alone and warm["outer"] < cold["outer"]


@pytest.mark.parametrize("nested", ["true", "false"])
def test_warm_starts_cost_no_iterations(spoc, nested):
    keys = {"Study/Type": "sweep", "Study/Parameter": "Objective/L1 weight",
            "Study/Values": "log(1e-3, 3e-4, 4)", "Mesh/Refinements": 6,
            "Solver/Nested iteration": nested}
    warm, cold = (
        sum(run["iterations"]["krylov"] for run in spoc.solve(
            {**keys, "Study/Warm start": is_warm},
            spoc.root / "prm" / "small-alpha.prm").summary["runs"])
        for is_warm in ("true", "false"))
    assert warm <= cold if nested == "true" else warm < cold


def test_sweep_over_meshes(spoc, poisson):
    run = spoc.solve({"Study/Type": "sweep", "Study/Parameter": "Mesh/Geometry; Mesh/Refinements",
                      "Study/Values": "box, l-shape; 3, 2"}, poisson)
    assert [row["nodes"] for row in rows_of(run)] == ["81", "25", "225", "65"]


@pytest.mark.parametrize("parameter, values, fragment", [
    ("Objective/L1 wieght", "1, 2", "did you mean"), ("Objective/L1 weight", "0,5", "decimals"),
    ("Objective/L1 weight", "1; 2", "2 lists"),
    ("Objective/L1 weight", "log(0, 1, 3)", "one sign")])
def test_bad_sweeps_are_refused(spoc, poisson, parameter, values, fragment):
    keys = {"Study/Type": "sweep", "Study/Parameter": parameter, "Study/Values": values}
    spoc.run(poisson, keys=keys).expect_bad_input(fragment)


def test_search_finds_the_weight_for_a_support(spoc):
    keys = {"Mesh/Refinements": 6, "Study/Type": "support", "Study/Support fraction": 0.05}
    file = spoc.root / "prm/small-alpha.prm"
    found = spoc.solve(keys, file).summary
    assert found["support"] == pytest.approx(0.05, rel=0.02)
    alone = spoc.solve({"Mesh/Refinements": 6, **found["parameters"]}, file).summary
    assert alone["support"] == pytest.approx(found["support"], abs=1e-3)
    too_coarse = spoc.run(file, keys={**keys, "Mesh/Refinements": 2})
    assert too_coarse.status == 3 and "no L1 weight" in too_coarse.messages[0]


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags = []
        self.source = path.read_text()
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)


def test_users_text_stays_text(spoc):
    file = spoc.write("<img src=x>.prm", "")
    run = spoc.solve({"Mesh/Refinements": 2, "Study/Type": "sweep",
                      "Study/Parameter": "Objective/Desired state",
                      "Study/Values": '-x^2, "x<y && y>0.5 ? max(x, y) : 0"'}, file)
    assert "img" not in Page(run.directory / "report.html").tags
    assert [row["Objective/Desired state"] for row in rows_of(run)] == [
        "'-x^2", "x<y && y>0.5 ? max(x, y) : 0"]
    assert r"x\textless{}y \&\& y" in (run.directory / "study.tex").read_text()


def test_a_study_shows_its_timers(spoc):
    run = spoc.solve({"Mesh/Refinements": 2, "Study/Type": "refinement", "Study/Cycles": 2,
                      "Output/Timers": "true"})
    assert run.stdout.count("peak memory") == 2


def test_a_sweep_that_ends_infeasible_shows_its_best_design(spoc):
    """A power q at 0.5 gives q / 4 there."""
    spoc.write("c.csv", "name,x\nheater,0.5\n")
    keys = {"Mesh/Dimension": 1, "Actuators/Candidates": "c.csv", "Objective/Tracking": "none",
            "Objective/L1 weight": 1, "Control/Upper bound": 10, "Constants": "least=1",
            "State/Lower bound": "x == 0.5 ? least : -inf", "Study/Type": "sweep",
            "Study/Parameter": "least", "Study/Values": "2, 1, 1.5, 3"}
    for words in ([], ["--resume"]):
        run = spoc.run(spoc.write("empty.prm", ""), *words, keys=keys)
        assert run.status == 3 and run.summary["shown_step"] == 1
        [row] = csv.DictReader((run.directory / "actuators.csv").open())
        assert float(row["power"]) == pytest.approx(4)
        report = (run.directory / "report.html").read_text()
        assert "best feasible one is step 1" in report and "total power of 4," in report


def test_a_total_in_time_is_an_energy(spoc):
    spoc.write("c.csv", "x\n0.5\n")
    run = spoc.solve({"Mesh/Dimension": 1, "Actuators/Candidates": "c.csv", "Time/Steps": 2,
                      "Time/End time": 100, "Objective/Desired state": 50,
                      "Control/Upper bound": 3})
    assert "total energy of 300" in (run.directory / "report.html").read_text()
