import csv
import itertools

import meshio
import numpy as np
import pytest
from conftest import ONE_RANK_AND_LONG_THREE, ROOT
from mesh_tools import GROUPS, QUADS, SQUARE, from_file, gmsh
from p1_model import P1Model, least

PARTS = ROOT / "prm/parts"
HEATERS = PARTS / "mould-heaters.prm"


def powers_of(summary):
    return {actuator["name"]: actuator["power"] for actuator in summary["actuators"]}


@pytest.mark.parametrize("ranks", [1, 3])
def test_best_four_heaters_are_proved_and_can_be_simulated(spoc, ranks):
    """A separate code has tried every subset."""
    run = spoc.solve({"Actuators/Count": 4}, HEATERS, ranks=ranks)
    summary = run.summary
    assert powers_of(summary) == pytest.approx(
        {"H9": 125.963316, "H12": 130, "H34": 130, "H42": 130})
    assert summary["objective"] == pytest.approx(0.25974986989533616)
    assert summary["selection"]["proved"] and "H34" in run.stdout
    assert 0 < 1 - summary["selection"]["lower_bound"] / summary["objective"] < 1e-6
    assert meshio.read(run.directory / "actuators.vtu").point_data["power"].max() == 130
    check = spoc.solve({"Problem": "simulation", "Actuators/Candidates": "out/actuators.csv"},
                       HEATERS, output="check").summary
    assert check["misfit"] == pytest.approx(summary["misfit"])
    assert check["balance"]["control"] == pytest.approx(515.963316)


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_sources_in_the_river_are_found(spoc, ranks):
    """A separate branch and bound over all positions has found the optimum."""
    summary = spoc.solve({}, PARTS / "river.prm", ranks=ranks).summary
    assert summary["objective"] == pytest.approx(8.438339, rel=1e-5)
    assert not summary["selection"]["proved"]
    assert summary["chi_square"]["value"] == pytest.approx(2 * summary["objective"])
    assert summary["convex"] is False
    sources = [(600, 300, 100), (1500, 700, 60), (2600, 450, 80)]
    assert len(summary["actuators"]) == 3
    for found, true in zip(summary["actuators"], sources):
        for key, value in zip(("x", "y", "power"), true):
            assert abs(found[key] - value) < 3 * found["standard_errors"][key] < 0.03 * value
    assert not any("cannot tell" in warning for warning in summary["warnings"])


def test_too_many_sources_get_a_warning(spoc):
    summary = spoc.solve({"Actuators/Count": 5, "Control/Upper bound": 200,
                          "Actuators/Time limit": 1},
                         PARTS / "river.prm").summary
    assert any("cannot tell" in warning for warning in summary["warnings"])
    assert 0 <= summary["selection"]["lower_bound"] <= summary["objective"] < 8.44


class Draw:
    """A small random choice, and its optimum from all subsets."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.steps = [0, 3][seed % 2]
        self.places = random.uniform(0.1, 1, (7, 2))
        self.count = int(random.integers(2, 5))
        self.lower, self.upper = random.choice([0, -3, 0.3]), random.uniform(0.6, 3)
        self.l2, self.l1 = random.choice([0, 1e-3]), random.choice([0, 5e-3]) * (self.lower >= 0)
        self.spacing = random.choice([0, 0, 0.3])
        self.ceiling = [None, None, 0.8][seed % 3]
        self.growth = seed % 4 == 3
        self.sensors = random.uniform(0.1, 1, (4, 2)) if seed % 5 < 2 else None

    def keys(self, spoc):
        spoc.write("c.csv", "x,y\n" + "".join(f"{x!r},{y!r}\n" for x, y in self.places.tolist()))
        keys = {"Mesh/Elements": "p1", "Mesh/Refinements": 3, "Equation/Dirichlet": "left: 300",
                "Equation/Diffusion": "1 + t" if self.growth else 1, "Time/Steps": self.steps,
                "Time/Initial state": 300, "Actuators/Candidates": "c.csv",
                "Actuators/Count": self.count, "Actuators/Spacing": self.spacing,
                "Control/Lower bound": self.lower, "Control/Upper bound": self.upper,
                "Objective/L2 weight": self.l2, "Objective/L1 weight": self.l1,
                "State/Upper bound": 300 + self.ceiling if self.ceiling else "inf"}
        if self.sensors is None:
            return {**keys, "Objective/Desired state": "300 + x*(1 + sin(5*y))"}
        spoc.write("s.csv", "x,y,value\n" + "".join(
            f"{x!r},{y!r},{300 + x * (1 + np.sin(5 * y))}\n" for x, y in self.sensors.tolist()))
        return {**keys, "Objective/Sensors": "s.csv"}

    def optimum(self, model):
        steps = max(self.steps, 1)
        tau = 1 / steps
        responses = model.responses(
            [model.at(place) for place in self.places], steps, tau=tau if self.steps else None,
            factor=lambda step: 1 + self.growth * (step + 1) * tau)
        x, y = (model.points if self.sensors is None else self.sensors).T
        target = x * (1 + np.sin(5 * y))
        seen, weights = responses, tau * model.mass
        if self.sensors is not None:
            seen, weights = responses @ np.array([model.at(s) for s in self.sensors]).T, np.eye(4)
        hessian = np.einsum("ati,bti->ab", seen @ weights, seen) + tau * self.l2 * np.eye(len(seen))
        linear = tau * self.l1 - (seen @ weights @ target).sum(axis=1)
        rows = responses.reshape(len(seen), -1).T
        best = 0
        for size in range(1, self.count + 1):
            for on in itertools.combinations(range(7), size):
                if any(np.hypot(*(self.places[a] - self.places[b])) < self.spacing
                       for a, b in itertools.combinations(on, 2)):
                    continue
                v = [k * steps + step for k in on for step in range(steps)]
                limits = (rows[:, v], np.full(len(rows), self.ceiling)) if self.ceiling else ()
                best = min(best, least(hessian[np.ix_(v, v)], linear[v], self.lower, self.upper,
                                       *limits))
        return best + steps * target @ weights @ target / 2


@pytest.mark.parametrize("seed", [*range(12), *(pytest.param(seed, marks=pytest.mark.long)
                                                for seed in range(12, 30))])
def test_choice_agrees_with_all_subsets(spoc, seed):
    draw = Draw(seed)
    run = spoc.solve(draw.keys(spoc), ranks=3 if seed % 7 in (2, 5) else 1)
    best = draw.optimum(P1Model(next(run.directory.glob("solution*.vtu"))))
    summary = run.summary
    assert summary["selection"]["proved"] and len(summary["actuators"]) <= draw.count
    assert summary["objective"] == pytest.approx(best, rel=5e-6, abs=1e-9)
    assert summary["selection"]["lower_bound"] <= best + 1e-7 * best + 1e-10


def test_convex_problem_has_a_gap_and_bounds_each_choice(spoc):
    convex = spoc.solve({"Actuators/Count": "all"}, HEATERS).summary
    assert 0 < convex["duality_gap"] < 1e-5 * convex["objective"] < 1e-5 * 0.0524
    cut_short = spoc.solve({"Actuators/Count": 10, "Actuators/Time limit": 0}, HEATERS)
    selection = cut_short.summary["selection"]
    assert not selection["proved"] and "NOT PROVED" in cut_short.stdout
    assert 0.999 * convex["objective"] < selection["lower_bound"] < cut_short.summary["objective"]


def test_fewest_heaters_reuse_the_responses(spoc):
    summary = spoc.solve({"Study/Type": "misfit", "Study/Misfit": 5}, HEATERS).summary
    assert [len(run["actuators"]) for run in summary["runs"]] == [1, 2, 3, 4]
    assert [run["iterations"]["krylov"] > 0 for run in summary["runs"]] == [True] + 3 * [False]


@pytest.mark.parametrize("elements, dimension", [("q1", 2), ("p1", 3)])
def test_balls_and_rods_of_any_size_deliver_their_power(spoc, elements, dimension):
    """With the state held at x = 0, a flux q at x = a lifts the far end by q a on average."""
    spoc.write("c.csv", "name,x,y,z,radius,x2,y2,z2,power\ntiny,0.3,0.4,0.5,1e-4,,,,1\n"
               "ball,0.5,0.5,0.5,0.3,,,,2\nrod,0.2,0.1,0.5,0.05,0.6,0.9,0.5,4\n")
    summary = spoc.solve({
        "Problem": "simulation", "Mesh/Elements": elements, "Mesh/Dimension": dimension,
        "Mesh/Refinements": 3, "Equation/Dirichlet": "left: 0",
        "Equation/Diffusion": "1" + "; 1e4" * (dimension - 1),
        "Actuators/Candidates": "c.csv"}, ranks=3).summary
    assert summary["balance"]["left"] == pytest.approx(-7, rel=1e-5)
    assert summary["state"]["max"] == pytest.approx(0.3 + 2 * 0.5 + 4 * 0.4, rel=1e-3)


def test_groups_are_heated_evenly(spoc):
    """Held at x = 0, a power q over 0.5 < x < 1 lifts the far end by q times its mean x."""
    summary = spoc.solve(from_file(gmsh(spoc, SQUARE + QUADS + GROUPS), {
        "Equation/Dirichlet": "left: 0", "Objective/Desired state": "10*x",
        "Actuators/Candidates": "east, plate", "Actuators/Count": 1,
        "Control/Upper bound": 2})).summary
    assert powers_of(summary) == {"east": 2}
    assert summary["state"]["max"] == pytest.approx(2 * 0.75)


@pytest.mark.parametrize("keys, place", [
    ({"Mesh/Refinements": 4}, (0.63, 0.29, 0)),
    ({"Mesh/Refinements": 3, "Mesh/Elements": "p1", "Time/Steps": 2}, (0.63, 0.29, 0)),
    ({"Mesh/Refinements": 3, "Mesh/Dimension": 3, "Control/Boundary": "front"}, (0.63, 0.29, 1))])
def test_free_actuator_finds_a_place_between_the_nodes(spoc, keys, place):
    keys = {**keys, "Equation/Dirichlet": "left: 0"}
    spoc.write("true.csv", "x,y,z,power\n{},{},{},2\n".format(*place))
    spoc.solve({**keys, "Problem": "simulation", "Actuators/Candidates": "true.csv"}, output="true")
    summary = spoc.solve({**keys, "Objective/Desired state": "file(true/solution.pvd, state)",
                          "Actuators/Candidates": "anywhere", "Actuators/Count": 1}).summary
    found = summary["actuators"][0]
    assert [found[key] for key in ("x", "y", "z", "power")] == pytest.approx([*place, 2], abs=2e-3)


def test_free_actuators_keep_region_and_spacing_and_have_a_bound(spoc):
    summary = spoc.solve({
        "Mesh/Refinements": 4, "Objective/Desired state": "x*y", "Control/Region": "x < 0.5",
        "Control/Lower bound": 0, "Control/Upper bound": 0.5, "Actuators/Candidates": "anywhere",
        "Actuators/Count": 2, "Actuators/Spacing": 0.3}, ranks=3).summary
    a, b = summary["actuators"]
    assert max(a["x"], b["x"]) <= 0.5 + 1e-9 and np.hypot(a["x"] - b["x"], a["y"] - b["y"]) > 0.2999
    assert 0.9 * summary["objective"] < summary["selection"]["lower_bound"] < summary["objective"]


def test_schedule_keeps_its_energy_on_other_steps(spoc):
    keys = Draw(1).keys(spoc)
    run = spoc.solve(keys)
    rows = list(csv.DictReader((run.directory / "actuators.csv").open()))
    assert len(rows) == 3 * len(run.summary["actuators"])
    check = spoc.solve({**keys, "Problem": "simulation", "Time/Steps": 7,
                        "Actuators/Candidates": "out/actuators.csv"}, output="check").summary
    assert check["control_total"] == pytest.approx(sum(float(row["power"]) for row in rows) / 3)


def test_least_power_that_meets_a_state_bound(spoc):
    keys = {"Objective/Tracking": "none", "Objective/L1 weight": 1, "Actuators/Count": 4,
            "State/Lower bound": "z > 0.0599 ? 360 : -inf", "Actuators/Time limit": 1}
    summary = spoc.solve(keys, HEATERS).summary
    assert summary["objective"] == pytest.approx(summary["control_total"])
    assert summary["state_bound_violation"] < 1e-4 and 250 < summary["objective"] < 400
    hopeless = spoc.run(HEATERS, keys={**keys, "Actuators/Count": 2, "Control/Upper bound": 100})
    assert hopeless.summary["status"] == "infeasible"
    assert "no allowed choice" in hopeless.messages[0]


@pytest.mark.parametrize("keys, fragments", [
    ({"Actuators/Candidates": "far.csv", "Actuators/Count": 1}, ["far.csv:3", "'b'", "outside"]),
    ({"Actuators/Candidates": "twice.csv", "Actuators/Count": 1}, ["twice.csv:3", "name 'a'"]),
    ({"Actuators/Count": 0}, ["Count"]),
    ({"Actuators/Count": 51}, ["only 50 candidates"]),
    ({"Actuators/Spacing": 1}, ["Spacing", "that far apart"]),
    ({"Actuators/Candidates": "anywhere", "Actuators/Count": "all"}, ["needs Actuators/Count"]),
    ({"Actuators/Candidates": "layr", "Actuators/Count": 1}, ["'layr'", "layer"]),
    ({"Actuators/Candidates": "platen", "Actuators/Count": 1}, ["Dirichlet"]),
    ({"Time/Steps": 100000}, ["50 candidates times 100000", "GB on every rank"]),
])
def test_bad_actuators_are_named(spoc, keys, fragments):
    spoc.write("far.csv", "name,x,y,z\na,0.1,0.1,0.05\nb,0.1,0.2,0.05\n")
    spoc.write("twice.csv", "name,x,y,z\na,0.1,0.1,0.05\na,0.1,0.05,0.05\n")
    spoc.run(HEATERS, keys=keys).expect_bad_input(*fragments)


def test_exact_fit_in_one_dimension(spoc):
    """A source q at a gives q x (1 - a) to its left, and q a (1 - x) to its right."""
    spoc.write("s.csv", "x,value\n0.125,0.1875\n0.875,0.0625\n")
    spoc.write("c.csv", "x\n0.25\n0.5\n0.75\n")
    for candidates in ("c.csv", "anywhere"):
        [found] = spoc.solve({"Mesh/Dimension": 1, "Objective/Sensors": "s.csv",
                              "Actuators/Candidates": candidates,
                              "Actuators/Count": 1}).summary["actuators"]
        assert [found["x"], found["power"]] == pytest.approx([0.25, 2], rel=1e-4)
