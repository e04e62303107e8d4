"""What "proved" claims, against enumeration in exact rational arithmetic."""
import itertools
import random
from fractions import Fraction

import pytest
from conftest import ONE_RANK_AND_LONG_THREE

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
    assert run.status == 0, (seed, run.stderr)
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
