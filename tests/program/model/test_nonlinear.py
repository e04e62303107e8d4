import meshio
import numpy as np
import pytest
import scipy.optimize
from conftest import ROOT

POTENTIAL = ROOT / "prm/potential.prm"


def potential_of(run):
    """By cell, in an order that does not depend on the ranks."""
    mesh = meshio.read(run.directory / "solution.vtu")
    centres = mesh.points[mesh.cells[0].data].mean(axis=1)
    return mesh.cell_data["potential"][0][np.lexsort(centres.T)]


@pytest.mark.long
def test_l1_fitting_beats_l2_fitting_with_any_weight(spoc):
    robust = spoc.solve({}, POTENTIAL).summary
    assert robust["duality_gap"] is None and not robust["convex"]
    for weight in (0.1, 0.03, 0.01):
        plain = spoc.solve({"Objective/Tracking": "l2", "Objective/L2 weight": weight}, POTENTIAL)
        assert plain.summary["errors"]["control"] > 5 * robust["errors"]["control"]


@pytest.mark.parametrize("keys", [
    pytest.param({"Mesh/Refinements": 5, "Solver/Max iterations": 150}, marks=pytest.mark.long),
    {"Mesh/Dimension": 3, "Mesh/Refinements": 2, "Solver/Max iterations": 20},
    {"Mesh/Dimension": 1, "Solver/Max iterations": 20}])
def test_noise_and_answer_do_not_depend_on_the_ranks(spoc, keys):
    keys = {**keys, "Solver/Method": "primal-dual"}
    runs = [spoc.run(POTENTIAL, keys=keys, ranks=n, output=f"on-{n}") for n in (1, 3)]
    assert [run.status for run in runs] == [3, 3]
    assert "stopped by iteration count" in runs[0].messages[0]
    assert np.allclose(*map(potential_of, runs), rtol=1e-4)


def test_identification_from_a_data_file(spoc):
    file = ROOT / "prm/potential/l1-fitting.prm"
    keys = {"Mesh/Refinements": 0, "Solver/Max iterations": 200}
    made = spoc.run(file, keys=keys, output="made")
    mesh = meshio.read(made.directory / "solution.vtu")
    data = mesh.point_data["desired_state"]
    assert 0.2 < np.mean(np.abs(data - mesh.point_data["state"]) > 3e-3) < 0.4
    spoc.write("data.csv", "x,value\n" + "".join(
        f"{x!r},{y!r}\n" for x, y in zip(mesh.points[:, 0].tolist(), data.tolist())))
    for source in ("file(data.csv)", "file(made/solution.pvd, desired_state)"):
        read = spoc.run(file, keys={**keys, "Identification/Noise": "none",
                                    "Objective/Desired state": source})
        assert np.allclose(potential_of(read), potential_of(made), rtol=1e-6)
    assert (read.directory / "report.html").read_text().count("<svg") == 4


def test_identification_resumes(spoc):
    keys = {"Mesh/Refinements": 3, "Identification/Moreau-Yosida parameter": 0.1}
    assert spoc.run(POTENTIAL, keys={**keys, "Checkpoint/Wall time limit": 1e-6}).status == 4
    resumed = spoc.run(POTENTIAL, "--resume", keys=keys)
    whole = spoc.solve(keys, POTENTIAL, output="whole")
    assert resumed.status == 0
    assert resumed.summary["objective"] == pytest.approx(whole.summary["objective"], rel=1e-4)


@pytest.mark.parametrize("keys, fragment", [
    ({"Solver/Method": "ssnal"}, "primal-dual"),
    ({"Time/Steps": 2}, "Problem = potential"),
    ({"Equation/Source": 0}, "without a source"),
    ({"Objective/Desired state": 1}, "noise is added only"),
    ({"Exact solution/Control": -1}, "not elliptic"),
    ({"Mesh/Dimension": 1, "Mesh/Geometry": "ball"}, "must be box")])
def test_bad_identification_input(spoc, keys, fragment):
    spoc.run(POTENTIAL, keys=keys).expect_bad_input(fragment)


def test_taylor_test_command(spoc):
    for file in (POTENTIAL, ROOT / "prm/semilinear.prm"):
        run = spoc.run(file, "--taylor-test", keys={"Mesh/Refinements": 3})
        assert run.status == 0 and " 2.00\n" in run.stdout and not run.directory.exists()


@pytest.mark.parametrize("steps, bound", [(0, np.inf), (2, np.inf), (0, 0.5)])
def test_semilinear_control_matches_a_dense_model(spoc, steps, bound):
    """-y'' + 20 y^3 = u on 8 cells. The controls are >= 0, so that the L1 term is linear."""
    h, n, count = 1 / 8, 7, max(steps, 1)
    mass = h / 6 * (4 * np.eye(n) + np.eye(n, k=1) + np.eye(n, k=-1))
    stiffness = (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)) / h
    masses = np.kron(np.eye(count), mass)
    differences = masses - np.kron(np.eye(count, k=-1), mass)
    linear = np.kron(np.eye(count), stiffness) + steps * differences
    target = np.tile(np.sin(np.pi * h * np.arange(1, 8)), count)

    def control(y):
        return np.linalg.solve(masses, linear @ y + 20 * h * y**3)

    def objective(y):
        u = control(y)
        misfit = y - target
        return (misfit @ masses @ misfit / 2 + 5e-4 * u @ masses @ u + 1e-3 * h * u.sum()) / count

    dense = scipy.optimize.minimize(
        objective, np.zeros(n * count), method="SLSQP", jac="3-point",
        bounds=[(None, bound)] * (n * count), constraints={"type": "ineq", "fun": control},
        options={"ftol": 1e-14, "maxiter": 1000})
    run = spoc.solve({
        "Mesh/Dimension": 1, "Mesh/Refinements": 3, "Time/Steps": steps,
        "Equation/Nonlinearity": "20*y^3", "Objective/Desired state": "sin(pi*x)",
        "Objective/L2 weight": 1e-3, "Objective/L1 weight": 1e-3, "Control/Lower bound": 0,
        "State/Upper bound": bound})
    assert run.summary["objective"] == pytest.approx(dense.fun, rel=1e-5 if bound < 1 else 1e-7)
    assert "stationarity" in run.stdout


@pytest.mark.long
def test_adaptive_semilinear_study_in_one_dimension(spoc):
    runs = spoc.solve({
        "Mesh/Dimension": 1, "Equation/Nonlinearity": "y^3", "Study/Type": "adaptive",
        "Study/Cycles": 6, "Exact solution/State": "atan(40*(x-0.3))",
        "Exact solution/Adjoint": "x*(1-x)/10", "Exact solution/Derive data": "true",
    }, ranks=3).summary["runs"]
    assert runs[-1]["nodes"] < 4 * runs[0]["nodes"]
    assert runs[-1]["errors"]["state"] < runs[0]["errors"]["state"] / 10


def test_acceleration_keys_change_the_path_and_not_the_answer(spoc):
    keys = {"Solver/Method": "primal-dual", "Mesh/Refinements": 3, "Objective/L2 weight": 1e-4,
            "Objective/Desired state": "x*y", "Solver/Max iterations": 20000}
    runs = [spoc.solve({**keys, **more}).summary for more in (
        {}, {"Solver/primal-dual/Acceleration parameter": 0.1},
        {"Solver/primal-dual/Acceleration stop": 3})]
    assert [run["objective"] for run in runs] == pytest.approx([runs[0]["objective"]] * 3)
    assert len({run["iterations"]["outer"] for run in runs}) == 3


def test_a_potential_with_smooth_fitting_converges_by_default(spoc):
    keys = {"Problem": "potential", "Mesh/Refinements": 3, "Equation/Source": 1,
            "Objective/Desired state": "0.4 + 0.03*cos(pi*x)", "Objective/L2 weight": 2e-3,
            "Control/Lower bound": 0.5, "Control/Upper bound": 3}
    newton = spoc.solve(keys).summary
    accelerated = spoc.solve({**keys, "Solver/Method": "primal-dual"}).summary
    plain = spoc.solve({**keys, "Solver/primal-dual/Acceleration": "none"}).summary
    assert (newton["method"], plain["method"]) == ("ssn", "primal-dual")
    for summary in (newton, accelerated):
        assert summary["objective"] == pytest.approx(plain["objective"], rel=1e-8)
    assert accelerated["iterations"]["outer"] < min(500, plain["iterations"]["outer"])
