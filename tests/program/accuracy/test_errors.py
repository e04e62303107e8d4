"""Estimates and bounds, against optima that are known in closed form."""
import numpy as np
import pytest
from mesh_tools import GROUPS, SQUARE, from_file, gmsh

BOUNDS = {"Accuracy/Bounds": "true"}


def sine_problem(alpha, dimension=2):
    """The target is an eigenfunction."""
    stiffness = alpha * (dimension * np.pi**2) ** 2
    keys = {
        "Mesh/Dimension": dimension,
        "Objective/L2 weight": alpha,
        "Objective/Desired state": "*".join(f"sin(pi*{x})" for x in "xyz"[:dimension]),
    }
    return keys, stiffness / (1 + stiffness) / 2 ** (dimension + 1)


def sparse_problem(alpha, beta, bound, waves=2, diffusion=1.0, reaction=0.0):
    """With y = 0, the adjoint p gives u, the source -u, and the target L p."""
    p = f"0.05*sin({waves}*pi*x)*sin(pi*y)"
    size = (
        f"min({bound}, max(abs({p}) - {beta}, 0) / {alpha})"
        if alpha
        else (f"{bound}*(abs({p}) > {beta})")
    )
    factor = diffusion * (waves**2 + 1) * np.pi**2 + reaction
    keys = {
        "Objective/L2 weight": alpha,
        "Objective/L1 weight": beta,
        "Control/Upper bound": bound,
        "Control/Lower bound": -bound,
        "Equation/Source": f"-sign({p})*{size}",
        "Objective/Desired state": f"{factor}*{p}",
        "Equation/Diffusion": diffusion,
        "Equation/Reaction": reaction,
    }
    x = (np.arange(2000) + 0.5) / 2000
    excess = np.maximum(
        0.05 * np.abs(np.outer(np.sin(waves * np.pi * x), np.sin(np.pi * x))) - beta, 0
    )
    u = np.minimum(bound, excess / alpha) if alpha else bound * (excess > 0)
    return keys, (0.05 * factor) ** 2 / 8 + np.mean(alpha / 2 * u**2 + beta * u)


def width(spoc, keys, optimum, **options):
    bounds = spoc.solve({**keys, **BOUNDS}, **options).summary["optimum"]
    assert bounds["lower"] <= optimum <= bounds["upper"], keys
    return bounds["upper"] - bounds["lower"]


@pytest.mark.parametrize(
    "dimension, elements, ranks",
    [
        (2, "q1", 1),
        (2, "p1", 3),
        pytest.param(3, "q1", 3, marks=pytest.mark.long),
        pytest.param(3, "p1", 1, marks=pytest.mark.long),
    ],
)
def test_bounds_hold_and_narrow_with_order_2(spoc, dimension, elements, ranks):
    keys, optimum = sine_problem(1e-3, dimension)
    coarse, fine = (
        width(
            spoc,
            {**keys, "Mesh/Elements": elements, "Mesh/Refinements": count},
            optimum,
            ranks=ranks,
        )
        for count in (6 - dimension, 7 - dimension)
    )
    assert coarse > 3.5 * fine


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(k, marks=pytest.mark.long) for k in range(4, 30))]
)
def test_bounds_hold_for_random_sparse_problems(spoc, seed):
    random = np.random.default_rng(seed)
    keys, optimum = sparse_problem(
        [1e-2, 1e-4, 1e-6, 0][seed % 4],
        random.uniform(0.002, 0.04),
        random.uniform(0.5, 5),
        random.integers(1, 4),
        10 ** random.uniform(-1, 0.5),
        random.choice([0, 20]),
    )
    width(
        spoc,
        {
            **keys,
            "Mesh/Refinements": random.integers(3, 7),
            "Mesh/Elements": random.choice(["q1", "p1"]),
        },
        optimum,
    )


@pytest.mark.long
@pytest.mark.parametrize("elements, ranks", [("q1", 3), ("p1", 1)])
def test_bounds_with_materials_regions_and_flux_boundaries(spoc, elements, ranks):
    """Nothing depends on y, so a very fine interval gives the optimum."""
    keys = {
        "Equation/Robin": "left: 3",
        "Equation/Ambient": "left: 300",
        "Equation/Source": 1,
        "Objective/Desired state": "301 + x",
        "Objective/Region": "x > 0.5",
        "Control/Region": "x < 0.5",
        "Control/Region edge": "free",
        "Objective/L2 weight": 1e-2,
        "Objective/L1 weight": 1e-2,
        "Equation/Dirichlet": "none",
    }
    optimum = spoc.solve(
        {
            **keys,
            "Mesh/Dimension": 1,
            "Mesh/Refinements": 12,
            "Equation/Diffusion": "x > 0.5 ? 10 : 1",
        }
    ).summary["objective"]
    keys = from_file(
        gmsh(spoc, SQUARE + GROUPS),
        keys,
        **{"Mesh/Elements": elements, "Material east/Diffusion": 10, "Mesh/Refinements": 3},
    )
    assert width(spoc, keys, optimum, ranks=ranks) < 0.05 * optimum


def test_no_bound_is_given_without_a_guarantee(spoc):
    run = spoc.solve({**sine_problem(1e-3)[0], **BOUNDS, "Equation/Wind": "1; 0"})
    assert run.summary.get("optimum") is None and "wind" in run.stdout


@pytest.mark.parametrize(
    "problem", [sine_problem(1e-2), sine_problem(1e-4), sparse_problem(1e-2, 0.01, 2)]
)
def test_the_estimate_is_within_a_factor_of_3(spoc, problem):
    keys, optimum = problem
    for more in [{}, {"Accuracy/Estimate": "refinement"}]:
        summary = spoc.solve({**keys, **more, "Mesh/Refinements": 6}).summary
        assert (
            1 / 3
            < summary["discretization_error"]["objective"] / abs(summary["objective"] - optimum)
            < 3
        )


def test_the_estimate_sees_order_1_where_the_target_jumps(spoc):
    """A large L2 weight leaves the control at 0, and the optimum at half the area."""
    summary = spoc.solve(
        {"Objective/Desired state": "x < 0.5", "Objective/L2 weight": 1e6, "Mesh/Refinements": 6}
    ).summary
    assert summary["discretization_error"]["objective"] == pytest.approx(
        abs(summary["objective"] - 0.25), rel=0.2
    )


def test_errors_of_space_and_time_are_told_apart(spoc):
    keys = {
        "Mesh/Dimension": 1,
        "Objective/Desired state": "sin(pi*x)*sin(3*t)",
        "Objective/L2 weight": 1e-3,
    }

    def run(refinements, steps):
        return spoc.solve({**keys, "Mesh/Refinements": refinements, "Time/Steps": steps}).summary

    base = run(5, 32)
    for part, finer in {"space": run(9, 32), "time": run(5, 1024)}.items():
        assert (
            1 / 3
            < base["discretization_error"][part]["objective"]
            / abs(base["objective"] - finer["objective"])
            < 3
        )


def test_an_imported_mesh_says_how_to_get_an_estimate(spoc):
    run = spoc.solve(
        from_file(gmsh(spoc, SQUARE), sine_problem(1e-3)[0], **{"Mesh/Refinements": 0})
    )
    assert run.summary["discretization_error"] is None and "Accuracy/Estimate" in run.stdout


def test_a_tolerance_on_the_l_shape_takes_few_nodes(spoc):
    keys = {"Study/Tolerance": 1e-4, "Study/Cycles": 20, "Output/Fields": "none"}
    adaptive, uniform = (
        spoc.solve({**keys, "Study/Type": kind}, spoc.root / "prm/adaptive-l-shape.prm").summary
        for kind in ("adaptive", "refinement")
    )
    assert adaptive["objective"] == pytest.approx(uniform["objective"], rel=2e-4)
    assert adaptive["discretization_error"]["objective"] < 1e-4 * adaptive["objective"]
    assert 5 * adaptive["nodes"] < uniform["nodes"]


@pytest.mark.long
def test_integrated_data_converge_where_they_jump(spoc):
    runs = spoc.solve(
        {
            "Objective/Data": "integrated",
            "Mesh/Refinements": 3,
            "Time/Steps": 16,
            "Accuracy/Estimate": "none",
            "Study/Type": "refinement",
            "Study/Refine": "space",
            "Study/Cycles": 3,
        },
        spoc.root / "prm/thesis/example-6.2-i.prm",
    ).summary["runs"]
    errors = [run["errors"]["control"] for run in runs]
    assert errors[0] > 1.4 * errors[1] > 2 * errors[2]
