"""Bounds and estimates are about the problem as written, also where the mesh does not follow it."""
import numpy as np
import pytest
from test_errors import BOUNDS, sine_problem, width

STRIP = {"Equation/Dirichlet": "left: 0", "Objective/Desired state": 1}
# So large a weight leaves the control at 0, and the optimum at half the squared norm of the target.
NO_CONTROL = {"Objective/L1 weight": 100, "Mesh/Refinements": 4}


@pytest.mark.parametrize("region, elements, ranks", [
    ({"Objective/Region": "x > 0.7"}, "q1", 1),
    ({"Control/Region": "x < 0.3", "Control/Region edge": "free"}, "p1", 3)])
def test_regions_that_cut_cells(spoc, region, elements, ranks):
    """Nothing depends on y, so an interval whose nodes follow the region gives the optimum."""
    optimum = spoc.solve({**STRIP, **region, "Mesh/Dimension": 1, "Mesh/Subdivisions": 10,
                          "Mesh/Refinements": 8}).summary["objective"]
    summary = spoc.solve({**STRIP, **region, **BOUNDS, "Mesh/Elements": elements,
                          "Mesh/Refinements": 5}, ranks=ranks).summary
    assert 0.6 * optimum < summary["optimum"]["lower"] <= optimum
    assert optimum <= summary["optimum"]["upper"] < 1.4 * optimum
    assert summary["discretization_error"]["objective"] > 0.7 * abs(summary["objective"] - optimum)


def test_an_adaptive_study_follows_the_edge_of_a_region(spoc):
    summary = spoc.solve({**NO_CONTROL, "Objective/Desired state": 1, "Objective/Region": "x > 0.7",
                          "Mesh/Refinements": 2, "Study/Type": "adaptive",
                          "Study/Tolerance": 5e-3}).summary
    assert summary["objective"] == pytest.approx(0.15, rel=5e-3)


@pytest.mark.parametrize("target, optimum, share", [
    ("sin(8*pi*x) * sin(8*pi*y)", 0.125, 0.5),
    ("sin(16*pi*x)", 0.25, 0.5),
    ("(x - 0.43)^2 + (y - 0.43)^2 < 0.01^2 ? 100 : 0", np.pi / 2, 1.5),
    ("10 * exp(-((x - 0.41)^2 + (y - 0.6)^2) / 4e-6)", np.pi * 1e-4, 1),
    ("file(spike.csv)", 0.004 / 3, 1.5)], ids=range(5))
def test_targets_that_the_quadrature_can_miss(spoc, target, optimum, share):
    spoc.write("spike.csv", "x,y,value\n" + "".join(
        f"{x},{y},{int(x == 0.414)}\n" for x in (0, 0.41, 0.414, 0.418, 1) for y in (0, 1)))
    keys = {**NO_CONTROL, **BOUNDS, "Objective/Desired state": target}
    summary = spoc.solve(keys).summary
    bounds, error = summary["optimum"], summary["discretization_error"]
    assert bounds["lower"] <= optimum <= bounds["upper"] < (1 + 2 * share) * optimum
    if error is None:
        assert "the mesh misses" in summary["warnings"][0]
    else:
        assert error["objective"] > abs(summary["objective"] - optimum) / 3


def test_a_source_that_the_quadrature_can_miss(spoc):
    """In 1D a unit of heat at a gives the state x (1 - a), and a (1 - x)."""
    keys = {**NO_CONTROL, "Mesh/Dimension": 1, "Equation/Source": "abs(x - 0.4) < 5e-5 ? 1e4 : 0"}
    optimum = (0.4 * 0.6)**2 / 6
    coarse, fine = (width(spoc, {**keys, "Mesh/Refinements": count}, optimum) for count in (4, 9))
    assert fine < 0.2 * optimum < coarse


def test_derived_data_and_smooth_coefficients_keep_their_bounds(spoc):
    """With y = 0, the target is 2 pi^2 p."""
    keys = {"Exact solution/Derive data": "true", "Exact solution/State": "0*x",
            "Exact solution/Adjoint": "sin(pi*x)*sin(pi*y)", "Objective/L2 weight": 0.5}
    optimum = np.pi**4 / 2 + 0.25
    assert width(spoc, {**keys, "Mesh/Refinements": 5}, optimum) < 1e-2 * optimum
    keys = {**sine_problem(1e-2, 1)[0], "Equation/Diffusion": "2 + sin(5*x)",
            "Equation/Reaction": "exp(x)"}
    optimum = spoc.solve({**keys, "Mesh/Refinements": 13}).summary["objective"]
    assert width(spoc, {**keys, "Mesh/Refinements": 5}, optimum) < 1e-2 * optimum


@pytest.mark.parametrize("keys, reason", [
    ({"Objective/Desired state": "file(cloud.csv)"}, "known only where it is sampled"),
    ({"Equation/Diffusion": "abs(x - 0.37) < 1e-4 ? 1e-6 : 1"}, "inside a cell"),
    ({"Control/Upper bound": "abs(x - 0.37) < 1e-4 ? 1e6 : 0"}, "may jump"),
    ({"Objective/Desired state": "1 / hypot(x - 0.37, y - 0.37)^0.5"}, "may be infinite")],
    ids=range(4))
def test_data_without_a_bound_get_no_guarantee(spoc, keys, reason):
    points = np.random.default_rng(0).uniform(-0.1, 1.1, (200, 2))
    spoc.write("cloud.csv", "x,y,value\n" + "".join(f"{x},{y},{x}\n" for x, y in points))
    run = spoc.solve({**STRIP, **BOUNDS, "Mesh/Refinements": 3, **keys})
    assert run.summary["optimum"] is None and "no guarantee" in run.stdout and reason in run.stdout


def test_the_error_of_a_boundary_control_is_taken_over_its_boundary(spoc):
    """With y = 0 and u = p / alpha on the top, the flux g cancels u."""
    adjoint = "0.01*cos(pi*x)*cos(pi*y)"
    runs = spoc.solve({
        "Study/Type": "refinement", "Study/Cycles": 2, "Mesh/Refinements": 3,
        "Control/Boundary": "top", "Equation/Dirichlet": "none", "Equation/Reaction": 1,
        "Equation/Neumann": "top: cos(pi*x)", "Objective/Desired state": f"(1 + 2*pi^2)*{adjoint}",
        "Exact solution/Control": "-cos(pi*x)"}).summary["runs"]
    assert runs[1]["orders"]["control"] == pytest.approx(2, abs=0.15)
