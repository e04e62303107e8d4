"""The tree: many places, the next best choices, any position, several ranks, and going on."""
import itertools

import numpy as np
import pytest
from conftest import ONE_RANK_AND_LONG_THREE, ROOT
from p1_model import P1Model, least

PARTS = ROOT / "prm/parts"
HEATERS = PARTS / "mould-heaters.prm"
SQUARE = {"Mesh/Elements": "p1", "Mesh/Refinements": 2, "Equation/Dirichlet": "left: 300",
          "Objective/Desired state": "300 + x*(1 + sin(5*y))", "Control/Lower bound": 0,
          "Control/Upper bound": 0.8, "Actuators/Count": 2}
ANYWHERE = {**SQUARE, "Actuators/Candidates": "anywhere"}


def write_places(spoc, places):
    spoc.write("c.csv", "x,y,z\n" + "".join(
        ",".join(map(str, [*place, 0][:3])) + "\n" for place in places))
    return "c.csv"


def heater_grid(spoc):
    return write_places(spoc, [(x, y, 0.037) for x in np.linspace(0.01, 0.19, 20)
                               for y in np.linspace(0.01, 0.11, 10)])


def names_of(choice):
    return [actuator["name"] for actuator in choice["actuators"]]


def ranking_of(summary):
    return [summary, *summary["selection"]["alternatives"]]


@pytest.mark.parametrize("lower, upper", [(0, 0.8), (-0.5, 0.8), (-np.inf, np.inf), (0.5, 0.8)])
def test_the_next_best_are_those_of_an_enumeration(spoc, lower, upper):
    places = np.random.default_rng(3).uniform(0.3, 1, (9, 2))
    run = spoc.solve({**SQUARE, "Actuators/Candidates": write_places(spoc, places),
                      "Control/Lower bound": lower, "Control/Upper bound": upper,
                      "Actuators/Alternatives": 4})
    model = P1Model(run.directory / "solution.vtu")
    states = model.responses([model.at(place) for place in places], 1)[:, 0]
    x, y = model.points.T
    target = x * (1 + np.sin(5 * y))
    pairs = sorted(
        (target @ model.mass @ target / 2 + least(
            states[on] @ model.mass @ states[on].T, -states[on] @ model.mass @ target,
            max(lower, -1e3), min(upper, 1e3)), [f"A{k + 1}" for k in on])
        for on in map(list, itertools.combinations(range(9), 2)))[:5]
    found = ranking_of(run.summary)
    assert [names_of(choice) for choice in found] == [names for _, names in pairs]
    assert [choice["objective"] for choice in found] == pytest.approx([value for value, _ in pairs])
    assert run.summary["selection"]["alternatives_proved"]
    assert "The next best choices" in run.stdout
    assert "The next best choices" in (run.directory / "report.html").read_text()


@pytest.mark.long
def test_many_places_take_few_nodes_and_the_ranks_change_nothing(spoc):
    keys = {"Actuators/Candidates": heater_grid(spoc), "Actuators/Count": 5}
    one = spoc.solve(keys, HEATERS)
    three = spoc.solve(keys, HEATERS, ranks=3, output="three")
    assert one.summary["selection"]["proved"] and three.summary["selection"]["proved"]
    # Of 2.5e9 subsets
    assert one.summary["iterations"]["newton"] < 20000
    assert list(map(names_of, ranking_of(one.summary))) == list(
        map(names_of, ranking_of(three.summary)))
    lines = one.stdout.splitlines()
    header = next(k for k, line in enumerate(lines) if "searched" in line)
    assert lines[header].split()[1:4] == ["best", "bound", "gap"]
    _, best, bound, gap, _ = map(float, lines[lines.index("", header) - 1].split())
    assert best == pytest.approx(one.summary["objective"]) == bound and gap < 1e-6


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_a_tie_goes_to_the_earlier_candidates(spoc, ranks):
    """The square has eight symmetries."""
    places = list(itertools.product([0.2, 0.4, 0.6, 0.8], repeat=2))
    summary = spoc.solve({"Mesh/Refinements": 4, "Objective/Desired state": 1,
                          "Control/Lower bound": 0, "Actuators/Count": 1,
                          "Actuators/Candidates": write_places(spoc, places),
                          "Actuators/Alternatives": 3}, ranks=ranks).summary
    assert list(map(names_of, ranking_of(summary))) == [["A6"], ["A7"], ["A10"], ["A11"]]


@pytest.mark.long
@pytest.mark.parametrize("keys", [
    {"Actuators/Count": 8},
    {"Actuators/Count": 2, "Actuators/Candidates": "anywhere", "Control/Region": "layer"}],
    ids=["candidates", "anywhere"])
def test_a_search_goes_on_after_its_time_limit(spoc, keys):
    whole = spoc.solve(keys, HEATERS, output="whole").summary
    first = spoc.solve({**keys, "Actuators/Time limit": 0}, HEATERS).summary
    assert not first["selection"]["proved"] and first["stopped_by"] == "time limit"
    run = spoc.run(HEATERS, "--resume", keys=keys, ranks=2)
    assert run.summary["selection"]["proved"]
    assert run.summary["objective"] == pytest.approx(whole["objective"])
    # Its first row has the nodes of the run before.
    rows = [line.split() for line in run.stdout.split("seconds\n")[1].splitlines()]
    assert int(rows[0][0]) >= first["iterations"]["newton"] > 0


@pytest.mark.long
def test_a_stopped_search_keeps_its_tree(spoc):
    keys = {"Actuators/Candidates": heater_grid(spoc), "Actuators/Count": 14}
    run = spoc.run(HEATERS, keys={**keys, "Checkpoint/Wall time limit": 3})
    assert run.status == 4 and not run.summary["selection"]["proved"]
    again = spoc.run(HEATERS, "--resume", keys={**keys, "Actuators/Time limit": 0}, ranks=2)
    assert again.summary["iterations"]["newton"] >= run.summary["iterations"]["newton"] > 0
    assert again.summary["selection"]["lower_bound"] == pytest.approx(
        run.summary["selection"]["lower_bound"], rel=0.2)
    assert again.summary["objective"] <= run.summary["objective"] * (1 + 1e-6)


def best_in_all_cells(model, cells, keys):
    """Two actuators, each a mixture of the corners of one cell."""
    x, y = model.points.T
    target = x * (1 + np.sin(5 * y))
    states = model.responses(list(np.eye(len(x))), 1)[:, 0]
    values = []
    for first, second in itertools.combinations_with_replacement(cells, 2):
        part = states[[*first, *second]]
        sums = np.kron(np.eye(2), np.ones(len(first)))
        rows = [sums, -sums]
        limits = [np.full(2, keys["Control/Upper bound"]), np.full(2, -keys["Control/Lower bound"])]
        if "State/Upper bound" in keys:
            rows.append(part.T)
            limits.append(np.full(len(x), keys["State/Upper bound"] - 300))
        values.append(least(
            part @ model.mass @ part.T + keys.get("Objective/L2 weight", 0) * sums.T @ sums,
            keys.get("Objective/L1 weight", 0) - part @ model.mass @ target, 0, 10,
            np.vstack(rows), np.concatenate(limits)))
    return target @ model.mass @ target / 2 + min(values)


@pytest.mark.long
@pytest.mark.parametrize("keys, ranks", [
    ({}, 1), ({"Objective/L2 weight": 0.02, "Objective/L1 weight": 0.01}, 3),
    ({"State/Upper bound": 301.2}, 1), ({"Control/Lower bound": 0.7}, 1),
    ({"Control/Boundary": "right, top"}, 3), ({"Control/Region": "x < 0.75"}, 1)],
    ids=["plain", "weights", "state bound", "least power", "boundary", "region"])
def test_any_position_agrees_with_all_pairs_of_cells(spoc, keys, ranks):
    keys = {**ANYWHERE, **keys}
    run = spoc.solve(keys, ranks=ranks)
    model = P1Model(run.directory / "solution.vtu")
    cells = model.cells
    if "Control/Region" in keys:
        cells = cells[model.points[cells, 0].mean(axis=1) < 0.75]
    if "Control/Boundary" in keys:
        cells = [edge for cell in cells for edge in map(list, itertools.combinations(cell, 2))
                 if (model.points[edge] == 1).all(axis=0).any()]
    best = best_in_all_cells(model, cells, keys)
    assert run.summary["objective"] == pytest.approx(best, rel=2e-6)
    assert run.summary["selection"]["proved"] and "no positions and powers are better" in run.stdout


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_sources_in_the_river_are_proved_with_an_upper_bound(spoc, ranks):
    summary = spoc.solve({"Control/Upper bound": 300}, PARTS / "river.prm", ranks=ranks).summary
    assert summary["selection"]["proved"] and summary["iterations"]["newton"] < 5000
    assert summary["objective"] == pytest.approx(8.438339, rel=1e-6)


@pytest.mark.long
@pytest.mark.parametrize("keys, obstacle", [
    ({"Mesh/Elements": "q1"}, "corners of its cell"), ({"Mesh/Elements": "p2"}, "p1"),
    ({"Actuators/Radius": 0.1}, "balls"), ({"Time/Steps": 2, "Time/Initial state": 300}, "step"),
    ({"Actuators/Spacing": 0.7}, "Spacing"), ({"Control/Upper bound": "0.4 + 0.3*y"}, "limits")])
def test_where_cells_are_not_exact_the_bound_holds_and_says_why(spoc, keys, obstacle):
    keys = {**SQUARE, "Objective/Desired state": "300 + x*(1 + sin(5*y)) * (1 + t)", **keys}
    free = spoc.solve({**keys, "Actuators/Candidates": "anywhere"})
    grid = itertools.product(np.linspace(0.05, 1, 20), np.linspace(0, 1, 21))
    best = spoc.solve({**keys, "Actuators/Candidates": write_places(spoc, grid)},
                      output="grid").summary["objective"]
    selection = free.summary["selection"]
    assert 0.1 * best < selection["lower_bound"] <= best
    if selection["proved"]:
        assert free.summary["objective"] <= best * (1 + 1e-6)
    else:
        assert obstacle in selection["obstacle"] and selection["obstacle"] in free.stdout


def test_a_film_that_changes_in_time_takes_one_set_up_for_each_step(spoc):
    run = spoc.solve({**SQUARE, "Mesh/Refinements": 4, "Time/Steps": 20, "Actuators/Count": "all",
                      "Time/Initial state": 300, "Equation/Robin": "right: 1 + 9*t",
                      "Equation/Ambient": "right: 300",
                      "Actuators/Candidates": write_places(spoc, [(0.5, 0.3), (0.8, 0.7)])})
    assert run.summary["selection"]["proved"]
    # One by one, the 40 responses would take some hundred cycles.
    assert run.summary["iterations"]["krylov"] <= 2 * 20
    assert "alternatives" not in run.summary["selection"]
