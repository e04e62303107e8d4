"""Materials, coordinates, sensors and findings. The examples' values come from a separate code."""
import csv
import json

import meshio
import numpy as np
import pytest
import scipy.linalg
from conftest import ONE_RANK_AND_LONG_THREE, ROOT
from p1_model import P1Model, least

PARTS = ROOT / "prm/parts"
REFERENCES = {
    "plate": {"objective": 3.265986267718703},
    "mould-simulation": {"state.min": 295, "state.max": 378.8953327047443},
    "mould-layer": {"objective": 0.00502834675342719, "control_total": 491.4504286268275,
                    "misfit.rms": 0.032025314698973, "misfit.max": 0.18729130696380025,
                    "state.max": 382.3929629812514},
    "board": {"objective": 3.811856846785856e-06, "control_total": 3.53181431709364,
              "misfit.rms": 0.610818169931738, "state.min": 314.0064205135182},
    "warm-up": {"objective": 6.013043477808204, "control_total": 3219463.6285451646,
                "state.max": 363.2967573533878}}
SIMULATION = {"Problem": "simulation"}
SMALL = {"Mesh/Elements": "p1", "Mesh/Refinements": 2, "Equation/Dirichlet": "left: 0"}


def assert_balance_closes(summary):
    amounts = np.array(list(summary["balance"].values()))
    assert abs(amounts.sum()) < 1e-7 * abs(amounts).max()


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
@pytest.mark.parametrize("name", REFERENCES)
def test_examples_match(spoc, name, ranks):
    summary = spoc.solve({}, PARTS / f"{name}.prm", ranks=ranks).summary
    for path, value in REFERENCES[name].items():
        first, _, second = path.partition(".")
        found = summary[first][second] if second else summary[first]
        assert found == pytest.approx(value, rel=1e-3 if first == "misfit" else 1e-6), path
    assert_balance_closes(summary)
    if name == "board":
        assert summary["patch_count"] == 11
        assert sum(p["total"] for p in summary["patches"]) == pytest.approx(3.531814, rel=1e-5)


@pytest.mark.parametrize("elements", ["q1", "p1"])
def test_heated_cylinder(spoc, elements):
    """T = 300 + f R / (2 h) + f (R^2 - r^2) / (4 k), with no condition on the axis."""
    summary = spoc.solve({
        **SIMULATION, "Mesh/Coordinates": "axisymmetric", "Mesh/Elements": elements,
        "Mesh/Upper corner": "0.02; 0.1", "Mesh/Refinements": 7, "Equation/Diffusion": 15,
        "Equation/Robin": "right: 500", "Equation/Ambient": "right: 300",
        "Equation/Neumann": "top, bottom: 0", "Control/Value": 3e6}).summary
    assert summary["state"] == pytest.approx({"min": 360, "max": 380}, abs=0.02)
    assert summary["control_total"] == pytest.approx(3e6 * np.pi * 0.02**2 * 0.1)
    assert summary["balance"]["right"] == pytest.approx(-summary["control_total"])


@pytest.mark.long
@pytest.mark.parametrize("elements", ["q1", "p1"])
def test_balance_with_every_term(spoc, elements):
    assert_balance_closes(spoc.solve({
        "Mesh/Elements": elements, "Mesh/Refinements": 3, "Time/Steps": 4,
        "Time/Initial state": "300 + x", "Equation/Capacity": "2 + x*t",
        "Equation/Diffusion": "0.01; 0.02", "Equation/Wind": "1 + y; t", "Equation/Reaction": "x",
        "Equation/Nonlinearity": "1e-6*y^3", "Equation/Source": "300*x + y",
        "Equation/Dirichlet": "left: 300; bottom: 301", "Equation/Robin": "top: 1 + t",
        "Equation/Ambient": "top: 290", "Equation/Neumann": "right: y", "Control/Region": "x < 0.5",
        "Control/Region edge": "free", "Objective/Desired state": 305}, ranks=3).summary)


@pytest.mark.long
@pytest.mark.parametrize("ranks, with_field", [(1, False), (3, True)])
def test_sensors_in_time_with_a_tensor_and_capacity(spoc, ranks, with_field):
    readings = [(0.3, 0.4, 0.1, 1.0, 0.1), (0.3, 0.4, 0.6, 2.0, 0.2), (1, 0.9, 1, 1.5, 0.1),
                (0.8, 0.1, 0, 0.3, 1), (0.6, 0.55, 0.75, 0.2, 0.5)]
    rows = "".join(";".join(map(str, row)).replace(".", ",") + ";a\n" for row in readings)
    spoc.write("s.csv", "X [m];Y [m];Time;Value;Sigma;Name\n" + rows + "0,5;0,5;0,5;;1;missed\n")
    run = spoc.solve({
        **SMALL, "Time/Steps": 4, "Time/Initial state": 0.5, "Objective/Sensors": "s.csv",
        "Equation/Diffusion": "1; 0.3; 0.3; 0.5", "Equation/Capacity": "x < 0.5 ? 2 : 5",
        "Objective/L2 weight": 1e-3, "Objective/L1 weight": 0.05, "Control/Lower bound": 0,
        "Control/Upper bound": 40, **({"Objective/Desired state": 1} if with_field else {})},
        ranks=ranks)
    model = P1Model(run.directory / "solution-0001.vtu", lambda c: np.array([[1, .3], [.3, .5]]),
                    lambda c: 2 if c[0] < 0.5 else 5)
    mass = model.mass[np.ix_(model.free, model.free)]
    responses = model.responses(model.mass[model.free], 4, tau=0.25)
    free = model.states(np.zeros((4, len(model.points))), 0.25, 0.5)

    def read(states, start):
        return np.array([np.interp(t, np.arange(5) / 4, [start, *states @ model.at((x, y))]) / sigma
                         for x, y, t, _, sigma in readings])
    sensed = np.array([read(response, 0) for response in responses])
    misfit = read(free, 0.5) - [value / sigma for *_, value, sigma in readings]
    hessian = sensed @ sensed.T + 0.25e-3 * np.kron(mass, np.eye(4))
    linear = sensed @ misfit + 0.25 * 0.05 * np.repeat(model.mass[model.free].sum(axis=1), 4)
    constant = misfit @ misfit / 2
    if with_field:
        hessian += 0.25 * np.einsum("ati,bti->ab", responses @ model.mass, responses)
        linear += 0.25 * np.einsum("ati,ti->a", responses @ model.mass, free - 1)
        constant += 0.125 * np.sum((free - 1) @ model.mass * (free - 1))
    assert run.summary["objective"] == pytest.approx(constant + least(hessian, linear, 0, 40))
    table = list(csv.DictReader((run.directory / "readings.csv").open()))
    errors = [float(row["value"]) - float(row["measured"]) for row in table[:-1]]
    assert run.summary["sensor_misfit"]["max"] == pytest.approx(max(np.abs(errors)))
    assert table[-1]["measured"] == "" and float(table[-1]["value"]) > 0


def test_relative_weights_are_shares_of_threshold_and_curvature(spoc):
    keys = {**SMALL, "Objective/Desired state": "x*y", "Control/Lower bound": 0}
    run = spoc.solve({**keys, "Objective/Weights": "relative", "Objective/L1 weight": 0.2}, ranks=3)
    model = P1Model(run.directory / "solution.vtu")
    responses = model.responses(model.mass[model.free], 1)[:, 0]
    curvature = scipy.linalg.eigvalsh(responses @ model.mass @ responses.T,
                                      model.mass[np.ix_(model.free, model.free)])[-1]
    pull = responses @ model.mass @ model.points.prod(axis=1) / model.mass[model.free].sum(axis=1)
    relative = run.summary
    assert relative["weight_scales"] == pytest.approx({"l1": pull.max(), "l2": curvature})
    absolute = spoc.solve({**keys, "Objective/L1 weight": 0.2 * pull.max(),
                           "Objective/L2 weight": 0.01 * curvature}).summary
    assert absolute["objective"] == pytest.approx(relative["objective"])


@pytest.mark.parametrize("extra", [{}, {"State/Upper bound": "zero + 107.05"}])
def test_units_do_not_change_the_control(spoc, extra):
    def control(length, zero):
        """`length` is the unit in metres."""
        run = spoc.solve({
            "Constants": f"L={length}, zero={zero}", "Mesh/Scale": "1/L",
            "Equation/Diffusion": "30*L", "Material insulation/Diffusion": "0.03*L",
            "Material copper/Diffusion": "400*L", "Equation/Dirichlet": "platen: zero + 22",
            "Equation/Robin": "channels: 2000*L^2; sides, cavity: 15*L^2",
            "Equation/Ambient": "channels: zero + 57; sides, cavity: zero + 22",
            "Objective/Desired state": "zero + 107", "Control/Upper bound": "2e7*L^3",
            "Objective/Weights": "relative", "Objective/L1 weight": 1e-3,
            "Objective/L2 weight": 1e-3, **extra}, PARTS / "mould-layer.prm")
        mesh = meshio.read(run.directory / "solution.vtu")
        order = np.lexsort(np.round(mesh.points.T * length + 1e-7 / 3, 6))
        return mesh.point_data["control"][order] / length**3
    metres = control(1, 0)
    assert metres.max() > 1e6 and control(1e-3, 273.15) == pytest.approx(metres, abs=1e3)


def test_sweep_reaches_a_material(spoc):
    runs = spoc.solve({"Study/Type": "sweep", "Study/Parameter": "material Layer/source",
                       "Study/Values": "1.5e6, 3e6", "Material steel/Diffusion": 30},
                      PARTS / "mould-simulation.prm").summary["runs"]
    assert [run["balance"]["source"] for run in runs] == pytest.approx([432, 864])
    again = spoc.solve({}, spoc.folder / "out/parameters.prm", output="again").summary
    assert again["state"] == pytest.approx(runs[1]["state"])


def test_misfit_study_finds_the_largest_weight(spoc):
    keys = {"Mesh/Refinements": 4, "Objective/Desired state": "sin(pi*x)*sin(pi*y)",
            "Objective/Weights": "relative", "Objective/L2 weight": 1e-3}
    run = spoc.solve({**keys, "Study/Type": "misfit", "Study/Misfit": 0.1})
    rows = csv.DictReader((run.directory / "study.csv").open())
    assert all(row["Objective/L1 weight"] for row in rows)
    found = run.summary
    larger = 1.03 * float(found["parameters"]["Objective/L1 weight"])
    beyond = spoc.solve({**keys, "Objective/L1 weight": larger}, output="beyond").summary
    assert found["misfit"]["rms"] <= 0.1 < beyond["misfit"]["rms"] and len(found["runs"]) < 14
    hopeless = spoc.run(spoc.write("empty.prm", ""), keys={
        **keys, "Study/Type": "misfit", "Study/Misfit": 1e-3, "Control/Upper bound": 1})
    assert hopeless.status == 3 and "cannot be reached" in hopeless.messages[0]


def test_data_need_cover_only_where_they_are_used(spoc):
    spoc.write("d.csv", "x,y,T\n" + "".join(f"{x / 8},{y / 8},{x}\n" for x in (6, 7, 8)
                                            for y in range(9)))
    keys = {"Mesh/Refinements": 6, "Objective/Region": "x > 0.75", "Control/Region": "x < 0.5"}
    whole = spoc.solve({**keys, "Objective/Desired state": "8*x", "Control/Upper bound": 3})
    objective = whole.summary["objective"]
    part = spoc.solve({**keys, "Objective/Desired state": "file(d.csv)",
                       "Control/Upper bound": "3 + 0*sqrt(0.5 - x)"})
    assert part.summary["objective"] == pytest.approx(objective)


def test_undershoot_gets_a_warning_and_timers_stay_in_the_log(spoc):
    keys = {**SIMULATION, "Mesh/Refinements": 2, "Time/Steps": 1, "Time/End time": 1e-4,
            "Time/Initial state": 295, "Equation/Dirichlet": "left: 295",
            "Equation/Neumann": "right: 1e4"}
    run = spoc.solve(keys)
    assert "undershoots" in run.summary["warnings"][0] and "below 295" in run.stdout
    assert "calls" not in run.stdout and "calls" in (run.directory / "log.txt").read_text()
    fine = spoc.solve({**keys, "Time/End time": 1, "Output/Timers": "true"})
    assert fine.summary["warnings"] == [] and "calls" in fine.stdout


@pytest.mark.parametrize("keys, fragments", [
    ({"Material stel/Diffusion": 1}, ["no cell group 'stel'", "steel"]),
    ({"Material copper/Diffusion": "1; 2; 0; 2; 1; 0; 0; 0; 1"}, ["positive definite"]),
    ({"Equation/Diffusion": "1; 0.5; 0; 0; 1; 0; 0; 0; 1"}, ["symmetric"]),
    ({"Equation/Diffusion": "1; 2"}, ["1, 3 or 9"]),
    ({"Material copper/Capacity": 0}, ["capacity must be > 0"]),
    ({"Material copper/Density": 8900}, ["'Material copper/Capacity'"]),
    ({"Equation/Conductivity": 30}, ["'Equation/Diffusion'"]),
    ({"Equation/Ambient": "platen: 300"}, ["no Equation/Robin"]),
    ({"Objective/Boundary": "cavty"}, ["no boundary 'cavty'"]),
    ({"Objective/Sensors": "far.csv"}, ["far.csv:3", "outside the mesh"]),
    ({"Objective/Sensors": "typo.csv"}, ["typo.csv:2", "'3OO'"]),
])
def test_bad_model_is_named(spoc, keys, fragments):
    spoc.write("far.csv", "x,y,z,value\n0.1,0.1,0.05,300\n0.1,0.1,0.07,300\n")
    spoc.write("typo.csv", "x,y,z,value\n0.1,0.1,0.05,3OO\n")
    spoc.run(PARTS / "mould-layer.prm", keys=keys).expect_bad_input(*fragments)


@pytest.mark.parametrize("keys, fragment", [
    ({"Mesh/Lower corner": "-1; 0"}, "cannot be negative"),
    ({"Equation/Dirichlet": "left: 1"}, "is the axis")])
def test_bad_axis_is_named(spoc, poisson, keys, fragment):
    spoc.run(poisson, keys={"Mesh/Coordinates": "axisymmetric", **keys}).expect_bad_input(fragment)


@pytest.mark.long
def test_findings_survive_a_resume(spoc):
    keys = {"Mesh/Refinements": 2, "Mesh/Elements": "p1", "Objective/Desired state": "x",
            "Study/Type": "refinement"}
    first = spoc.solve({**keys, "Study/Cycles": 2}).summary["runs"][0]
    spoc.run(spoc.folder / "empty.prm", "--resume", keys={**keys, "Study/Cycles": 3}, ranks=3)
    runs = json.loads((spoc.folder / "out/summary.json").read_text())["runs"]
    assert len(runs) == 3 and runs[2]["status"] == "converged"
    assert all(runs[0][key] == first[key] for key in ("state", "misfit", "balance", "patches"))
