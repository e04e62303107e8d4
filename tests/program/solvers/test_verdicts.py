"""Inputs on which a large number or a failed solve could pass for convergence."""
import meshio
import numpy as np
import pytest
from cone_model import minimum
from conftest import ONE_RANK_AND_LONG_THREE, ROOT
from test_matrices import METHODS, keys_for


def run_keys(spoc, keys, **options):
    return spoc.run(spoc.write("a.prm", ""), keys=keys, **options)


@pytest.mark.long
@pytest.mark.parametrize("target, offset, ranks",
                         [(1, 0, 1), (1e3, 0, 3), (1e6, 0, 1), (1, 1e8, 1), (1e6, 300, 1)])
def test_unreachable_state_bound_is_infeasible_for_any_target(spoc, target, offset, ranks):
    # The least admissible control leaves a peak of 9 * 0.0737 = 0.663.
    run = run_keys(spoc, {
        "Equation/Source": 10, "Equation/Dirichlet": f"all: {offset}", "Control/Lower bound": -1,
        "Objective/Desired state": offset + target, "State/Upper bound": f"{offset} + 0.66"},
        ranks=ranks)
    assert run.status == 3 and run.summary["status"] == "infeasible"
    assert run.summary["state_bound_violation"] > 0.003 and run.summary["duality_gap"] is None


@pytest.mark.parametrize("target", [1, 1e6])
def test_state_bound_holds_on_its_own_scale(spoc, target):
    run = spoc.solve({"Mesh/Refinements": 4, "Equation/Source": 10, "Control/Lower bound": -1,
                      "Objective/Desired state": target, "State/Upper bound": 0.7})
    peak = meshio.read(run.directory / "solution.vtu").point_data["state"].max()
    violation = run.summary["state_bound_violation"]
    assert violation == pytest.approx(max(peak - 0.7, 0), abs=1e-15)
    assert peak == pytest.approx(0.7, abs=1e-6) and run.summary["duality_gap"] > 0
    assert f"violating the bounds by at most {violation:.2e}" in run.stdout


@pytest.mark.long
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("total, status", [(2.5, "infeasible"), (1.5, "converged")])
@pytest.mark.parametrize("large", [1, 1e6, 1e9])
def test_large_unrelated_variable_hides_nothing(spoc, method, total, status, large):
    run = run_keys(spoc, {"Solver/Method": method, **keys_for(spoc, {
        "Quadratic term": np.eye(3), "Equality matrix": [[1, 1, 0], [0, 0, 1]],
        "Equality values": [total, large], "Lower bounds": [0, 0, -np.inf],
        "Upper bounds": [1, 1, np.inf]})})
    assert run.summary["status"] == status
    if status == "converged":
        x = np.loadtxt(run.directory / "solution.mtx", skiprows=2)
        assert x == pytest.approx([0.75, 0.75, large], rel=1e-5)


def test_far_minimum_is_not_called_unbounded(spoc):
    keys = keys_for(spoc, {"Quadratic term": [[1, 0], [0, 1]], "Linear term": [-1e10, 1]})
    assert run_keys(spoc, keys).summary["status"] != "unbounded"


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_stalled_scenario_solve_makes_no_claim(spoc, ranks):
    run = run_keys(spoc, {
        "Constants": "c=0", "Mesh/Refinements": 6, "Equation/Source": 1, "Equation/Reaction": "c",
        "Objective/L2 weight": 1e-6, "Risk/Measure": "mean", "Risk/Region": "x > 0.7",
        "Risk/Scenarios": "c=-3000"}, ranks=ranks)
    if run.status == 0:
        assert run.summary["objective"] == pytest.approx(-14.698096, rel=1e-6)
    else:
        assert run.status == 1 and "scenario 1" in run.messages[0]


@pytest.mark.parametrize("offset, ranks", [(0, 1), (1e6, 3), (1e8, 1)])
def test_offset_does_not_turn_the_cvar_into_the_mean(spoc, offset, ranks):
    summary = spoc.solve({"Equation/Dirichlet": f"all: {offset}"}, ROOT / "prm/risk-averse.prm",
                         ranks=ranks).summary
    assert summary["control_l2"] == pytest.approx(2.405414, rel=1e-6)


@pytest.mark.parametrize("offset", [300, 1e8])
def test_offset_leaves_a_semilinear_control(spoc, offset):
    def control_size(shift):
        return spoc.solve({
            "Mesh/Refinements": 4, "Equation/Nonlinearity": f"20 * (y - {shift})^3",
            "Equation/Dirichlet": f"all: {shift}", "Objective/L2 weight": 1e-3,
            "Objective/Desired state": f"{shift} + sin(3*x)*y"}).summary["control_l2"]

    assert control_size(offset) == pytest.approx(control_size(0), rel=1e-5)


@pytest.mark.parametrize("multigrid", ["algebraic", "geometric"])
def test_nearly_singular_equation_is_right_or_makes_no_claim(spoc, poisson, multigrid):
    run = spoc.run(poisson, keys={"Mesh/Refinements": 4, "Equation/Reaction": -19.8027073,
                                  "Objective/Desired state": "x", "Solver/Multigrid": multigrid})
    assert run.status in (0, 3)
    if run.status == 0:
        assert run.summary["objective"] == pytest.approx(3.2366e16, rel=2e-5)
        assert run.summary["duality_gap"] > 1e-9 * run.summary["objective"]


def test_dual_l1_support_is_that_of_the_mass_product(spoc, poisson):
    run = spoc.solve({"Mesh/Refinements": 5, "Solver/Method": "sgs-abcd", "Solver/Polish": "true"},
                     poisson)
    mesh = meshio.read(run.directory / "solution.vtu")
    order = np.lexsort(mesh.points[:, :2].T)
    control, polished, kind = (mesh.point_data[name][order].reshape(33, 33)
                               for name in ("control", "polished_control", "active_set"))
    mass = (4 * np.eye(33) + np.eye(33, k=1) + np.eye(33, k=-1)) / 6
    is_used = np.pad(abs(mass @ control @ mass)[1:-1, 1:-1] > 1e-3, 1)
    assert run.summary["support"] == pytest.approx(is_used.sum() / 32**2)
    assert np.array_equal(polished != 0, is_used) and np.array_equal(kind != 0, is_used)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_lasso_with_columns_of_very_different_sizes(spoc, seed):
    random = np.random.default_rng(seed)
    years = np.arange(20.0)
    columns = np.column_stack([5e4 + 700 * years, 2e5 + 2e4 * years, 1e-3 * years**2, 1990 + years])
    columns *= 1 + 2e-3 * random.normal(size=columns.shape) * [1, 1, 1, 0]
    response = years + 0.05 * random.normal(size=20)
    np.savetxt(spoc.folder / "d.csv", np.column_stack([response, columns]), delimiter=",")
    # With an orthonormal basis of the columns the problem is well conditioned.
    basis, triangle = np.linalg.qr(columns)
    back = 0.01 * np.linalg.inv(triangle)
    fit = basis.T @ response
    rest = np.sum((response - basis @ fit) ** 2) / 2
    hinges = np.vstack([back, -back]), np.append(back @ fit, -back @ fit)
    best = rest + minimum(np.zeros(4), np.eye(4), hinges)
    summary = spoc.solve({"Problem": "lasso", "Application/Data": "d.csv",
                          "Application/L2 weight": 0}).summary
    assert summary["objective"] == pytest.approx(best, rel=1e-7)


def test_gap_is_never_below_rounding(spoc, poisson):
    summary = spoc.solve({"Mesh/Refinements": 3, "Objective/L1 weight": 10}, poisson).summary
    assert 1e-16 * summary["objective"] < summary["duality_gap"] < 1e-10


def test_large_gap_is_not_converged(spoc):
    """Without weights, bounds this far away leave the gap no way to close."""
    run = run_keys(spoc, {
        "Mesh/Refinements": 3, "Objective/Desired state": 1, "Objective/L2 weight": 0,
        "Control/Lower bound": -1e30, "Control/Upper bound": 1e30})
    assert run.status == 3 and "gap is still large" in run.messages[0]


FEEDBACK = {"Problem": "swift-hohenberg", "Application/L1 weight": 0.4}


@pytest.mark.parametrize("keys, idle", [
    ({**FEEDBACK, "Solver/ssn-pmm/Penalty growth": 3}, "Penalty growth"),
    ({**FEEDBACK, "Mesh/Refinements": 3}, "Mesh/Refinements"),
    ({**FEEDBACK, "Application/Horizon": 3}, "Application/Horizon"),
    ({"Solver/admm/Step length": 1}, "Solver/admm/Step length"),
    ({"Time/End time": 2}, "Time/End time"),
    ({"Mesh/Radius": 2}, "Mesh/Radius"),
    ({"Risk/Level": 0.5}, "Risk/Level"),
    ({"Identification/Seed": 2}, "Identification/Seed"),
    ({"Study/Cycles": 2}, "Study/Cycles")])
def test_key_without_effect_gets_a_note(spoc, keys, idle):
    run = spoc.solve(keys)
    empty, note = run.summary["notes"]
    assert "parameter file is empty" in empty and f"{idle} has no effect" in note
    assert note in run.stdout and note in (run.directory / "report.html").read_text()


def test_key_that_one_step_of_a_sweep_uses_gets_no_note(spoc, poisson):
    run = spoc.solve({"Mesh/Refinements": 2, "Study/Type": "sweep", "Solver/admm/Step length": 1,
                      "Study/Parameter": "Solver/Method", "Study/Values": "ssnal, admm"}, poisson)
    assert run.summary["notes"] == []


def test_interior_point_converges_with_a_state_bound_that_is_never_reached(spoc, poisson):
    keys = {"Mesh/Refinements": 4, "Solver/Method": "interior-point"}
    free = spoc.solve(keys, poisson).summary["objective"]
    bounded = spoc.solve({**keys, "State/Upper bound": 1e3}, poisson).summary["objective"]
    assert bounded == pytest.approx(free, rel=1e-6)
