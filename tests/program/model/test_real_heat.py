"""Coefficients that follow the state, radiation and cooling, against closed forms and SciPy. The
examples' values come from a separate code with direct solves."""
import csv

import meshio
import numpy as np
import pytest
import scipy.optimize
from conftest import ONE_RANK_AND_LONG_THREE, ROOT
from heat_model import SIGMA, HeatModel, least

PARTS = ROOT / "prm/parts"
BENCHMARKS = ROOT / "prm/heat-benchmarks"
SIMULATION = {"Problem": "simulation", "Mesh/Refinements": 3}
BAR = {**SIMULATION, "Mesh/Dimension": 1, "Mesh/Refinements": 5}
long = pytest.mark.long
REFERENCES = {
    "hot-plate-simulation": {"misfit.rms": 70.25277029615428, "state.min": 374.5716365023854,
                             "state.max": 859.0530532420893},
    "hot-plate-warm-up": {"state.max": 1014.4783831759612},
    "hot-plate-zones": {"objective": 2.4629650620428265, "control_total": 1550.0827386173034},
    "hot-plate-density": {"objective": 0.20456535609093807, "control_total": 1533.659837540798},
    "cooling": {"objective": 1.4724948273730583, "control_total": 170.84399444608903}}


def attempt(spoc, keys, *arguments, **options):
    return spoc.run(spoc.write("empty.prm", ""), *arguments, keys=keys, **options)


def closed(summary, accuracy=1e-7):
    balance = summary["balance"]
    assert abs(sum(balance.values())) <= accuracy * max(map(abs, balance.values()))
    return balance


def field_of(run, name="state"):
    return meshio.read(run.directory / "solution.vtu").point_data[name]


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
@pytest.mark.parametrize("name", REFERENCES)
def test_examples_have_their_reference_values(spoc, name, ranks):
    summary = spoc.solve({}, PARTS / f"{name}.prm", ranks=ranks).summary
    for path, value in REFERENCES[name].items():
        group, _, key = path.rpartition(".")
        assert (summary[group] if group else summary)[key] == pytest.approx(value, rel=1e-6)
    balance = closed(summary)
    assert not summary["warnings"] and summary["duality_gap"] is None
    if name != "cooling":
        assert balance["contact gap into wafer"] == -balance["contact gap into plate"] > 0
        assert balance["radiation"] < 0
    if name == "hot-plate-zones":
        assert not summary["selection"]["proved"] and summary["selection"]["best_for_linearisation"]


def reading_of(run):
    return float(next(csv.DictReader((run.directory / "readings.csv").open()))["value"])


def test_nafems_benchmarks(spoc):
    radiating = spoc.solve({}, BENCHMARKS / "nafems-t2.prm").summary
    assert radiating["state"]["min"] == pytest.approx(927.0, abs=0.05)
    assert reading_of(spoc.solve({}, BENCHMARKS / "nafems-t3.prm")) == pytest.approx(36.6, abs=0.05)
    run = spoc.solve({}, BENCHMARKS / "nafems-t4.prm")
    assert reading_of(run) == pytest.approx(18.25, abs=5e-3)


@pytest.mark.parametrize("region, mean", [
    ("x < 1.5 && y < 1.5", 2.3872), pytest.param("x > 1.5 && y > 1.5", 1.1972, marks=long),
    pytest.param("x > 1.5 && y < 1.5", 1.5903, marks=long)])
def test_wilson_benchmark(spoc, region, mean):
    summary = spoc.solve({"Objective/Region": region}, BENCHMARKS / "wilson.prm").summary
    assert summary["observed"]["mean"] == pytest.approx(mean, rel=5e-3)
    closed(summary)


def test_iso_10211_benchmark(spoc):
    summary = spoc.solve({}, BENCHMARKS / "iso-10211.prm").summary
    assert 4 * summary["balance"]["inside"] == pytest.approx(0.540, abs=2e-3)
    assert summary["observed"]["max"] == pytest.approx(0.805, abs=2e-3)


@pytest.mark.parametrize("keys, order", [
    ({}, 2), ({"Mesh/Elements": "p1"}, 2), ({"Mesh/Elements": "q2"}, 3),
    ({"Mesh/Elements": "p2", "Mesh/Coordinates": "axisymmetric"}, 3),
    ({"Mesh/Dimension": 3, "Mesh/Refinements": 2}, 2)])
def test_kirchhoff_solution_has_the_order_of_the_element(spoc, keys, order):
    # With k = exp(2 state), exp(2 state) is linear.
    keys = {**SIMULATION, "Equation/Diffusion": "exp(2 * (state - 300))", **keys,
            "Equation/Dirichlet": "bottom: 300; top: 300 + log(3) / 2",
            "Exact solution/State": "300 + log(1 + 2 * y) / 2"}
    errors = [spoc.solve({**keys, "Mesh/Refinements": keys["Mesh/Refinements"] + more})
              .summary["errors"]["state"] for more in (0, 1)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("keys, end, equation", [
    ({"Equation/Emissivity": "right: 0.5", "Equation/Ambient": "right: 3",
      "Equation/Absolute zero": 0}, "min", lambda y: 0.5 * SIGMA * (y**4 - 3**4) - 1e5),
    ({"Equation/Emissivity": "right: 1", "Equation/Ambient": "right: 20",
      "Equation/Absolute zero": -273.15}, "min",
     lambda y: SIGMA * ((y + 273.15)**4 - 293.15**4) - 1e5),
    ({"Equation/Robin": "right: 15 * abs(state - 300)^0.25", "Equation/Ambient": "right: 300"},
     "min", lambda y: 15 * abs(y - 300)**0.25 * (y - 300) - 1e5),
    ({"Equation/Reaction": "state^2", "Equation/Neumann": "none", "Equation/Source": 8}, "max",
     lambda y: y**3 - 8),
    ({"Equation/Source": "50 - exp(state / 10)", "Equation/Neumann": "none",
      "Mesh/Elements": "q2"}, "max", lambda y: np.exp(min(y, 100) / 10) - 50),
    ({"Control/Kind": "coefficient", "Control/Boundary": "right", "Control/Value": 2000,
      "Control/Ambient": 285}, "min", lambda y: 2000 * (y - 285) - 1e5)])
def test_newton_starts_cold_where_only_the_term_fixes_the_level(spoc, keys, end, equation):
    summary = spoc.solve({**BAR, "Equation/Dirichlet": "none", "Equation/Diffusion": 400,
                          "Equation/Neumann": "left: 1e5", **keys}).summary
    assert summary["state"][end] == pytest.approx(scipy.optimize.brentq(equation, 0, 1e4), rel=1e-8)
    assert summary["iterations"]["newton"] <= 12 and not summary["warnings"]


@pytest.mark.parametrize("law, kirchhoff", [
    ("exp(8 * state)", lambda y: np.exp(8 * y)), ("exp(-8 * state)", lambda y: np.exp(-8 * y)),
    ("0.001 + state^2", lambda y: 0.001 * y + y**3 / 3),
    ("1 + 99 / (1 + exp(-(state - 0.5) / 0.02))",
     lambda y: y + 99 * 0.02 * np.log1p(np.exp((y - 0.5) / 0.02)))])
def test_steep_conductivities_need_no_help(spoc, law, kirchhoff):
    summary = spoc.solve({**BAR, "Mesh/Refinements": 10, "Equation/Diffusion": law,
                          "Equation/Dirichlet": "left: 0; right: 1"}).summary
    flow = abs(kirchhoff(1) - kirchhoff(0)) / (8 if law.startswith("exp") else 1)
    assert closed(summary, 1e-6)["right"] == pytest.approx(flow, rel=5e-3)


@pytest.mark.parametrize("keys", [
    {}, {"Time/Capacity matrix": "lumped", "Mesh/Elements": "q2"}, {"Time/Steps": 1},
    {"Equation/Capacity": "file(c.csv) * (1 + 0 * x)"}, {"Time/Scheme": "second-order"}])
def test_latent_heat_counts_in_full_however_long_the_step(spoc, keys):
    # The peak holds 500, so an input of 600 warms by 100.
    spoc.write("c.csv", "state,c\n250,1\n349.5,1\n350,1001\n350.5,1\n500,1\n")
    run = spoc.solve({**SIMULATION, "Mesh/Refinements": 1, "Equation/Dirichlet": "none",
                      "Equation/Capacity": "file(c.csv)", "Control/Value": 600,
                      "Time/Steps": 25, "Time/Initial state": 300, **keys})
    last = meshio.read(sorted(run.directory.glob("solution*.vtu"))[-1])
    assert last.point_data["state"] == pytest.approx(400, rel=1e-7)
    assert closed(run.summary)["stored"] == pytest.approx(-600) and not run.summary["warnings"]


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_melting_front_follows_stefan(spoc, ranks):
    run = spoc.solve({**BAR, "Mesh/Refinements": 8, "Equation/Dirichlet": "left: 1",
                      "Equation/Capacity": "1 + exp(-(state / 0.01)^2) / (0.01 * sqrt(pi))",
                      "Time/Initial state": -0.04, "Time/Steps": 40, "Time/End time": 0.1,
                      "Time/Capacity matrix": "lumped"}, ranks=ranks)
    speed = scipy.optimize.brentq(
        lambda s: s * np.exp(s * s) * scipy.special.erf(s) * np.sqrt(np.pi) - 1, 0.1, 1)
    heat = 2 * np.sqrt(0.1 / np.pi) / scipy.special.erf(speed)
    assert closed(run.summary)["left"] == pytest.approx(heat, rel=0.03)


def test_lumped_capacity_has_no_undershoot(spoc):
    keys = {**BAR, "Equation/Dirichlet": "left: 400", "Time/Initial state": 300, "Time/Steps": 2,
            "Time/End time": 1e-5}
    assert "Time/Capacity matrix = lumped" in spoc.solve(keys).summary["warnings"][0]
    lumped = spoc.solve({**keys, "Time/Capacity matrix": "lumped"}).summary
    assert lumped["state"]["min"] == pytest.approx(300, abs=1e-7) and not lumped["warnings"]
    closed(lumped)


def test_period_and_steady_start_of_a_radiating_bar(spoc):
    keys = {**BAR, "Mesh/Refinements": 3, "Equation/Dirichlet": "none", "Time/End time": 40,
            "Equation/Diffusion": "60 - 0.02 * state", "Equation/Capacity": "500 + state",
            "Equation/Emissivity": "right: 0.8", "Equation/Ambient": "right: 300",
            "Equation/Neumann": "left: 5e3 * (1 + sin(pi * t / 20))", "Time/Steps": 8}
    period = spoc.solve({**keys, "Time/Initial state": "periodic"}).summary
    assert closed(period)["stored"] == pytest.approx(0, abs=1e-3)
    marched = spoc.solve({**keys, "Time/Initial state": "steady", "Time/Steps": 160,
                          "Time/End time": 800, "Objective/Desired state": 0,
                          "Objective/Observation time": "final"}).summary
    last = spoc.solve({**keys, "Time/Initial state": "periodic", "Objective/Desired state": 0,
                       "Objective/Observation time": "final"}).summary
    assert marched["observed"]["mean"] == pytest.approx(last["observed"]["mean"], rel=1e-7)


TERMS = {
    "conduction": {"Equation/Diffusion": "1 + state^2; 2 + sin(state)", "Equation/Wind": "40; 9"},
    "tensor": {"Equation/Diffusion": "2; tanh(state); tanh(state); 3", "Mesh/Elements": "p2"},
    "storage": {"Equation/Capacity": "2 + atan(state) + x", "Time/Steps": 3},
    "stages": {"Equation/Capacity": "1 + state^2", "Time/Steps": 3, "Time/Scheme": "second-order",
               "Time/Capacity matrix": "lumped", "Equation/Diffusion": "sqrt(1 + state^2)"},
    "reaction": {"Equation/Reaction": "9 * exp(state)", "Equation/Source": "hypot(2, state) * y"},
    "film": {"Equation/Robin": "top: 1 + 5 * state^2", "Equation/Ambient": "top: 1",
             "Mesh/Coordinates": "axisymmetric", "Equation/Dirichlet": "bottom: 0"},
    "radiation": {"Equation/Emissivity": "top: 1", "Equation/Absolute zero": -300,
                  "Mesh/Elements": "q2"},
    "nonlinearity": {"Equation/Nonlinearity": "(1 + x + t) * 30 * y^3", "Time/Steps": 2},
    "cooling": {"Control/Kind": "coefficient", "Control/Ambient": "4 + x", "Time/Steps": 2},
    "film control": {"Control/Kind": "coefficient", "Control/Ambient": 4, "Mesh/Elements": "p2",
                     "Control/Boundary": "top"}}
CONTROL = {"Mesh/Refinements": 3, "Objective/Desired state": "1 + x", "Objective/L2 weight": 1e-4,
           "Objective/L1 weight": 1e-3}


@pytest.mark.parametrize("term, ranks", [
    *((term, 1) for term in TERMS),
    *(pytest.param(term, 3, marks=long) for term in ("tensor", "storage", "film control"))])
def test_each_term_passes_the_taylor_test_and_closes_the_balance(spoc, term, ranks):
    keys = {**CONTROL, **TERMS[term]}
    run = attempt(spoc, keys, "--taylor-test", ranks=ranks)
    assert run.status == 0 and "passes" in run.stdout, run.stdout + run.stderr
    summary = spoc.solve(keys, ranks=ranks).summary
    assert summary["control_l1"] > 0 and not summary["convex"]
    closed(summary, 1e-6)


PLATE = {"Mesh/Elements": "p1", "Mesh/Refinements": 2, "Equation/Dirichlet": "left: 300",
         "Equation/Diffusion": "40 - 0.02 * state", "Equation/Emissivity": "right: 0.8",
         "Equation/Ambient": "right: 300", "Objective/Desired state": "300 + 500 * x"}
PLACES = [(1, 0), (1, 1), (0.5, 0.5)]


def plate_of(run):
    model = HeatModel(run.directory / "solution.vtu", lambda y: 40 - 0.02 * y, 0.8)
    return model, 300 + 500 * model.points[:, 0]


def heaters(spoc, model=None):
    if model:
        return np.array([(model.points == place).all(axis=1) for place in PLACES], float).T
    return spoc.write("c.csv", "name,x,y\n" + "".join(
        f"h{k},{x},{y}\n" for k, (x, y) in enumerate(PLACES)))


@long
@pytest.mark.parametrize("is_cooling", [False, True])
def test_density_is_scipys_optimum(spoc, is_cooling):
    cooling = {"Control/Kind": "coefficient", "Control/Ambient": 280, "Equation/Source": 1e5}
    upper, alpha, beta = (500, 1e-2, 5) if is_cooling else (1e5, 1e-7, 1e-2)
    run = spoc.solve({**PLATE, **(cooling if is_cooling else {}), "Objective/L2 weight": alpha,
                      "Objective/L1 weight": beta, "Control/Lower bound": 0,
                      "Control/Upper bound": upper})
    model, target = plate_of(run)

    def objective(values):
        u = np.zeros(len(target))
        u[model.free] = values
        error = target - (model.state(1e5 * model.weights, model.weights * u, 280) if is_cooling
                          else model.state(model.mass @ u))
        squares = error @ model.mass @ error + alpha * u @ model.mass @ u
        return squares / 2 + beta * model.weights @ u

    best, control = least(objective, upper, model.free.sum())
    assert run.summary["objective"] == pytest.approx(best, rel=1e-6)
    assert field_of(run, "control")[model.free] == pytest.approx(control, abs=3e-3 * upper)
    assert (control == 0).any() and run.summary["iterations"]["outer"] <= 12


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
@pytest.mark.parametrize("is_cooling", [False, True])
def test_powers_are_scipys_optimum(spoc, is_cooling, ranks):
    cooling = {"Control/Kind": "coefficient", "Control/Ambient": 280, "Equation/Source": 1e5}
    upper = 300 if is_cooling else 5e4
    run = spoc.solve({**PLATE, **(cooling if is_cooling else {}), "Control/Lower bound": 0,
                      "Control/Upper bound": upper, "Actuators/Candidates": heaters(spoc)},
                     ranks=ranks)
    model, target = plate_of(run)

    def objective(powers):
        drive = heaters(spoc, model) @ powers
        error = target - (model.state(1e5 * model.weights, drive, 280) if is_cooling
                          else model.state(drive))
        return error @ model.mass @ error / 2

    assert run.summary["objective"] == pytest.approx(least(objective, upper, 3)[0], rel=1e-5)
    assert "NOT PROVED" in run.stdout and run.summary["selection"]["lower_bound"] == 0
    closed(run.summary)


IN_TIME = {"Time/Steps": 4, "Time/End time": 100, "Equation/Capacity": "1000 + state"}


@pytest.mark.long
@pytest.mark.parametrize("keys", [
    {"Actuators/Count": 1, "Actuators/Alternatives": 2},
    {"Actuators/Count": 2, "Objective/Tracking": "peak"},
    {"Actuators/Zones": 1, "State/Upper bound": 750},
    {"Actuators/Sizes": "5e3, 1e4, 2e4"},
    {"Objective/Tracking": "highest", "State/Lower bound": 500, "State/Region": "x > 0.75"},
    {**IN_TIME, "Time/Initial state": 300, "Actuators/Total power": 4e4, "State/Rate limit": 8},
    {**IN_TIME, "Time/Initial state": "periodic", "Time/Scheme": "second-order",
     "Objective/Desired state": "300 + (400 + t) * x", "Actuators/Count": 2},
    {"Actuators/Candidates": "anywhere", "Actuators/Count": 1, "Actuators/Radius": 0.1},
    {"Mesh/Elements": "q2", "Objective/Ignore": "offset"}])
def test_specifications_hold_for_the_nonlinear_equation(spoc, keys):
    keys = {**PLATE, "Actuators/Candidates": heaters(spoc), "Control/Lower bound": 0,
            "Control/Upper bound": 5e4, **keys}
    design = spoc.solve(keys, output="design").summary
    again = spoc.solve({**keys, "Problem": "simulation",
                        "Actuators/Candidates": "design/actuators.csv"}).summary
    assert again["objective"] == pytest.approx(design["objective"], rel=1e-6)
    assert design.get("state_violation", 0) < 1e-2 and not design["selection"]["proved"]
    for other in design["selection"].get("alternatives", []):
        assert other["objective"] >= design["objective"] * (1 - 1e-6)


@pytest.mark.parametrize("keys", [
    {"Objective/L2 weight": 0}, {"State/Upper bound": 345},
    pytest.param({"State/Lower bound": 291}, marks=long)])
def test_cooling_converges_where_the_active_set_is_hard_to_find(spoc, keys):
    summary = spoc.solve(keys, PARTS / "cooling.prm").summary
    assert summary["iterations"]["outer"] <= 15 and summary.get("state_violation", 0) < 1e-4


@pytest.mark.parametrize("keys", [{}, {"Control/Kind": "coefficient", "Equation/Source": 1e5,
                                       "Control/Ambient": 280, "Objective/L2 weight": 1e-2}])
def test_two_equal_cases_have_the_density_of_one(spoc, keys):
    keys = {**PLATE, "Objective/L2 weight": 1e-7, "Control/Lower bound": 0, "Constants": "a=1",
            **keys}
    single = spoc.solve(keys).summary
    spoc.write("cases.csv", "name,weight,a\none,0.5,1\ntwo,0.5,2\n")
    both = spoc.solve({**keys, "Cases/Table": "cases.csv"}).summary
    assert both["objective"] == pytest.approx(single["objective"], rel=1e-5)
    assert both["duality_gap"] is None and not both["convex"]


def test_limits_that_the_tangent_cannot_meet_are_not_called_infeasible(spoc):
    run = attempt(spoc, {**PLATE, "Actuators/Candidates": heaters(spoc), "Control/Upper bound": 10,
                         "State/Lower bound": 600, "State/Region": "x > 0.75"})
    assert run.summary["status"] == "not_converged"
    assert "for the linearised equation" in run.messages[0] and "contradict" in run.messages[0]


def test_steady_problem_with_a_capacity_of_the_state_stays_proved(spoc):
    keys = {**PLATE, "Equation/Diffusion": 40, "Equation/Emissivity": "none", "Actuators/Count": 1,
            "Equation/Ambient": "none", "Equation/Capacity": "state", "Control/Lower bound": 0}
    run = spoc.solve({**keys, "Actuators/Candidates": heaters(spoc)})
    assert run.summary["selection"]["proved"]


def test_curve_is_the_formula_within_its_range_and_warns_beyond(spoc):
    keys = {**SIMULATION, "Equation/Dirichlet": "left: 300", "Equation/Source": 2e4}
    spoc.write("k.csv", "State [K];k;other\n800;24;1\n300;34;1\n")
    formula = spoc.solve({**keys, "Equation/Diffusion": "40 - 0.02 * state"}).summary
    keys["Equation/Diffusion"] = "file(k.csv, k)"
    curve = spoc.solve(keys, ranks=3).summary
    assert curve["state"]["max"] == pytest.approx(formula["state"]["max"]) and not curve["warnings"]
    warning, = spoc.solve({**keys, "Equation/Source": 4e4}, ranks=3).summary["warnings"]
    assert float(warning.split("the state reaches ")[1].split()[0]) == pytest.approx(1029, rel=1e-2)
    assert "x = 0.97" in warning and "300 to 800" in warning


def test_state_keeps_its_older_meanings(spoc):
    spoc.write("old.csv", "x,state\n0,1\n1,3\n")
    keys = {**BAR, "Equation/Dirichlet": "all: file(old.csv, state)", "Constants": "state=2",
            "Equation/Diffusion": "state"}
    summary = spoc.solve(keys).summary
    assert summary["balance"]["right"] == pytest.approx(4) and summary["iterations"]["newton"] == 1


def test_celsius_is_noticed(spoc):
    keys = {**SIMULATION, "Equation/Dirichlet": "left: 500", "Equation/Emissivity": "right: 0.5"}
    warning, = spoc.solve({**keys, "Equation/Ambient": "right: 20 + y"}).summary["warnings"]
    assert "it is 20 at x = 1, y = 0" in warning and "-273.15" in warning
    attempt(spoc, {**keys, "Equation/Ambient": "right: -5"}).expect_bad_input("-5", "Celsius")


@pytest.mark.parametrize("keys, fragments", [
    ({"Equation/Diffusion": "40 - 0.05 * state", "Equation/Source": 1e5},
     ["Equation/Diffusion", "at x = ", "where the state reaches", "must be > 0"]),
    ({"Equation/Capacity": "4 - state / 100", "Equation/Source": 1e3, "Time/Steps": 4,
      "Time/Initial state": 300}, ["Equation/Capacity", "where the state reaches"]),
    ({"Equation/Robin": "right: 310 - state", "Equation/Source": 1e4,
      "Equation/Ambient": "right: 300"}, ["Equation/Robin", "must be >= 0"]),
    ({"Equation/Emissivity": "right: 70", "Equation/Ambient": "right: 300"}, ["70", "0 to 1"]),
    ({"Equation/Wind": "state; 0"}, ["Equation/Wind", "cannot depend on the state"]),
    ({"Equation/Neumann": "top: file(k.csv)"}, ["cannot depend on the state"]),
    ({"Equation/Diffusion": "file(jump.csv)"}, ["jump.csv:3", "ambiguous"]),
    ({"Equation/Diffusion": "state", "Study/Type": "adaptive", "Problem": "pde"}, ["Study/Type"])])
def test_bad_laws_are_named(spoc, keys, fragments):
    spoc.write("k.csv", "state,k\n0,1\n1,2\n")
    spoc.write("jump.csv", "state,k\n0,1\n0,2\n")
    keys = {**SIMULATION, "Equation/Dirichlet": "left: 300", **keys}
    attempt(spoc, keys, ranks=3 if len(fragments) > 2 else 1).expect_bad_input(*fragments)


def test_runaway_has_no_steady_state(spoc):
    # Bratu's problem has solutions up to a factor of 3.51.
    keys = {**BAR, "Mesh/Refinements": 7, "Equation/Source": "3.4 * exp(state)"}
    theta = scipy.optimize.brentq(lambda t: t - np.sqrt(6.8) * np.cosh(t / 4), 0, 4.8)
    assert spoc.solve(keys).summary["state"]["max"] == pytest.approx(
        2 * np.log(np.cosh(theta / 4)), rel=1e-3)
    run = attempt(spoc, {**keys, "Equation/Source": "4 * exp(state)"})
    assert run.status in (1, 2) and "Equation/Source" in run.messages[0]
