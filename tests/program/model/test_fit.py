"""Fits of constants, against formulas, against SciPy, and against many draws of noise."""
import csv

import numpy as np
import pytest
from conftest import ONE_RANK_AND_LONG_THREE, ROOT
from scipy import optimize

long = pytest.mark.long
# Quadratic elements have the state of this rod exactly.
ROD = {"Problem": "fit", "Mesh/Dimension": 1, "Mesh/Elements": "q2", "Mesh/Refinements": 2,
       "Equation/Diffusion": "k", "Equation/Source": "q", "Equation/Dirichlet": "left: 300",
       "Equation/Robin": "right: h", "Equation/Ambient": "right: 290",
       "Constants": "k=15, h=40, q=3000", "Objective/Sensors": "read.csv", "Fit/Constants": "k, h"}
PLACES = np.linspace(0.1, 1, 10)
SIGMA = 0.2


def rod(x, k=15, h=40, q=3000, length=1):
    slope = (q * length + h * (q * length**2 / (2 * k) - 10)) / (k + h * length)
    return 300 + slope * x - q * x * x / (2 * k)


def write_readings(spoc, values, places=PLACES):
    spoc.write("read.csv", "x,value,sigma\n" + "".join(
        f"{x},{value},{SIGMA}\n" for x, value in zip(places, values)))


def noisy(seed):
    return rod(PLACES) + SIGMA * np.random.default_rng(seed).standard_normal(len(PLACES))


def values_of(summary):
    return [one["value"] for one in summary["fit"].values()]


def errors_of(summary):
    return [one["standard_error"] for one in summary["fit"].values()]


@pytest.mark.parametrize("start, ranks", [
    ("k=150, h=4", 1), ("k=1.5, h=400", 3), pytest.param("k=150, h=400", 1, marks=long),
    pytest.param("k=1.5, h=4", 1, marks=long)])
def test_far_starts_reach_scipys_fit(spoc, start, ranks):
    write_readings(spoc, noisy(1))
    best, covariance = optimize.curve_fit(rod, PLACES, noisy(1), [15, 40], np.full(10, SIGMA), True)
    summary = spoc.solve({**ROD, "Constants": start + ", q=3000"}, ranks=ranks).summary
    errors = np.sqrt(np.diag(covariance))
    assert values_of(summary) == pytest.approx(best, rel=1e-5)
    assert errors_of(summary) == pytest.approx(errors, rel=1e-3)
    quality = summary["fit_quality"]
    assert quality["correlations"] == pytest.approx(covariance / np.outer(errors, errors), abs=1e-3)
    assert quality["chi_square"] == pytest.approx(np.sum((rod(PLACES, *best) - noisy(1))**2) / 0.04)
    assert quality["degrees_of_freedom"] == 8 and summary["iterations"]["outer"] <= 15


@long
def test_standard_errors_are_the_scatter_of_many_draws(spoc):
    for seed in range(150):
        write_readings(spoc, noisy(seed))
        (spoc.folder / "read.csv").rename(spoc.folder / f"{seed}.csv")
    runs = spoc.solve({**ROD, "Objective/Sensors": "0.csv", "Study/Type": "sweep",
                       "Output/Fields": "none", "Study/Parameter": "Objective/Sensors",
                       "Study/Values": ", ".join(str(spoc.folder / f"{seed}.csv")
                                                 for seed in range(150))}).summary["runs"]
    scores = np.array([(np.array(values_of(run)) - [15, 40]) / errors_of(run) for run in runs])
    assert scores.std(axis=0) == pytest.approx([1, 1], abs=0.15)
    assert np.mean([run["fit_quality"]["chi_square"] for run in runs]) == pytest.approx(8, abs=1)


def test_bound_holds_and_the_file_is_read(spoc):
    write_readings(spoc, noisy(1))
    run = spoc.solve({**ROD, "Fit/Upper bounds": "h=30", "Fit/Lower bounds": "k=1"})
    best = optimize.curve_fit(lambda x, k: rod(x, k, 30), PLACES, noisy(1), [15])[0]
    assert values_of(run.summary) == pytest.approx([*best, 30], rel=1e-5)
    assert any("'h' ends at a bound" in warning for warning in run.summary["warnings"])
    assert "Measured against computed" in (run.directory / "report.html").read_text()
    keys = {key: value for key, value in ROD.items() if key != "Constants"}
    again = spoc.solve({**keys, "Problem": "simulation"}, output="again",
                       file=spoc.write("again.prm", "include out/fitted.prm\n"))
    assert again.summary["objective"] == pytest.approx(run.summary["objective"])


@pytest.mark.parametrize("keys, truth", [
    ({"Constants": "k=15, h=40, q=0", "Fit/Constants": "q"}, {"q": -3e6}),
    ({"Constants": "k=15, h=40, q=3000, L=2", "Mesh/Upper corner": "L", "Fit/Constants": "L, q"},
     {"length": 1.2, "q": 2000})])
def test_signs_scales_and_the_mesh_may_change(spoc, keys, truth):
    write_readings(spoc, rod(PLACES, **truth))
    assert values_of(spoc.solve({**ROD, **keys}).summary) == pytest.approx([*truth.values()])


def test_cases_tell_apart_what_one_run_cannot(spoc):
    write_readings(spoc, noisy(2))
    keys = {**ROD, "Fit/Constants": "k, h, q", "Constants": "k=20, h=30, q=2000, extra=0",
            "Equation/Source": "q + extra"}
    alone = spoc.solve(keys).summary
    assert any("cannot tell 'k', 'h', 'q' apart" in warning for warning in alone["warnings"])
    assert errors_of(alone) == [None] * 3
    spoc.write("read.csv", "x,case,value,sigma\n" + "".join(
        f"{x},{name},{rod(x, q=3000 + extra)},0.2\n"
        for name, extra, count in (("off", 0, 10), ("on", 1000, 4)) for x in PLACES[:count]))
    run = spoc.solve({**keys, "Case off/Constants": "extra=0", "Case on/Constants": "extra=1000"})
    assert values_of(run.summary) == pytest.approx([15, 40, 3000])
    assert run.summary["fit_quality"]["degrees_of_freedom"] == 11
    with open(run.directory / "readings.csv") as table:
        assert [row["case"] for row in csv.DictReader(table)] == ["off"] * 10 + ["on"] * 4


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_nonlinear_model_in_time_with_a_structure(spoc, ranks):
    spoc.write("places.csv", "x,y,field,sigma\n0.3,0.5,state,0.1\n1,0.5,state,0.1\n1,1,x,1e-7\n")
    keys = {"Mesh/Refinements": 2, "Time/Steps": 3, "Time/End time": 10, "Time/Initial state": 300,
            "Equation/Capacity": "c", "Equation/Diffusion": "10 + 0.01 * state",
            "Equation/Dirichlet": "left: 600", "Equation/Emissivity": "right: e",
            "Equation/Ambient": "right: 300", "Structure/Young modulus": 1e9,
            "Structure/Poisson ratio": 0.3, "Structure/Expansion": "a",
            "Structure/Reference state": 300, "Structure/Fixed": "left"}
    truth = spoc.solve({**keys, "Problem": "simulation", "Constants": "c=200, e=0.9, a=1e-5",
                        "Objective/Sensors": "places.csv"})
    with open(truth.directory / "readings.csv") as table:
        spoc.write("read.csv", "x,y,t,field,sigma,value\n" + "".join(
            "{x},{y},{t},{0},{value}\n".format("x,1e-7" if r["y"] == "1" else "state,0.1", **r)
            for r in csv.DictReader(table)))
    fit = spoc.solve({**keys, "Problem": "fit", "Constants": "c=2000, e=0.09, a=1e-6",
                      "Objective/Sensors": "read.csv", "Fit/Constants": "c, e, a"}, ranks=ranks)
    assert values_of(fit.summary) == pytest.approx([200, 0.9, 1e-5], rel=1e-4)


def test_a_whole_field_as_the_data(spoc):
    keys = {key: value for key, value in ROD.items() if key != "Objective/Sensors"}
    slope = rod(1.0) - 200
    summary = spoc.solve({**keys, "Constants": "k=5, h=100, q=3000",
                          "Objective/Desired state": f"300 + {slope} * x - 100 * x^2"}).summary
    assert values_of(summary) == pytest.approx([15, 40])


@pytest.mark.parametrize("keys, count, fragment", [
    ({}, 1, "more unknowns than readings"),
    ({"Constants": "k=15, h=40, q=1, idle=2", "Fit/Constants": "k, idle"}, 10, "uses the constant"),
    ({"Equation/Source": "3000 + 0 * q", "Fit/Constants": "q"}, 10, "'q' has no effect"),
    ({"Fit/Constants": "kappa"}, 10, "none of your Constants"),
    ({"Fit/Constants": "none"}, 10, "needs Fit/Constants"),
    ({"Fit/Lower bounds": "h=50", "Fit/Upper bounds": "h=20"}, 10, "not below"),
    ({"Objective/Tracking": "peak"}, 10, "Problem = fit")])
def test_bad_fits_are_named(spoc, keys, count, fragment):
    write_readings(spoc, noisy(1)[:count])
    spoc.run(spoc.write("empty.prm", ""), keys={**ROD, **keys}).expect_bad_input(fragment)


def test_fit_that_is_cut_short_says_so(spoc):
    write_readings(spoc, noisy(1))
    run = spoc.run(spoc.write("empty.prm", ""),
                   keys={**ROD, "Constants": "k=150, h=4, q=3000", "Solver/Max iterations": 2})
    assert run.status == 3 and "NOT CONVERGED" in (run.directory / "fitted.prm").read_text()


def test_stopped_fit_goes_on(spoc):
    write_readings(spoc, noisy(1))
    keys = {**ROD, "Constants": "k=150, h=4, q=3000"}
    file = spoc.write("empty.prm", "")
    assert spoc.run(file, keys={**keys, "Checkpoint/Wall time limit": 1e-9}).status == 4
    resumed = spoc.run(file, "--resume", keys=keys)
    assert values_of(resumed.summary) == pytest.approx(
        values_of(spoc.solve(keys, output="whole").summary))


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_mould_fit(spoc, ranks):
    summary = spoc.solve({}, ROOT / "prm/parts/mould-fit.prm", ranks=ranks).summary
    assert summary["objective"] == pytest.approx(5.2194073)
    assert values_of(summary) == pytest.approx([1394.9353, 24.203874], rel=1e-5)
    assert errors_of(summary) == pytest.approx([8.5834, 0.260865], rel=1e-3)
