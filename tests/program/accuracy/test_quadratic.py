"""Quadratic elements against exact solutions and a dense model."""
import itertools

import numpy as np
import pytest
from conftest import ONE_RANK_AND_LONG_THREE
from mesh_tools import GROUPS, SQUARE, from_file, gmsh
from p1_model import least
from p2_model import EDGES, P2Model

BOTH = pytest.mark.parametrize("elements", ["q2", "p2"])
SMOOTH = {"Problem": "simulation", "Exact solution/State": "300 + sin(2*x + 0.3)*cos(y)*exp(z)",
          "Exact solution/Adjoint": 0, "Exact solution/Control": 1,
          "Exact solution/Derive data": "true", "Mesh/Refinements": 2,
          "Study/Type": "refinement", "Study/Cycles": 2}
SMALL = {"Mesh/Elements": "p2", "Mesh/Refinements": 2, "Equation/Dirichlet": "left: 0",
         "Objective/Desired state": "x * sin(3*y)"}
PLACES = [(0.3, 0.2), (0.55, 0.7), (0.9, 0.45), (0.8, 0.95), (0.15, 0.6)]


def model_of(run, name="solution.vtu"):
    model = P2Model(run.directory / name)
    return model, model.points[:, 0] * np.sin(3 * model.points[:, 1])


def is_closed(summary):
    amounts = list(summary["balance"].values())
    return abs(sum(amounts)) < 1e-7 * max(map(abs, amounts))


@pytest.mark.long
@BOTH
@pytest.mark.parametrize("keys, ranks", [
    ({"Mesh/Dimension": 1}, 1),
    ({"Mesh/Dimension": 3, "Mesh/Refinements": 1, "Equation/Diffusion": "1; 2 + x; 3"}, 3),
    ({"Mesh/Geometry": "ball", "Equation/Reaction": "1 + x^2"}, 1),
    ({"Equation/Wind": "30; 10*x", "Equation/Diffusion": 0.1}, 1),
    ({"Mesh/Coordinates": "axisymmetric", "Exact solution/State": "cos(2*x)*cos(y)"}, 1),
    ({"Mesh/Periodic": "left: right", "Exact solution/State": "sin(2*pi*x)*y",
      "Equation/Dirichlet": "bottom, top: sin(2*pi*x)*y"}, 1),
    ({"Time/Steps": 3, "Time/Scheme": "second-order", "Equation/Capacity": "2 + x",
      "Exact solution/State": "(1 + t)*sin(2*x)*cos(y)"}, 1)],
    ids=["interval", "cube", "disc", "wind", "axisymmetric", "periodic", "in time"])
def test_the_state_has_order_3(spoc, elements, keys, ranks):
    summary = spoc.solve({**SMOOTH, "Mesh/Elements": elements, **keys}, ranks=ranks).summary
    coarse, fine = (run["errors"]["state"] for run in summary["runs"])
    assert np.log2(coarse / fine) == pytest.approx(3, abs=0.2)
    assert is_closed(summary) and summary["iterations"]["krylov"] <= 25


@BOTH
def test_orders_without_an_exact_solution(spoc, elements):
    keys = {"Problem": "simulation", "Mesh/Elements": elements, "Mesh/Refinements": 2,
            "Equation/Source": "sin(pi*x)*sin(pi*y)", "Study/Type": "refinement", "Study/Cycles": 4}
    runs = spoc.solve(keys).summary["runs"]
    assert np.log2(runs[0]["errors"]["state"] / runs[1]["errors"]["state"]) > 2.8


@BOTH
@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_materials_films_and_sensors_are_exact_for_parabolas(spoc, elements, ranks):
    # 8 W/m^3 in the east flow west through k = 4 and then k = 2, and leave by a film.
    def exact(x):
        return 300 + 4 / 5 + (2 * x if x < 0.5 else 1 + 0.25 - (1 - x)**2)

    spoc.write("sensors.csv", "x,y,value\n" + "".join(f"{x},{y},{exact(x)}\n" for x, y in PLACES))
    keys = from_file(gmsh(spoc, SQUARE + GROUPS), {
        "Problem": "simulation", "Mesh/Elements": elements, "Equation/Dirichlet": "none",
        "Equation/Robin": "left: 5", "Equation/Ambient": "left: 300", "Equation/Diffusion": 2,
        "Material east/Diffusion": 4, "Material east/Source": 8,
        "Objective/Sensors": "sensors.csv"}, **{"Mesh/Refinements": 0})
    summary = spoc.solve(keys, ranks=ranks).summary
    assert summary["misfit"]["max"] < 1e-7
    assert summary["balance"]["left"] == pytest.approx(-4) and is_closed(summary)


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
@pytest.mark.parametrize("multigrid", ["geometric", "algebraic"])
def test_a_density_is_linear_with_a_lumped_l1_term(spoc, ranks, multigrid):
    alpha, beta = 1e-3, 4e-3
    run = spoc.solve({**SMALL, "Objective/L2 weight": alpha, "Objective/L1 weight": beta,
                      "Control/Lower bound": 0, "Control/Upper bound": 4,
                      "Solver/Multigrid": multigrid}, ranks=ranks)
    model, target = model_of(run)
    used = model.corners[model.free[model.corners]]
    responses = model.states(model.mixed[:, used].T)
    minimum = target @ model.mass @ target / 2 + least(
        responses @ model.mass @ responses.T + alpha * model.linear_mass[np.ix_(used, used)],
        beta * model.linear_mass.sum(axis=1)[used] - responses @ model.mass @ target, 0, 4)
    assert run.summary["objective"] == pytest.approx(minimum, rel=1e-7)
    assert 0 < run.summary["support"] < 1 and is_closed(run.summary)
    control = model.fields["control"][model.cells]
    for k, (a, b) in enumerate(EDGES):
        assert control[:, 3 + k] == pytest.approx((control[:, a] + control[:, b]) / 2)
    assert sum(patch["total"] for patch in run.summary["patches"]) == pytest.approx(
        run.summary["control_total"])


@pytest.mark.parametrize("elements", [pytest.param("q2", marks=pytest.mark.long), "p2"])
@pytest.mark.parametrize("keys", [
    {"Control/Boundary": "right", "Objective/Boundary": "top"},
    {"Control/Region": "x > 0.375", "Objective/Region": "y < 0.75", "State/Upper bound": 0.4},
    {"Time/Steps": 3, "Objective/Sparsity": "directional", "Equation/Wind": "3; 1"}],
    ids=["boundaries", "regions and a bound", "in time"])
def test_a_density_agrees_with_linear_elements_on_a_fine_mesh(spoc, elements, keys):
    keys = {**SMALL, "Objective/L1 weight": 1e-3, "Mesh/Refinements": 4, **keys}
    quadratic = spoc.solve({**keys, "Mesh/Elements": elements, "Control/Region edge": "free"})
    linear = spoc.solve({**keys, "Mesh/Elements": "q1", "Mesh/Refinements": 5,
                         "Control/Region edge": "free"}, output="linear")
    assert quadratic.summary["objective"] == pytest.approx(linear.summary["objective"], rel=5e-3)
    assert is_closed(quadratic.summary)


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
@pytest.mark.parametrize("steps", [0, 2])
def test_the_choice_of_actuators_is_that_of_an_enumeration(spoc, steps, ranks):
    spoc.write("places.csv", "x,y\n" + "".join(f"{x},{y}\n" for x, y in PLACES))
    run = spoc.solve({**SMALL, "Actuators/Candidates": "places.csv", "Actuators/Count": 2,
                      "Control/Lower bound": 0, "Control/Upper bound": 3, "Time/Steps": steps},
                     ranks=ranks)
    model, target = model_of(run, "solution-0001.vtu" if steps else "solution.vtu")
    n, tau = max(steps, 1), 1 / steps if steps else None
    weights, targets = np.kron(np.eye(n), model.mass) * (tau or 1), np.tile(target, n)
    values = []
    for pair in itertools.combinations(PLACES, 2):
        responses = np.array([model.states(np.outer(np.eye(n)[step], model.at(place)), tau).ravel()
                              for place in pair for step in range(n)])
        values.append(targets @ weights @ targets / 2 + least(
            responses @ weights @ responses.T, -responses @ weights @ targets, 0, 3))
    assert run.summary["objective"] == pytest.approx(min(values), rel=1e-7)
    assert run.summary["selection"]["proved"] and is_closed(run.summary)
    assert model.fields["control"].min() >= 0


def test_the_bound_for_free_actuators_holds_between_the_nodes(spoc):
    keys = {**SMALL, "Mesh/Refinements": 1, "Actuators/Count": 1, "Control/Lower bound": 0,
            "Control/Upper bound": 0.2}
    free = spoc.solve({**keys, "Actuators/Candidates": "anywhere"}).summary
    grid = np.linspace(0.02, 1, 15)
    spoc.write("grid.csv", "x,y\n" + "".join(f"{x},{y}\n" for x in grid for y in grid))
    best = spoc.solve({**keys, "Actuators/Candidates": "grid.csv"}, output="grid").summary
    assert 0.5 * best["objective"] < free["selection"]["lower_bound"] <= free["objective"]
    assert free["objective"] <= best["objective"] * (1 + 1e-6)


@pytest.mark.long
@BOTH
def test_a_result_is_read_back_and_a_study_resumed(spoc, elements):
    keys = {**SMALL, "Mesh/Elements": elements, "Mesh/Geometry": "ball", "Mesh/Refinements": 0,
            "Equation/Dirichlet": "all: 0", "Study/Type": "refinement", "Study/Cycles": 3}
    whole = spoc.solve(keys, output="whole")
    spoc.solve({**keys, "Study/Cycles": 2})
    resumed = spoc.run("empty.prm", "--resume", keys=keys, ranks=3)
    assert resumed.status == 0 and "after 2 finished steps" in resumed.stdout
    for found, expected in zip(resumed.summary["runs"], whole.summary["runs"], strict=True):
        assert found["objective"] == pytest.approx(expected["objective"], rel=1e-8)
        assert found.get("errors") == pytest.approx(expected.get("errors"), rel=1e-3)

    again = spoc.solve({"Problem": "simulation", "Mesh/Elements": elements, "Mesh/Geometry": "ball",
                        "Mesh/Refinements": 2, "Control/Value": "file(whole/solution.vtu, control)",
                        "Exact solution/State": "file(whole/solution.vtu, state)"}, output="again")
    assert again.summary["errors"]["state"] < 1e-7


@pytest.mark.parametrize("key, value", [
    ("Objective/Data", "integrated"), ("Study/Type", "adaptive"),
    ("Objective/L1 discretization", "dual"), ("Accuracy/Estimate", "refinement")])
def test_what_needs_linear_elements_is_refused_before_any_work(spoc, key, value):
    run = spoc.run(spoc.write("empty.prm", ""), keys={
        "Mesh/Elements": "q2", "Mesh/Geometry": "file", "Mesh/File": "absent.msh", key: value})
    run.expect_bad_input(key, "needs linear elements")
    assert not run.directory.exists()
