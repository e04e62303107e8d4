"""Each modelling feature against the dense model."""
import meshio
import numpy as np
import pytest
from dense_model import DenseModel, constant

BASE_KEYS = {"Mesh/Refinements": 2, "Objective/Desired state": "sin(3*x) * (1 + y + t) - 0.6",
             "Objective/L2 weight": 1e-3, "Objective/L1 weight": 4e-3,
             "Control/Lower bound": -3, "Control/Upper bound": "6 + x"}
BASE_MODEL = dict(target=lambda x, y, t: np.sin(3 * x) * (1 + y + t) - 0.6, alpha=1e-3,
                  beta=constant(4e-3), lower=constant(-3), upper=lambda x, y, t: 6 + x)

FEATURES = {
    "convection": (
        {"Equation/Wind": "1 + t; x - y", "Equation/Diffusion": "0.02 * (1 + x + t)",
         "Equation/Reaction": "y", "Equation/Source": "x * (1 - t)",
         "Equation/Dirichlet": "left: y * (1 + t)", "Time/Initial state": "x * y"},
        dict(wind=lambda x, y, t: (1 + t, x - y), diffusion=lambda x, y, t: 0.02 * (1 + x + t),
             reaction=lambda x, y, t: y, source=lambda x, y, t: x * (1 - t),
             dirichlet={"left": lambda x, y, t: y * (1 + t)}, initial=lambda x, y, t: x * y)),
    "neumann and robin": (
        {"Equation/Neumann": "top: x + t; right: -1", "Equation/Robin": "right: 2 + y * t"},
        dict(dirichlet={"left": constant(0), "bottom": constant(0)},
             neumann={"top": lambda x, y, t: x + t, "right": constant(-1)},
             robin={"right": lambda x, y, t: 2 + y * t})),
    "pure neumann": (
        {"Equation/Dirichlet": "none", "Equation/Reaction": "x > 0.75"},
        dict(dirichlet={}, reaction=lambda x, y, t: x > 0.75)),
    "regions": (
        {"Objective/Region": "y > 0.25", "Control/Region": "0.75 - x", "Control/Lower bound": 1},
        dict(observed=lambda x, y, t: y - 0.25, controlled=lambda x, y, t: 0.75 - x,
             lower=constant(1))),
    "boundary control": (
        {"Control/Boundary": "top, right", "Equation/Robin": "top: 3"},
        dict(dirichlet={"left": constant(0), "bottom": constant(0)},
             control_sides=["top", "right"], robin={"top": constant(3)})),
    "state bounds": (
        {"State/Upper bound": "0.1 + 0.1 * x", "State/Lower bound": -0.01},
        dict(state_upper=lambda x, y, t: 0.1 + 0.1 * x, state_lower=constant(-0.01))),
    "varying l1 weight": (
        {"Objective/L1 weight": "0.06 * x * y"}, dict(beta=lambda x, y, t: 0.06 * x * y)),
}
IN_TIME = {
    "final time": ({"Objective/Observation time": "final"}, dict(final_only=True)),
    "directional": (
        {"Objective/Sparsity": "directional", "Objective/L1 weight": 0.03},
        dict(directional=True, beta=constant(0.03))),
    "directional without zero": (
        {"Objective/Sparsity": "directional", "Objective/L1 weight": 0.03, "Solver/Method": "abcd",
         "Control/Lower bound": "t - 0.5"},
        dict(directional=True, beta=constant(0.03), lower=lambda x, y, t: t - 0.5 + 0 * x)),
}
TRIALS = [(name, steps) for name in FEATURES for steps in (0, 3)] + [(name, 3) for name in IN_TIME]


@pytest.mark.parametrize("name, steps", TRIALS)
def test_feature_matches_the_dense_model(spoc, name, steps):
    keys, options = {**FEATURES, **IN_TIME}[name]
    refinements = 2 if steps else 3
    objective, _ = DenseModel(refinements, steps, **{**BASE_MODEL, **options}).solve()
    keys = {**BASE_KEYS, **keys, "Time/Steps": steps, "Mesh/Refinements": refinements}
    summary = spoc.solve(keys, ranks=3 if steps else 1).summary
    assert summary["objective"] == pytest.approx(objective, rel=2e-6)
    assert summary["duality_gap"] < 1e-5 * objective


def test_directional_sparsity_switches_whole_time_lines(spoc):
    run = spoc.solve({**BASE_KEYS, **IN_TIME["directional"][0], "Time/Steps": 3,
                      "Mesh/Refinements": 4})
    used = [meshio.read(file).point_data["control"] != 0 for file in run.directory.glob("*.vtu")]
    assert len(used) == 3 and 0.1 < used[0].mean() < 0.7
    assert all(np.array_equal(step, used[0]) for step in used)


def test_polishing_solves_on_the_support(spoc):
    model = {**BASE_MODEL, "beta": constant(0.02)}
    _, control = DenseModel(3, **model).solve()
    polished, _ = DenseModel(3, **{**model, "beta": constant(0)}).solve(abs(control) > 1e-4)
    run = spoc.solve({**BASE_KEYS, "Mesh/Refinements": 3, "Objective/L1 weight": 0.02,
                      "Solver/Polish": "true"})
    assert run.summary["polished"]["objective"] == pytest.approx(polished, rel=1e-6)
    assert run.summary["polished"]["objective"] < run.summary["polished"]["objective_before"]
    fields = meshio.read(run.directory / "solution.vtu").point_data
    assert not fields["polished_control"][fields["control"] == 0].any()


@pytest.mark.long
@pytest.mark.parametrize("ranks", [1, 3])
def test_infeasible_state_bounds_are_reported(spoc, poisson, ranks):
    run = spoc.run(poisson, ranks=ranks, keys={
        "Mesh/Refinements": 4, "State/Lower bound": "1 + 8*x*(1 - x)*y*(1 - y)"})
    assert run.status == 3 and "infeasible" in run.messages[0]
    assert run.summary["status"] == "infeasible"
