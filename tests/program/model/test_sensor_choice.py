"""Choices of sensors, against enumeration with the Green's function of a rod."""
import itertools

import numpy as np
import pytest
from conftest import ONE_RANK_AND_LONG_THREE, ROOT

HEATERS = np.array([0.25, 0.375, 0.75])
ROD = {"Problem": "sensors", "Mesh/Dimension": 1, "Mesh/Refinements": 3,
       "Equation/Dirichlet": "all: 300", "Actuators/Candidates": "heaters.csv",
       "Sensors/Candidates": "places.csv", "Sensors/Count": 4}


def green(x):
    return np.minimum(x[:, None], HEATERS) * (1 - np.maximum(x[:, None], HEATERS))


@pytest.fixture
def places(spoc):
    draws = np.random.default_rng(3)
    x, sigma = draws.uniform(0.02, 0.98, 16), draws.uniform(0.01, 0.03, 16)
    spoc.write("heaters.csv", "x\n" + "".join(f"{place}\n" for place in HEATERS))
    spoc.write("places.csv", "name,x,sigma\n" + "".join(
        f"P{k},{x[k]},{sigma[k]}\n" for k in range(len(x))))
    return x, green(x) / sigma[:, None]


@pytest.mark.parametrize("criterion, count, spacing, installed, ranks", [
    ("determinant", 4, 0, [], 3), ("determinant", 5, 0.12, [], 1), ("field", 3, 0, [], 1),
    ("field", 2, 0.3, [0.3], 1), ("determinant", 1, 0, [0.2, 0.8], 1)])
def test_choice_is_the_best_of_all(spoc, places, criterion, count, spacing, installed, ranks):
    x, rows = places
    given = green(np.array(installed)) / 0.02
    fine = green((np.arange(8000) + 0.5) / 8000)

    def covariance(chosen):
        slopes = np.vstack([given, rows[list(chosen)]])
        return np.linalg.inv(slopes.T @ slopes + 1e-9 * np.eye(3))

    def objective(chosen):
        return (np.trace(fine.T @ fine @ covariance(chosen)) / 8000 if criterion == "field"
                else np.linalg.slogdet(covariance(chosen))[1])

    best = min((chosen for chosen in itertools.combinations(range(len(x)), count)
                if np.all(np.diff(np.sort(x[list(chosen)])) >= spacing)), key=objective)
    keys = {**ROD, "Sensors/Criterion": criterion, "Sensors/Count": count,
            "Sensors/Spacing": spacing}
    if installed:
        keys["Objective/Sensors"] = spoc.write(
            "there.csv", "x,sigma\n" + "".join(f"{place},0.02\n" for place in installed))
    summary = spoc.solve(keys, ranks=ranks).summary
    assert [one["name"] for one in summary["sensors"]] == [f"P{k}" for k in best]
    assert summary["objective"] == pytest.approx(objective(best), rel=1e-5)
    assert summary["selection"]["proved"]
    assert summary["selection"]["lower_bound"] == pytest.approx(summary["objective"], rel=1e-5)
    assert [one["standard_error"] for one in summary["unknowns"].values()] == pytest.approx(
        np.sqrt(np.diag(covariance(best))), rel=1e-5)


def test_fit_has_the_errors_that_were_foreseen(spoc, places):
    keys = {**ROD, "Constants": "k=2, c=30, u=1", "Equation/Diffusion": "k",
            "Control/Value": "50 * u",
            "Equation/Capacity": "c", "Time/Steps": 4, "Time/Initial state": 300,
            "Fit/Constants": "k, c", "Sensors/Count": 2, "Case a/Constants": "u=1",
            "Case b/Constants": "u=-2"}
    choice = spoc.solve(keys)
    fit = spoc.solve({**keys, "Problem": "fit", "Sensors/Candidates": "",
                      "Objective/Sensors": choice.directory / "sensors.csv"}, output="fit").summary
    for name, foreseen in choice.summary["unknowns"].items():
        assert fit["fit"][name] == pytest.approx(foreseen, rel=1e-4)
    assert fit["fit_quality"]["degrees_of_freedom"] == 2 * 2 * 4 - 2


def test_search_that_is_cut_short_is_not_proved(spoc, places):
    keys = {**ROD, "Sensors/Count": 5, "Sensors/Spacing": 0.12}
    whole = spoc.solve(keys).summary["objective"]
    run = spoc.solve({**keys, "Sensors/Time limit": 0})
    assert run.summary["selection"]["lower_bound"] < whole <= run.summary["objective"] + 1e-9
    assert not run.summary["selection"]["proved"] and "NOT PROVED" in run.stdout


def test_spacing_that_none_keep_is_infeasible(spoc, places):
    run = spoc.run(spoc.write("empty.prm", ""), keys={**ROD, "Sensors/Spacing": 0.4})
    assert run.summary["status"] == "infeasible" and "Sensors/Spacing" in run.stderr


@pytest.mark.parametrize("keys, fragment", [
    ({"Sensors/Count": 2}, "more unknowns than readings"),
    ({"Sensors/Count": 17}, "only 16 candidates"),
    ({"Actuators/Candidates": "none"}, "needs unknowns"),
    ({"Constants": "a=1, b=2", "Equation/Source": "a + b", "Fit/Constants": "a, b"}, "apart"),
    ({"Mesh/Upper corner": 0.8}, "places.csv:")])
def test_bad_choices_are_named(spoc, places, keys, fragment):
    spoc.run(spoc.write("empty.prm", ""), keys={**ROD, **keys}).expect_bad_input(fragment)


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_mould_thermocouples(spoc, ranks):
    summary = spoc.solve({}, ROOT / "prm/parts/mould-thermocouples.prm", ranks=ranks).summary
    assert summary["objective"] == pytest.approx(-2.4416748)
    assert [one["name"] for one in summary["sensors"]] == ["T7", "T9", "T12", "T29", "T32"]
    assert summary["selection"]["proved"]
