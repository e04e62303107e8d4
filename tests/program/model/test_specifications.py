"""Peaks, hardware, limits and cases, as a user meets them. The examples' values come from a
separate code that has tried every choice."""
import csv
import itertools

import meshio
import numpy as np
import pytest
from conftest import ONE_RANK_AND_LONG_THREE, ROOT

PARTS = ROOT / "prm/parts"
REFERENCES = {
    "mould-peak": (11.633966874338977, {"H7": 130, "H15": 114.7002, "H36": 124.2732, "H44": 130}),
    "mould-sizes": (0.268060548410439, {"H2": 100, "H14": 160, "H37": 160, "H44": 100}),
    "mould-zones": (0.19639879785471237, ["H9", "H12", "H39", "H42"]),
    "mould-cases": (1.0481625160025754, ["H7", "H15", "H31", "H44"]),
    "mould-cases-density": (10.383342933769654, 318.8755152986228),
    "mould-cycle": (3.1659126467795886,
                    {"H6": 73.85376, "H9": 111.89463, "H37": 128.18114, "H39": 107.27821}),
    "ramp": (3.382744218439484, 3167788.096126853)}
PLATE = {"Mesh/Elements": "p1", "Mesh/Refinements": 3, "Equation/Dirichlet": "left: 300",
         "Objective/Desired state": "300 + x", "Control/Lower bound": 0}
PLACES = "name,x,y\na,0.9,0.1\nb,0.9,0.5\nc,0.9,0.9\nd,0.5,0.5\n"
long = pytest.mark.long


def powers_of(summary):
    return {actuator["name"]: actuator["power"] for actuator in summary["actuators"]}


def rows_of(run):
    return list(csv.DictReader((run.directory / "actuators.csv").open()))


def plate(spoc, table=PLACES, **keys):
    return {**PLATE, "Actuators/Candidates": spoc.write("c.csv", table), **keys}


def attempt(spoc, keys, **options):
    return spoc.run(spoc.write("empty.prm", ""), keys=keys, **options)


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
@pytest.mark.parametrize("name", [pytest.param(name, marks=[long] * (name == "mould-cycle"))
                                  for name in REFERENCES])
def test_examples_match(spoc, name, ranks):
    objective, control = REFERENCES[name]
    summary = spoc.solve({}, PARTS / f"{name}.prm", ranks=ranks).summary
    assert summary["objective"] == pytest.approx(objective, rel=1e-6)
    assert summary["duality_gap"] < 1e-6 * objective
    if isinstance(control, float):
        assert summary["control_total"] == pytest.approx(control, rel=1e-5)
    elif isinstance(control, list):
        assert list(powers_of(summary)) == control
    else:
        assert powers_of(summary) == pytest.approx(control, rel=1e-5)


def test_cases_are_reported_and_can_be_simulated(spoc):
    run = spoc.solve({}, PARTS / "mould-cases.prm")
    cases = run.summary["cases"]
    assert list(cases) == ["nominal", "scaled", "wedge"]
    assert sum(c["weight"] * c["objective"] for c in cases.values()) == pytest.approx(
        run.summary["objective"])
    assert run.summary["misfit"]["max"] == max(c["misfit"]["max"] for c in cases.values())
    assert {(row["case"], row["name"]): float(row["power"]) for row in rows_of(run)} == {
        (name, heater): power for name, c in cases.items() for heater, power in c["powers"].items()}
    fields = meshio.read(run.directory / "solution.vtu").point_data
    assert fields["state_in_scaled"].max() == pytest.approx(cases["scaled"]["state"]["max"])
    check = spoc.solve({"Problem": "simulation", "Actuators/Candidates": "out/actuators.csv"},
                       PARTS / "mould-cases.prm", output="check").summary
    for name, case in cases.items():
        assert check["cases"][name]["misfit"] == pytest.approx(case["misfit"])


def test_cases_with_one_matrix_share_its_responses(spoc):
    def cycles(n_cases):
        table = "aim\n" + "".join(f"{1 + k / 10}\n" for k in range(n_cases))
        return spoc.solve(plate(spoc, **{
            "Constants": "aim=1", "Objective/Desired state": "300 + aim*x", "Actuators/Count": 2,
            "Cases/Table": spoc.write("cases.csv", table)})).summary["iterations"]["krylov"]

    assert cycles(12) == cycles(2)


def test_observed_has_the_extremes_with_their_places_and_times(spoc):
    observed = spoc.solve({
        "Problem": "simulation", "Mesh/Refinements": 3, "Time/Steps": 4, "Time/End time": 2,
        "Equation/Dirichlet": "all: 300 + t*(x + 2*y)", "Equation/Source": "x + 2*y",
        "Time/Initial state": 300, "Objective/Region": "x > 0.5"}).summary["observed"]
    assert (observed["min"], observed["max"]) == pytest.approx((300.25, 306))
    assert (observed["min_place"], observed["min_time"]) == ([0.5, 0], 0.5)
    assert (observed["max_place"], observed["max_time"]) == ([1, 1], 2)
    assert observed["mean"] == pytest.approx(300 + 1.25 * 1.75)


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_rows_of_a_zone_divide_one_power(spoc, ranks):
    table = "name,x,y,zone,share\na,0.9,0.1,<edge>,1\nb,0.9,0.5,,\nc,0.9,0.9,<edge>,3\n"
    run = spoc.solve(plate(spoc, table), ranks=ranks)
    zone = run.summary["actuators"][0]
    assert (zone["name"], zone["shares"]) == ("<edge>", {"a": 0.25, "c": 0.75})
    assert {row["name"]: float(row["power"]) for row in rows_of(run) if row["zone"]} == (
        pytest.approx({"a": zone["power"] / 4, "c": 3 * zone["power"] / 4}))
    assert "<edge>" not in (run.directory / "report.html").read_text()

    def objective_for(factor):
        rows = "".join(
            f"{row['x']},{row['y']},{float(row['power']) * factor ** bool(row['zone'])}\n"
            for row in rows_of(run))
        keys = plate(spoc, "x,y,power\n" + rows, Problem="simulation")
        return spoc.solve(keys, output="check").summary["objective"]

    assert objective_for(1) == pytest.approx(run.summary["objective"])
    assert min(objective_for(0.99), objective_for(1.01)) > run.summary["objective"]


def test_chosen_zones_are_a_wiring_list(spoc):
    run = spoc.solve({}, PARTS / "mould-zones.prm")
    rows = rows_of(run)
    assert [row["zone"] for row in rows] == ["1", "2", "1", "1"]
    assert [a["zone"] for a in run.summary["actuators"]] == [1, 2, 1, 1]
    assert len({(row["zone"], row["power"]) for row in rows}) == 2


@pytest.mark.parametrize("spacing, n_on", [(0.14, 2), (0.16, 1)])
def test_spacing_between_rods(spoc, spacing, n_on):
    """The end of one rod is 0.15 from the side of the other, and their centres are 0.43 apart."""
    rods = "x,y,x2,y2,radius\n0.9,0.1,0.9,0.9,0.05\n0.3,0.35,0.7,0.35,0.02\n"
    keys = plate(spoc, rods, **{"Actuators/Spacing": spacing, "Actuators/Spacing between":
                                "footprints", "Objective/Desired state": "300 + sqrt(x)"})
    run = attempt(spoc, keys)
    if n_on == 2:
        assert len(run.summary["actuators"]) == 2
    else:
        run.expect_bad_input("the largest distance is 0.15")


WARM = {"State/Lower bound": 301, "State/Region": "x > 0.75"}
IN_TIME = {"Time/Steps": 4, "Time/Initial state": 300}


@pytest.mark.parametrize("limits, conflict", [
    ({**WARM, "Actuators/Total power": 0.5, "Actuators/Count": 2, "Control/Upper bound": 9},
     ["Actuators/Total power", "State/Lower bound"]),
    ({**WARM, "State/Upper bound": 301.1, "Actuators/Count": 1, "Actuators/Total power": 9},
     ["Actuators/Count", "State/Lower bound", "State/Upper bound"]),
    ({**WARM, **IN_TIME, "State/Rate limit": 1, "Actuators/Rate limit": 1e3},
     ["State/Rate limit", "State/Lower bound"]),
    ({**WARM, "Actuators/Sizes": "0.1, 0.2", "Objective/Tracking": "peak"},
     ["Actuators/Sizes", "State/Lower bound"]),
    ({**IN_TIME, "Control/Lower bound": 1, "Actuators/Rate limit": 1, "Control/Upper bound": 5},
     ["Actuators/Rate limit", "Control/Lower bound"])])
def test_conflicts_are_named(spoc, limits, conflict):
    run = attempt(spoc, plate(spoc, **limits))
    assert run.summary["status"] == "infeasible"
    assert run.summary["selection"]["conflict"] == conflict
    assert ", ".join(conflict) + " contradict each other" in run.messages[0]


def test_conflict_of_a_density_is_named(spoc):
    run = attempt(spoc, {**PLATE, **WARM, "Objective/Tracking": "peak", "Control/Upper bound": 1,
                         "State/Upper bound": 400})
    assert run.summary["status"] == "infeasible"
    assert "Control/Upper bound, State/Lower bound contradict" in run.messages[0]


def test_hot_spot_needs_a_limit(spoc):
    keys = {"Objective/Tracking": "highest", "Control/Lower bound": "-inf",
            "Objective/Region": "x > 0.5", "Objective/L2 weight": 0}
    attempt(spoc, plate(spoc, **keys)).expect_bad_input("without end")
    assert attempt(spoc, {**PLATE, **keys}).summary["status"] == "unbounded"


LUMP = {"Mesh/Refinements": 2, "Equation/Dirichlet": "none", "Equation/Diffusion": 1e4,
        "Equation/Reaction": 1, "Control/Lower bound": 0, "Control/Upper bound": 2}


def test_shortest_time(spoc):
    """dy/dt + y = 2 reaches 1 at ln 2."""
    summary = spoc.solve({
        **LUMP, "Actuators/Candidates": spoc.write("c.csv", "x,y\n0.5,0.5\n"), "Time/Steps": 10,
        "Time/Scheme": "second-order", "Objective/Desired state": 1, "Objective/Tracking": "peak",
        "Objective/Observation time": "final", "Study/Type": "time", "Study/Misfit": 1e-3}).summary
    assert float(summary["parameters"]["Time/End time"]) == pytest.approx(np.log(2), rel=7e-3)


def test_long_steps_get_a_warning(spoc):
    """Euler's steps reach the target, and their power in fact overshoots it."""
    keys = {**LUMP, "Actuators/Candidates": spoc.write("c.csv", "x,y\n0.5,0.5\n"), "Time/Steps": 3,
            "Objective/Desired state": 1, "Objective/Observation time": "final",
            "Actuators/Hold": "inf"}
    summary = spoc.solve(keys).summary
    overshoot = (1 - np.exp(-1)) / (1 - 0.75**3) - 1
    estimate = summary["discretization_error"]["time"]["misfit"]["rms"]
    assert estimate == pytest.approx(overshoot, 0.05)
    assert any("time steps are too long" in warning for warning in summary["warnings"])
    keys |= {"Time/Steps": 20, "Time/Scheme": "second-order", "Control/Upper bound": 1.5}
    assert not spoc.solve(keys).summary["warnings"]


@pytest.mark.parametrize("keys", [{"Objective/Tracking": "peak"}, {"Actuators/Total power": 0.7},
                                  {"Cases/Table": "cases.csv", "Actuators/Powers": "shared"}])
def test_free_position_is_no_worse_than_any_node(spoc, keys):
    spoc.write("cases.csv", "k\n1\n2\n")
    keys = {**keys, "Constants": "k=1", "Equation/Diffusion": "k", "Actuators/Count": 1,
            "Control/Upper bound": 5, "Mesh/Refinements": 2}
    nodes = "".join(f"{x / 8},{y / 8}\n" for x, y in itertools.product(range(1, 9), range(9)))
    fixed = spoc.solve(plate(spoc, "x,y\n" + nodes, **keys)).summary
    free = spoc.solve({**PLATE, **keys, "Actuators/Candidates": "anywhere"}).summary
    assert free["selection"]["proved"]
    assert free["objective"] <= fixed["objective"] * (1 + 1e-6)


def test_risk_reports_each_case_and_the_value_at_risk(spoc):
    table = spoc.write("cases.csv", "name,k,weight\nsoft,1,1\nmiddle,2,2\nhard,4,7\n")
    summary = spoc.solve({
        "Constants": "k=1", "Equation/Diffusion": "k", "Equation/Source": 1, "Mesh/Refinements": 3,
        "Cases/Table": table, "Risk/Measure": "cvar", "Risk/Level": 0.8,
        "Control/Lower bound": 0}).summary
    soft, middle, hard = (case["value"] for case in summary["cases"].values())
    assert (soft, middle) == pytest.approx((4 * hard, 2 * hard))
    assert summary["risk"] == pytest.approx({"value": (soft + middle) / 2, "value_at_risk": middle})


@pytest.mark.parametrize("text, fragment", [
    ("subsection Case a\n set Constants = q=1\nend", "a name in Constants"),
    ("subsection Case a\n set Weight = 0\nend", "Weight"),
    ("subsection Case a\n set Constants = k=-1\nend", "in the case 'a'"),
    ("subsection Case a\n set Constants = n=3\nend", "cannot change the mesh"),
    ("subsection Actuators\n set Sizes = 1,5, 2\nend", "decimals take a point"),
    ("subsection Actuators\n set Total power = -1\nend", "Total power"),
    ("subsection Actuators\n set Zones = 0\nend", "Zones")])
def test_bad_specifications(spoc, text, fragment):
    keys = plate(spoc, **{"Constants": "k=1, n=2", "Equation/Diffusion": "k",
                          "Mesh/Refinements": "n"})
    spoc.run(spoc.write("bad.prm", text + "\n"), keys=keys).expect_bad_input(fragment)
