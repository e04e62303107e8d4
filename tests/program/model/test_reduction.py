"""Reduced models in the hands of SciPy, beside spoc's own simulations."""
import csv

import numpy as np
import pytest
from conftest import ONE_RANK_AND_LONG_THREE, ROOT
from scipy import io, signal

long = pytest.mark.long
PLATE = {"Problem": "reduction", "Mesh/Upper corner": "0.2; 0.1", "Mesh/Refinements": 3,
         "Equation/Diffusion": 40, "Equation/Capacity": 4e6, "Equation/Dirichlet": "left: edge",
         "Equation/Robin": "top: 300", "Equation/Ambient": "top: air",
         "Actuators/Candidates": "heaters.csv", "Objective/Sensors": "probes.csv",
         "Reduction/Inputs": "air, edge", "Constants": "air=295, edge=320"}
POINT = np.array([1000, 0, 295, 320])


@pytest.fixture(autouse=True)
def tables(spoc):
    spoc.write("heaters.csv", "name,x,y,power\nwärme,0.06,0.03,1000\nH2,0.16,0.06,0\n")
    spoc.write("probes.csv", "name,x,y\nA,0.05,0.05\nB,0.18,0.02\nC,0.1,0.1\n")


def readings(run):
    with open(run.directory / "readings.csv") as table:
        return np.array([float(row["value"]) for row in csv.DictReader(table)])


def load(run):
    model = io.loadmat(run.directory / "reduced.mat")
    for name in ("A", "B", "C", "D", "offset"):
        assert np.array_equal(io.mmread(run.directory / f"reduced-{name}.mtx"), model[name])
    assert np.linalg.eigvals(model["A"]).real.max() < 0
    return model, signal.StateSpace(*(model[name] for name in "ABCD"))


def gain_of(system):
    return system.D - system.C @ np.linalg.solve(system.A, system.B)


def simulated_step(spoc, keys, step, end=1000, steps=400):
    """From the steady state at POINT, which an earlier run has stored."""
    after = POINT + step
    spoc.write("moved.csv", f"x,y,power\n0.06,0.03,{after[0]}\n0.16,0.06,{after[1]}\n")
    run = spoc.solve({**keys, "Problem": "simulation", "Actuators/Candidates": "moved.csv",
                      "Constants": f"air={after[2]}, edge={after[3]}", "Time/Steps": steps,
                      "Time/End time": end, "Time/Scheme": "second-order", "Output/Fields": "none",
                      "Time/Initial state": "file(out/solution.vtu, state)"}, output="step")
    return np.linspace(0, end, steps + 1), readings(run).reshape(steps, -1)


@pytest.mark.parametrize("keys, step, ranks", [
    ({}, [0, 0, 10, 0], 1), ({}, [0, 0, 0, 10], 1), pytest.param({}, [0, 500, 0, 0], 3, marks=long),
    pytest.param({"Equation/Wind": "4000; 0"}, [500, 0, 0, 0], 1, marks=long),
    pytest.param({"Equation/Diffusion": "100 - 0.2 * state", "Equation/Emissivity": "top: 0.9",
                  "Equation/Capacity": "1e4 * state"}, [0, 0.1, 0, 0], 1, marks=long),
    pytest.param({"Mesh/Elements": "p2", "Mesh/Refinements": 2, "Time/Capacity matrix": "lumped",
                  "Reduction/Tolerance": 1e-5}, [500, 0, 0, 0], 3, marks=long)])
def test_step_responses_are_those_of_a_simulation(spoc, keys, step, ranks):
    keys = {**PLATE, **keys}
    run = spoc.solve(keys, ranks=ranks)
    model, system = load(run)
    assert [name[0][0] for name in model["inputs"]] == ["wärme", "H2", "air", "edge"]
    assert [name[0][0] for name in model["outputs"]] == ["A", "B", "C"]
    assert model["u0"][:, 0] == pytest.approx(POINT)
    assert gain_of(system) @ POINT + model["offset"][:, 0] == pytest.approx(readings(run), abs=1e-7)
    times, full = simulated_step(spoc, keys, step)
    _, reduced, _ = signal.lsim(system, np.tile(POINT + step, (len(times), 1)), times,
                                model["x0"][:, 0])
    # The simulation's own first steps are too long.
    errors = (reduced[1:] + model["offset"][:, 0] - full)[20:]
    found = run.summary["reduction"]
    assert found["error"] <= keys.get("Reduction/Tolerance", 1e-3) and found["states"] <= 30
    assert np.abs(errors).max() <= (found["error"] + 1e-4) * np.abs(gain_of(system) @ step).max()


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_displacements_are_outputs_too(spoc, ranks):
    spoc.write("probes.csv", "x,y,field\n0.05,0.05,state\n0.2,0.1,x\n0.2,0.1,y\n")
    keys = {**PLATE, "Structure/Young modulus": 2e11, "Structure/Poisson ratio": 0.3,
            "Structure/Expansion": 1e-5, "Structure/Reference state": 295,
            "Structure/Fixed": "left"}
    run = spoc.solve(keys, ranks=ranks)
    _, system = load(run)
    step = np.array([0, 500, 0, 0])
    times, full = simulated_step(spoc, keys, step, end=2000, steps=100)
    full -= readings(run)
    _, reduced, _ = signal.lsim(system, np.tile(step, (len(times), 1)), times)
    assert np.abs(reduced[1:] - full)[10:, 1:].max() <= 2e-3 * np.abs(full[:, 1:]).max()


def test_looser_tolerance_takes_fewer_states_and_keeps_the_gain(spoc):
    loose, tight = (spoc.solve({**PLATE, "Reduction/Tolerance": tolerance}, output=str(tolerance))
                    for tolerance in (0.1, 1e-4))
    assert loose.summary["reduction"]["states"] < tight.summary["reduction"]["states"]
    assert gain_of(load(loose)[1]) == pytest.approx(gain_of(load(tight)[1]), rel=1e-9)
    spoc.solve(PLATE, output="0.1")


@pytest.mark.parametrize("keys, fragment", [
    ({"Objective/Sensors": ""}, "needs outputs"),
    ({"Actuators/Candidates": "none", "Reduction/Inputs": "none"}, "needs inputs"),
    ({"Equation/Dirichlet": "left: 320"}, "no key uses the constant 'edge'"),
    ({"Equation/Robin": "top: 300 + t"}, "no t in a coefficient"),
    ({"Case hot/Constants": "air=300"}, "no cases")])
def test_bad_reductions_are_named(spoc, keys, fragment):
    spoc.run(spoc.write("empty.prm", ""), keys={**PLATE, **keys}).expect_bad_input(fragment)


@long
def test_mould_needs_few_states(spoc):
    found = spoc.solve({}, ROOT / "prm/parts/mould-reduction.prm").summary["reduction"]
    assert found["states"] <= 40 and found["error"] <= 1e-3
