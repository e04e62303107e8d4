"""Actuators and densities that keep a shape, against sums of simulations that SciPy optimises."""
import csv
import itertools

import meshio
import numpy as np
import pytest
from conftest import ONE_RANK_AND_LONG_THREE, ROOT, Program
from scipy import linalg, optimize

long = pytest.mark.long
N_CELLS, WIDTH = 8, 0.025
SLAB = {"Mesh/Upper corner": "0.2; 0.025", "Mesh/Subdivisions": "8; 1", "Mesh/Refinements": 0,
        "Mesh/Elements": "q2", "Equation/Diffusion": 150, "Equation/Dirichlet": "none",
        "Equation/Robin": "left, right: 3000; bottom: 500", "Equation/Ambient": "all: 295",
        "Equation/Neumann": "top: 2e4 * exp(-((x - 0.08) / 0.03)^2)",
        "Structure/Young modulus": 1.3e11, "Structure/Poisson ratio": 0.28,
        "Structure/Expansion": 2.6e-6, "Structure/Reference state": 295}
PLACES = [0.02, 0.05, 0.085, 0.12, 0.15, 0.18]
TABLE = "name,x,y\n" + "".join(f"H{k},{x},0.023\n" for k, x in enumerate(PLACES))
MOST = 900
CHOICE = {**SLAB, "Actuators/Candidates": "places.csv", "Actuators/Count": 2,
          "Control/Lower bound": 0, "Control/Upper bound": MOST}
FACE = {"Objective/Field": "normal displacement", "Objective/Boundary": "top",
        "Objective/Desired state": "-1.5e-4 * x^2"}


def bow(x):
    return -1.5e-4 * x * x


class Slab:
    """The state and the displacement without control, and what each of some loads adds."""

    def __init__(self, spoc, loads):
        results = [meshio.read(spoc.solve({**SLAB, "Problem": "simulation", **keys}).directory
                               / "solution.vtu") for keys in [{}, *loads]]
        self.points = results[0].points
        self.state, self.displacement = (
            np.stack([r.point_data[name] - (k > 0) * results[0].point_data[name]
                      for k, r in enumerate(results)], axis=-1)
            for name in ("state", "displacement"))
        top = np.flatnonzero(self.points[:, 1] > 0.0249)
        self.top = top[np.argsort(self.points[top, 0])]

    def along_face(self, field, local):
        """At these places of each cell, from -1 to 1: x, and the field for each load."""
        s = np.array(local)[:, None]
        shapes = (np.hstack([s - 0.5, -2 * s, s + 0.5]) * 2 / WIDTH if field == "slope"
                  else np.hstack([s * (s - 1) / 2, 1 - s * s, s * (s + 1) / 2]))
        values = self.displacement[self.top, 0 if field == "x" else 1]
        x = WIDTH * (np.arange(N_CELLS)[:, None] + (s.T + 1) / 2).ravel()
        return x, np.vstack([shapes @ values[2 * c:2 * c + 3] for c in range(N_CELLS)])

    def squares(self, field, n_ignored, target=bow):
        """A matrix whose product with (1, powers) has the objective's squares, in nanometres."""
        local, weights = np.polynomial.legendre.leggauss(3)
        x, values = self.along_face(field, local)
        values[:, 0] -= target(x)
        roots = np.sqrt(np.tile(weights, N_CELLS) * WIDTH / 2)[:, None]
        modes, values = roots * np.vander(x, n_ignored), 1e9 * roots * values
        return values - modes @ np.linalg.pinv(modes) @ values

    def least_peak(self, on, n_ignored, hottest=np.inf, most=MOST):
        x, values = self.along_face("normal", [-1, 0, 1])
        values[:, 0] -= bow(x)
        rows = np.hstack([1e9 * values[:, 1:][:, on], np.vander(x, n_ignored)])
        peak = -np.ones((len(x), 1))
        limits = np.pad(self.state[:, 1:][:, on], ((0, 0), (0, n_ignored + 1)))
        found = optimize.linprog(
            np.eye(rows.shape[1] + 1)[-1], np.block([[rows, peak], [-rows, peak], [limits]]),
            np.concatenate([-1e9 * values[:, 0], 1e9 * values[:, 0],
                            min(hottest, 1e6) - self.state[:, 0]]),
            bounds=[(0, most)] * len(on) + [(None, None)] * (n_ignored + 1))
        return 1e-9 * found.fun


def least_squares(matrix, on, most=MOST):
    return 1e-18 * optimize.lsq_linear(matrix[:, 1:][:, on], -matrix[:, 0], (0, most), "bvls").cost


def best_pair(objective):
    return min((objective(list(on)), [f"H{k}" for k in on])
               for on in itertools.combinations(range(len(PLACES)), 2))


def check_choice(run, best):
    summary = run.summary
    assert summary["objective"] == pytest.approx(best[0], rel=1e-5, abs=0)
    assert summary["actuators"] and {a["name"] for a in summary["actuators"]} <= set(best[1])
    assert summary["selection"]["proved"]


@pytest.fixture(scope="module")
def heaters(tmp_path_factory):
    spoc = Program(tmp_path_factory.mktemp("heaters"))
    return Slab(spoc, [{"Actuators/Candidates": spoc.write(f"{x}.csv", f"x,y,power\n{x},0.023,1\n")}
                       for x in PLACES])


@pytest.fixture(autouse=True)
def places(spoc):
    spoc.write("places.csv", TABLE)


@pytest.mark.parametrize("field, target, ignored, count, ranks", [
    ("normal displacement", "-1.5e-4 * x * x", "tilt", 2, 3), ("slope", "-3e-4 * x", "tilt", 1, 1),
    ("slope", "0", "focus", 2, 1), ("x", "6e-5 * (x - 0.1)", "none", 0, 1),
    pytest.param("y displacement", "0", "focus", 3, 1, marks=long)])
def test_heaters_for_a_shape_are_the_best(spoc, heaters, field, target, ignored, count, ranks):
    run = spoc.solve({**CHOICE, **FACE, "Objective/Field": field, "Objective/Ignore": ignored,
                      "Objective/Desired state": target}, ranks=ranks)
    matrix = heaters.squares(field, count, lambda x: eval(target, {"x": x}))
    check_choice(run, best_pair(lambda on: least_squares(matrix, on)))
    assert run.summary["misfit_without_control"]["rms"] == pytest.approx(
        1e-9 * np.linalg.norm(matrix[:, 0]) / np.sqrt(0.2), rel=1e-5, abs=0)


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_peak_of_a_shape_under_a_limit_of_the_state(spoc, heaters, ranks):
    hottest = heaters.state[:, 0].max() + 3
    run = spoc.solve({**CHOICE, **FACE, "Objective/Ignore": "tilt", "Objective/Tracking": "peak",
                      "State/Upper bound": hottest}, ranks=ranks)
    check_choice(run, best_pair(lambda on: heaters.least_peak(on, 2, hottest)))
    assert run.summary["state"]["max"] == pytest.approx(hottest, abs=1e-4)


def test_cases_with_shared_powers(spoc, heaters):
    run = spoc.solve({**CHOICE, **FACE, "Objective/Ignore": "tilt", "Constants": "a=1",
                      "Structure/Expansion": "a * 2.6e-6", "Case one/Constants": "a=1",
                      "Case two/Constants": "a=2", "Actuators/Powers": "shared"})
    matrix = np.vstack([a * heaters.squares("normal", 2, lambda x: bow(x) / a) for a in (1, 2)])
    check_choice(run, best_pair(lambda on: least_squares(matrix, on)))


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_sensors_of_state_and_displacement_find_the_powers(spoc, heaters, ranks):
    powers = np.array([1, 0, 300, 0, 0, 120, 0])
    nodes = heaters.top[[3, 8, 14]]
    rows = [(nodes[0], "normal displacement", 1e-9, heaters.displacement[nodes[0], 1]),
            (nodes[1], "state", 0.01, heaters.state[nodes[1]]),
            (nodes[1], "x", 1e-9, heaters.displacement[nodes[1], 0]),
            (nodes[2], "y displacement", 1e-9, heaters.displacement[nodes[2], 1])]
    spoc.write("gauges.csv", "x,y,field,sigma,value\n" + "".join(
        f"{heaters.points[node, 0]},0.025,{field},{sigma},{values @ powers}\n"
        for node, field, sigma, values in rows))
    run = spoc.solve({**CHOICE, "Objective/Sensors": "gauges.csv"}, ranks=ranks)
    found = run.summary["actuators"]
    assert {a["name"]: a["power"] for a in found} == pytest.approx({"H1": 300, "H4": 120}, rel=1e-4)
    slopes = np.array([values[[2, 5]] / sigma for _, _, sigma, values in rows])
    assert [a["standard_errors"]["power"] for a in found] == pytest.approx(
        np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes))), rel=1e-4)
    with open(run.directory / "readings.csv") as table:
        for row in csv.DictReader(table):
            assert float(row["value"]) == pytest.approx(float(row["measured"]), rel=1e-5, abs=0)


def test_sensor_inside_has_no_normal(spoc):
    spoc.write("gauges.csv", "x,y,value\n0.1,0.012,0\n")
    run = spoc.run(spoc.write("empty.prm", ""),
                   keys={**CHOICE, **FACE, "Objective/Sensors": "gauges.csv"})
    run.expect_bad_input("gauges.csv:2", "has no normal")


@pytest.fixture(scope="module")
def hats(tmp_path_factory):
    return Slab(Program(tmp_path_factory.mktemp("hats")), [
        {"Control/Boundary": "top", "Control/Value": f"1e4 * max(0, 1 - abs(x / {WIDTH} - {k}))"}
        for k in range(N_CELLS + 1)])


DENSITY = {**SLAB, **FACE, "Objective/Ignore": "tilt", "Control/Boundary": "top",
           "Control/Lower bound": 0, "Control/Upper bound": 1e4, "Objective/L2 weight": 0}
ALL_HATS = list(range(N_CELLS + 1))
HAT_MASS = WIDTH / 6 * (np.diag([2] + [4] * (N_CELLS - 1) + [2]) + np.eye(9, k=1) + np.eye(9, k=-1))


@long
@pytest.mark.parametrize("ranks", [1, 3])
def test_density_for_a_shape(spoc, hats, ranks):
    weight = 1e-24
    costs = np.pad(1e13 * np.sqrt(weight) * linalg.cholesky(HAT_MASS), ((0, 0), (1, 0)))
    best = least_squares(np.vstack([hats.squares("normal", 2), costs]), ALL_HATS, 1)
    summary = spoc.solve({**DENSITY, "Objective/L2 weight": weight}, ranks=ranks).summary
    assert summary["objective"] == pytest.approx(best, rel=1e-5, abs=0)


@long
def test_relative_weights_of_a_density_for_a_shape(spoc, hats):
    summary = spoc.solve({**DENSITY, "Objective/Weights": "relative", "Objective/L2 weight": 1e-3,
                          "Objective/L1 weight": 0.1}).summary
    matrix = 1e-9 * hats.squares("normal", 2)
    free, responses = matrix[:, 0], matrix[:, 1:] / 1e4
    assert summary["weight_scales"] == pytest.approx(
        {"l1": np.max(-responses.T @ free / HAT_MASS.sum(axis=1)),
         "l2": linalg.eigvalsh(responses.T @ responses, HAT_MASS)[-1]}, rel=2e-3, abs=0)


@long
@pytest.mark.parametrize("ranks", [1, 3])
def test_density_for_the_peak_of_a_shape(spoc, hats, ranks):
    hottest = hats.state[:, 0].max() + 1.5
    summary = spoc.solve({**DENSITY, "Objective/Tracking": "peak", "State/Upper bound": hottest},
                         ranks=ranks).summary
    assert summary["objective"] == pytest.approx(hats.least_peak(ALL_HATS, 2, hottest, 1),
                                                 rel=1e-5, abs=0)


@pytest.mark.parametrize("keys", [
    {"Time/Steps": 4, "Time/End time": 40, "Time/Initial state": 295, "Equation/Capacity": 1.6e6,
     "State/Rate limit": 0.5},
    {"Equation/Diffusion": "150 - 3 * (state - 295)", "Equation/Emissivity": "top: 0.5"},
    pytest.param({"Time/Steps": 3, "Time/End time": 40, "Time/Initial state": "periodic",
                  "Equation/Capacity": 1.6e6, "Time/Scheme": "second-order",
                  "Structure/Fixed": "left", "Structure/Pressure": "top: 100 * t"}, marks=long),
    pytest.param({"Objective/Field": "displacement", "Objective/Boundary": "none",
                  "Objective/Desired state": "6e-5 * x; 0"}, marks=long)])
def test_simulation_of_a_design_has_its_objective(spoc, keys):
    keys = {**CHOICE, **FACE, "Objective/Ignore": "tilt", **keys}
    design = spoc.solve(keys)
    again = spoc.solve({**keys, "Problem": "simulation",
                        "Actuators/Candidates": design.directory / "actuators.csv"}, output="again")
    assert again.summary["objective"] == pytest.approx(design.summary["objective"], rel=1e-5, abs=0)
    assert design.summary["misfit"]["rms"] < 0.9 * design.summary["misfit_without_control"]["rms"]


@long
@pytest.mark.parametrize("ranks", [1, 3])
def test_mirror(spoc, ranks):
    summary = spoc.solve({}, ROOT / "prm/parts/mirror.prm", ranks=ranks).summary
    assert summary["objective"] == pytest.approx(2.64573728e-18, rel=1e-5, abs=0)
    assert summary["misfit"]["rms"] == pytest.approx(3.04151766e-8, rel=1e-5, abs=0)
    assert summary["misfit_without_control"]["rms"] == pytest.approx(1.8761303e-7, rel=1e-5, abs=0)
    assert {a["name"]: a["power"] for a in summary["actuators"]} == pytest.approx(
        {"H7": 16.265375, "H12": 40, "H15": 40, "H18": 40}, rel=1e-4)
    assert summary["selection"]["proved"]
