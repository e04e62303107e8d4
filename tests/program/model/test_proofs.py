"""What "proved" claims, against enumeration in exact rational arithmetic."""
import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
from conftest import ONE_RANK_AND_LONG_THREE
from p1_model import P1Model, least

N_CELLS = 16
TOLERANCE = 1e-6


def solve_exactly(matrix, right):
    """None if the matrix is singular."""
    rows = [[*row, value] for row, value in zip(matrix, right)]
    for k in range(len(rows)):
        pivot = next((row for row in rows[k:] if row[k] != 0), None)
        if pivot is None:
            return None
        rows.insert(k, rows.pop(rows.index(pivot, k)))
        for row in rows:
            if row is not pivot and row[k] != 0:
                factor = row[k] / pivot[k]
                row[:] = [a - factor * b for a, b in zip(row, pivot)]
    return [row[-1] / row[k] for k, row in enumerate(rows)]


def response(node, diffusion, reaction):
    """Of the unit interval with 0 at both ends, to a unit of power at a node."""
    beside = reaction / (6 * N_CELLS) - diffusion * N_CELLS
    middle = 2 * reaction / (3 * N_CELLS) + 2 * diffusion * N_CELLS
    inner = range(1, N_CELLS)
    matrix = [[middle if i == j else beside if abs(i - j) == 1 else 0 for j in inner]
              for i in inner]
    return [0, *solve_exactly(matrix, [Fraction(i == node) for i in inner]), 0]


def least_objective(columns, target, bounds, l2_weight):
    """Tries each power at each of its bounds, and free."""
    def dot(a, b):
        return sum(x * y for x, y in zip(a, b))

    values = []
    for held in itertools.product(*[[None, *(b for b in pair if b is not None)]
                                    for pair in bounds]):
        free = [k for k, value in enumerate(held) if value is None]
        powers = [value or 0 for value in held]
        rest = [t - dot(row, powers) for t, row in zip(target, zip(*columns))]
        found = solve_exactly([[dot(columns[a], columns[b]) + l2_weight * (a == b) for b in free]
                               for a in free], [dot(columns[a], rest) for a in free])
        for k, power in zip(free, found or []):
            powers[k] = power
        if all((low is None or low <= q) and (high is None or q <= high)
               for q, (low, high) in zip(powers, bounds)):
            misfit = [t - dot(row, powers) for t, row in zip(target, zip(*columns))]
            values.append((dot(misfit, misfit) + l2_weight * dot(powers, powers)) / 2)
    return min(values)


class Rod:
    """A choice of sources for sensors on a rod, with all sizes over twelve decades."""

    def __init__(self, seed):
        dice = random.Random(seed)

        def decades(low, high):
            return Fraction(10 ** dice.uniform(low, high))

        self.diffusion = decades(-6, 6)
        # With the most reaction, a response falls by twelve decades along the rod.
        self.reaction = Fraction(float(self.diffusion) * dice.choice([0, 0, 100, 700]))
        self.count = dice.randint(1, 3)
        self.l2_weight = Fraction(dice.choice([0, 0, float(decades(-9, 3) / self.diffusion**2)]))
        self.candidates = {}
        for node in dice.sample(range(1, N_CELLS), 6):
            upper = dice.choice([None, Fraction(float(decades(-2, 10) * self.diffusion))])
            self.candidates[node] = (dice.choice([0, 0, None, upper and -upper]), upper)
        self.sensors = {node: (Fraction(dice.choice([0, 1, 1, 1]) * dice.uniform(-0.3, 1)),
                               dice.choice([decades(-9, 3), decades(-2, 0)]))
                        for node in dice.sample(range(1, N_CELLS), dice.randint(3, 6))}

    def run(self, spoc, ranks):
        def text(value, missing):
            return missing if value is None else repr(float(value))

        spoc.write("c.csv", "x,lower,upper\n" + "".join(
            f"{node / N_CELLS},{text(low, '-inf')},{text(high, 'inf')}\n"
            for node, (low, high) in self.candidates.items()))
        spoc.write("s.csv", "x,value,sigma\n" + "".join(
            f"{node / N_CELLS},{float(value)!r},{float(sigma)!r}\n"
            for node, (value, sigma) in self.sensors.items()))
        return spoc.run(spoc.write("empty.prm", ""), ranks=ranks, keys={
            "Mesh/Dimension": 1, "Mesh/Refinements": 4, "Output/Fields": "none",
            "Equation/Diffusion": float(self.diffusion), "Equation/Reaction": float(self.reaction),
            "Objective/Sensors": "s.csv", "Objective/L2 weight": float(self.l2_weight),
            "Actuators/Candidates": "c.csv", "Actuators/Count": self.count})

    def optimum(self, left_out):
        nodes = [node for row, node in enumerate(self.candidates) if f"A{row + 1}" not in left_out]
        states = {node: response(node, self.diffusion, self.reaction) for node in nodes}
        target = [value / sigma for value, sigma in self.sensors.values()]
        return float(min(
            least_objective([[states[node][at] / sigma for at, (_, sigma) in self.sensors.items()]
                             for node in chosen],
                            target, [self.candidates[node] for node in chosen], self.l2_weight)
            for chosen in itertools.combinations(nodes, self.count)))


def is_proved_rightly(spoc, seed, ranks=1):
    """No claim may be false; returns whether there is a proof."""
    rod = Rod(seed)
    run = rod.run(spoc, ranks)
    if run.status == 3:
        assert "not accurate enough" in run.stderr and not run.summary["selection"]["proved"], seed
        return False
    objective, selection = run.summary["objective"], run.summary["selection"]
    optimum = rod.optimum(selection.get("left_out", []))
    # No optimum here needs powers that cancel to nine digits, which the weaker ridge leaves out.
    is_whole = selection.get("ridge", 0) < 1e-15
    assert not is_whole or selection["lower_bound"] <= optimum * (1 + TOLERANCE), seed
    if "floor" in selection:
        assert objective <= selection["floor"] <= TOLERANCE, seed
    elif selection["proved"]:
        assert objective - selection["lower_bound"] <= TOLERANCE * objective, seed
        assert not is_whole or objective == pytest.approx(optimum, rel=2e-6, abs=0), seed
    else:
        assert selection["obstacle"] in run.stdout, seed
    return selection["proved"] and is_whole


@pytest.mark.parametrize("seeds, ranks", [
    (range(12), 1), pytest.param(range(12, 80), 1, marks=pytest.mark.long),
    pytest.param(range(8), 3, marks=pytest.mark.long)])
def test_choices_over_twelve_decades(spoc, seeds, ranks):
    assert sum(is_proved_rightly(spoc, seed, ranks) for seed in seeds) >= 0.85 * len(seeds)


ROD = {"Mesh/Dimension": 1, "Mesh/Refinements": 6, "Objective/Sensors": "s.csv",
       "Actuators/Candidates": "c.csv", "Actuators/Count": 1}


def is_closed(summary):
    return summary["selection"]["proved"] and (
        summary["duality_gap"] <= TOLERANCE * summary["objective"])


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_a_precise_reading_does_not_hide_the_others(spoc, ranks):
    """It fixes the power: 4 at 0.25 gives 0.75 and 0.25 at the others, and 2 at 0.5 gives 0.25."""
    spoc.write("s.csv", "x,value,sigma\n0.5,0.5,1e-10\n0.25,0.7,0.1\n0.75,0.2,0.1\n")
    spoc.write("c.csv", "name,x\nmiddle,0.5\nleft,0.25\nright,0.75\n")
    summary = spoc.solve(ROD, ranks=ranks).summary
    assert [actuator["name"] for actuator in summary["actuators"]] == ["left"]
    assert summary["objective"] == pytest.approx(0.25) and is_closed(summary)


def test_a_faint_candidate_is_used_or_named(spoc):
    """Only a source beyond both sensors gives readings that grow like exp(k x)."""
    spoc.write("c.csv", "name,x\nnear,0.14\nfar,0.875\n")
    for decay in (28, 90):
        growth = np.exp(decay / 32)
        spoc.write("s.csv", f"x,value,sigma\n0.125,1,0.01\n0.15625,{growth},0.01\n")
        run = spoc.solve({**ROD, "Mesh/Refinements": 9, "Equation/Reaction": decay**2,
                          "Equation/Dirichlet": "none"})
        used = [actuator["name"] for actuator in run.summary["actuators"]]
        if decay == 28:
            assert used == ["far"] and run.summary["objective"] < 0.01 and is_closed(run.summary)
        else:
            assert run.summary["selection"]["left_out"] == ["far"] and used == ["near"]
            assert "leaving out far" in run.stdout


def test_an_exact_fit_is_proved_by_a_floor_that_is_named(spoc):
    spoc.write("c.csv", "x\n0.25\n0.5\n0.75\n")
    run = spoc.solve({**ROD, "Objective/Sensors": "", "Objective/Desired state": "min(x, 1-x)"})
    selection = run.summary["selection"]
    assert selection["proved"] and run.summary["objective"] <= selection["floor"] < 1e-12
    assert "exact fit" in run.stdout


def test_candidates_a_rounding_apart_need_a_ridge_that_is_named(spoc):
    spoc.write("c.csv", "x,y\n0.3,0.4\n0.300000000000001,0.4\n0.7,0.6\n")
    keys = {"Mesh/Refinements": 4, "Objective/Desired state": 1, "Actuators/Candidates": "c.csv"}
    run = spoc.solve(keys)
    spoc.write("c.csv", "x,y\n0.3,0.4\n0.7,0.6\n")
    single = spoc.solve(keys, output="single").summary
    assert run.summary["objective"] == pytest.approx(single["objective"], rel=TOLERANCE)
    assert is_closed(run.summary) and "ridge" in run.stdout and "ridge" not in single["selection"]


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(k, marks=pytest.mark.long)
                                          for k in range(2, 12))])
def test_state_bounds_with_twin_candidates_and_a_contrast_of_1e6(spoc, seed):
    places = np.random.default_rng(seed).uniform(0.1, 0.95, (6, 2))
    places[1], places[3] = places[0] + 1e-7, places[2] - 1e-7
    spoc.write("c.csv", "x,y\n" + "".join(f"{x!r},{y!r}\n" for x, y in places.tolist()))
    run = spoc.solve({
        "Mesh/Elements": "p1", "Mesh/Refinements": 3, "Equation/Dirichlet": "left: 0",
        "Equation/Diffusion": "x > 0.5 ? 1e-6 : 1", "Objective/Desired state": "1 + x*y",
        "State/Upper bound": 0.6, "Control/Lower bound": 0, "Actuators/Candidates": "c.csv",
        "Actuators/Count": 3})
    model = P1Model(run.directory / "solution.vtu",
                    tensor=lambda centre: np.eye(2) * (1e-6 if centre[0] > 0.5 else 1))
    states = model.responses([model.at(place) for place in places], 1)[:, 0]
    states /= np.abs(states).max(axis=1, keepdims=True)
    target = 1 + model.points.prod(axis=1)
    best = target @ model.mass @ target / 2 + min(
        least(part @ model.mass @ part.T, -part @ model.mass @ target, 0, 10, part.T,
              np.full(len(target), 0.6))
        for part in (states[list(on)] for on in itertools.combinations(range(6), 3)))
    assert run.summary["objective"] == pytest.approx(best, rel=2e-6) and is_closed(run.summary)


def test_require_proof_changes_the_status_of_an_unproved_choice_alone(spoc):
    heaters = spoc.root / "prm/parts/mould-heaters.prm"
    assert spoc.run(heaters, "--require-proof", keys={"Actuators/Count": 2}).status == 0
    run = spoc.run(heaters, "--require-proof", output="cut",
                   keys={"Actuators/Count": 10, "Actuators/Time limit": 0})
    assert run.status == 3 and "not proved" in run.messages[0] and "Time limit" in run.messages[0]
    assert run.summary["status"] == "converged"
    density = spoc.run(spoc.root / "prm/poisson.prm", "--require-proof", output="density",
                       keys={"Mesh/Refinements": 3})
    assert density.status == 0


def test_the_memory_estimate_has_the_dense_problem(spoc):
    spoc.write("c.csv", "x,y\n" + "".join(f"{k / 11},0.5\n" for k in range(1, 11)))
    run = spoc.run(spoc.write("empty.prm", ""), "--check", keys={
        "Mesh/Refinements": 2, "Time/Steps": 500, "Actuators/Candidates": "c.csv"})
    megabytes = float(run.stdout.split("memory estimate ")[1].split()[0])
    assert megabytes > 3 * 8 * 5000**2 / 1e6
