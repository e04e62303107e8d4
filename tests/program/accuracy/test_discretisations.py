"""The second-order scheme, control of boundary values, and periodic boundaries."""
import meshio
import numpy as np
import pytest
from mesh_tools import gmsh, objective

SECOND_ORDER = {
    "Mesh/Dimension": 1,
    "Mesh/Refinements": 4,
    "Time/Scheme": "second-order",
    "Objective/L2 weight": 1e-2,
    "Objective/Desired state": "sin(pi*x)*sin(3*t)",
    "Equation/Diffusion": 0.1,
    "Time/Initial state": "sin(pi*x)",
}


def order(values):
    return np.log2(abs((values[0] - values[1]) / (values[1] - values[2])))


@pytest.mark.parametrize(
    "keys, ranks",
    [
        ({}, 1),
        ({"Equation/Diffusion": "0.1 + 0.1*t", "Equation/Dirichlet": "all: t^2"}, 1),
        pytest.param({}, 3, marks=pytest.mark.long),
        ({"Objective/Observation time": "final"}, 1),
    ],
)
def test_second_order_in_time(spoc, keys, ranks):
    runs = [
        spoc.solve(
            {**SECOND_ORDER, **keys, "Time/Steps": steps, "Solver/Tolerance": 1e-9}, ranks=ranks
        ).summary
        for steps in (16, 32, 64)
    ]
    assert order([run["objective"] for run in runs]) > 1.8
    rates = [run["iterations"]["krylov"] / run["iterations"]["newton"] for run in runs]
    assert rates[2] < rates[0] + 4


def test_second_order_has_its_exact_adjoint_and_damps_stiff_modes(spoc):
    keys = {**SECOND_ORDER, "Time/Steps": 5, "Equation/Wind": 1}
    assert spoc.run(spoc.write("empty.prm", ""), "--taylor-test", keys=keys).status == 0
    run = spoc.solve(
        {
            "Problem": "simulation",
            "Time/Scheme": "second-order",
            "Time/Steps": 2,
            "Mesh/Dimension": 1,
            "Equation/Diffusion": 1e3,
            "Time/Initial state": 1,
        }
    )
    assert abs(meshio.read(run.directory / "solution-0002.vtu").point_data["state"]).max() < 1e-5


def test_second_order_with_sensors_and_the_balance(spoc):
    """Without losses, the state is the integral of the source."""
    spoc.write("sensors.csv", "x,t,value\n0.5,0.5,0\n0.25,1,0\n")
    run = spoc.solve(
        {
            "Problem": "simulation",
            "Time/Scheme": "second-order",
            "Time/Steps": 4,
            "Mesh/Dimension": 1,
            "Equation/Dirichlet": "none",
            "Equation/Source": "2*t",
            "Objective/Sensors": "sensors.csv",
        }
    )
    assert run.summary["objective"] == pytest.approx((0.25**2 + 1) / 2)
    assert meshio.read(run.directory / "solution-0004.vtu").point_data["state"] == pytest.approx(1)
    assert run.summary["balance"]["stored"] == pytest.approx(-run.summary["balance"]["source"])


@pytest.mark.long
@pytest.mark.parametrize("elements, ranks", [("q1", 1), ("p1", 3)])
def test_control_of_boundary_values(spoc, elements, ranks):
    """With u = c sin(pi y) on the right, the state is c times the target."""
    alpha = 0.1
    size = (np.sinh(2 * np.pi) / (4 * np.pi) - 0.5) / np.sinh(np.pi) ** 2
    keys = {
        "Control/Boundary": "right",
        "Control/Boundary kind": "value",
        "Mesh/Elements": elements,
        "Objective/Desired state": "sinh(pi*x)/sinh(pi)*sin(pi*y)",
        "Objective/L2 weight": alpha,
    }
    errors = [
        objective(spoc, {**keys, "Mesh/Refinements": count}, ranks=ranks)
        - alpha * size / (alpha + size) / 4
        for count in (4, 5)
    ]
    assert errors[0] / errors[1] > 3.5


WAVE = {
    "Objective/Desired state": "sin(2*pi*x + 1)*cos(2*pi*y)",
    "Equation/Reaction": 1,
    "Objective/L2 weight": 1e-4,
}
STIFFNESS = 1e-4 * (8 * np.pi**2 + 1) ** 2
PERIODIC_SQUARE = """SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1};
Periodic Curve{2} = {4} Translate{1, 0, 0}; Periodic Curve{3} = {1} Translate{0, 1, 0};
Mesh.MeshSizeMax = 0.12;"""


@pytest.mark.long
@pytest.mark.parametrize(
    "form, elements, ranks",
    [("box", "q1", 3), ("box", "p1", 1), ("msh41", "p1", 3), ("msh22", "q1", 1)],
)
def test_periodic_boundaries(spoc, form, elements, ranks):
    mesh, first = {"Mesh/Periodic": "left: right; bottom: top"}, 4
    if form != "box":
        mesh, first = {
            "Mesh/Geometry": "file",
            "Mesh/File": gmsh(spoc, PERIODIC_SQUARE, "-format", form),
        }, 1
    runs = [
        spoc.solve(
            {**WAVE, **mesh, "Mesh/Elements": elements, "Mesh/Refinements": count},
            ranks=ranks,
            output=str(count),
        )
        for count in (first, first + 1)
    ]
    coarse, fine = (run.summary["objective"] - STIFFNESS / (1 + STIFFNESS) / 8 for run in runs)
    assert coarse / fine > 3.5
    fields = meshio.read(runs[1].directory / "solution.vtu")
    x, y, _ = fields.points.T
    assert (x.min(), x.max()) == (0, 1)
    assert fields.point_data["state"] == pytest.approx(
        np.sin(2 * np.pi * x + 1) * np.cos(2 * np.pi * y) / (1 + STIFFNESS), abs=0.02
    )
