"""The displacement and stress that follow a state, against formulas, a benchmark and CalculiX."""
import calculix_peer as calculix
import meshio
import numpy as np
import pytest
from conftest import ONE_RANK_AND_LONG_THREE, ROOT
from mesh_tools import gmsh

long = pytest.mark.long
MODULUS, POISSON, EXPANSION = 2e11, 0.3, 1.2e-5
STEEL = {"Problem": "simulation", "Structure/Young modulus": MODULUS,
         "Structure/Poisson ratio": POISSON, "Structure/Expansion": EXPANSION,
         "Structure/Reference state": 300, "Equation/Dirichlet": "all: 310", "Mesh/Refinements": 1}
BAR = {**STEEL, "Mesh/Upper corner": "0.4; 0.1", "Mesh/Subdivisions": "4; 1"}
BEAM = {**STEEL, "Mesh/Dimension": 3, "Mesh/Upper corner": "0.4; 0.1; 0.05",
        "Mesh/Subdivisions": "3; 1; 1"}


def fields(run, name="solution.vtu"):
    result = meshio.read(run.directory / name)
    return result.points, result.point_data


def on_mesh(path, dimension, elements="p2"):
    return {**STEEL, "Mesh/Geometry": "file", "Mesh/File": path, "Mesh/Dimension": dimension,
            "Mesh/Elements": elements, "Mesh/Refinements": 0}


def without_rigid_motion(points, displacement):
    motions = [np.broadcast_to(axis, points.shape) for axis in np.eye(3)]
    motions = np.array([m.ravel() for m in motions + [np.cross(m, points) for m in motions]]).T
    flat = displacement.ravel()
    return flat - motions @ np.linalg.lstsq(motions, flat, rcond=None)[0]


@pytest.mark.parametrize("elements, ranks, keys", [
    ("q1", 1, {}), ("p1", 3, {}), ("p2", 1, {"Solver/Multigrid": "algebraic"}),
    pytest.param("q2", 3, {"Solver/Multigrid": "algebraic"}, marks=long)])
def test_linear_temperature_bends_without_stress(spoc, elements, ranks, keys):
    slope = np.array([5, -20, 100])
    run = spoc.solve({**BEAM, **keys, "Mesh/Elements": elements,
                      "Equation/Dirichlet": "all: 302 + 5*x - 20*y + 100*z"}, ranks=ranks)
    x, found = fields(run)
    exact = EXPANSION * ((2 + x @ slope)[:, None] * x - np.outer((x * x).sum(axis=1) / 2, slope))
    error = without_rigid_motion(x, found["displacement"] - exact)
    assert np.abs(error).max() < 1e-6 * np.abs(exact).max()
    assert run.summary["stress"]["max"] < 1e-6 * MODULUS * EXPANSION * 10


@pytest.mark.parametrize("elements", ["p1", "q1"])
def test_slope_of_a_bent_face(spoc, elements):
    keys = {**BEAM, "Mesh/Elements": elements, "Equation/Dirichlet": "all: 300 + 100 * z",
            "Objective/Field": "slope", "Objective/Boundary": 5, "Objective/Ignore": "tilt"}
    curvature = 100 * EXPANSION
    assert spoc.solve(keys).summary["misfit"] == pytest.approx(
        {"rms": curvature * np.hypot(0.4, 0.1) / 12**0.5, "max": curvature * np.hypot(0.2, 0.05)})
    matched = spoc.solve({**keys, "Objective/Desired state": f"-{curvature}*x; -{curvature}*y; 0"})
    assert matched.summary["misfit"]["max"] < 1e-6 * curvature


@pytest.mark.parametrize("keys, factor, stress", [
    ({"Structure/Plane": "stress"}, 1, 0), ({}, 1 + POISSON, 1)])
def test_free_plane_part_grows_from_its_centre(spoc, keys, factor, stress):
    run = spoc.solve({**BAR, **keys})
    x, found = fields(run)
    exact = factor * EXPANSION * 10 * (x - [0.2, 0.05, 0])
    assert found["displacement"] == pytest.approx(exact, abs=1e-12)
    assert found["stress_tensor"][:, 2] == pytest.approx(-stress * MODULUS * EXPANSION * 10, abs=10)
    assert run.summary["displacement"]["max"] == pytest.approx(np.hypot(*exact.max(axis=0)[:2]))


def test_cylinder_between_walls(spoc):
    run = spoc.solve({**BAR, "Mesh/Coordinates": "axisymmetric",
                      "Equation/Dirichlet": "top: 310", "Structure/Fixed": "bottom, top: z"})
    x, found = fields(run)
    assert found["displacement"][:, 0] == pytest.approx((1 + POISSON) * EXPANSION * 10 * x[:, 0],
                                                        abs=1e-12)
    assert found["stress"] == pytest.approx(MODULUS * EXPANSION * 10, rel=1e-6)


STRIP = """
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 0.1, 0.001}; Rectangle(2) = {0, 0.001, 0, 0.1, 0.002};
%s
Physical Surface("brass") = {1}; Physical Surface("steel") = {2};
Mesh.MeshSizeMax = 0.001;
"""
JOINED = "BooleanFragments{Surface{1, 2}; Delete;}{}"
GLUED = """Physical Curve("below") = {3}; Physical Curve("above") = {5};
Transfinite Curve{5} = 138;"""


@pytest.mark.parametrize("keys, ranks", [
    ({}, 1), ({"Equation/Contact": "below / above: bonded"}, 3),
    pytest.param({"Equation/Contact": "above / below: 5", "Mesh/Elements": "p2"}, 1, marks=long)])
def test_bimetal_strip_has_timoshenkos_curvature(spoc, keys, ranks):
    joint = GLUED if keys else JOINED
    run = spoc.solve({**on_mesh(gmsh(spoc, STRIP % joint), 2, "p1"), "Structure/Plane": "stress",
                      "Material brass/Young modulus": 1e11, "Material brass/Poisson ratio": 0.35,
                      "Material brass/Expansion": 1.9e-5, **keys}, ranks=ranks)
    x, found = fields(run)
    m, n, height = 0.5, 0.5, 0.003
    curvature = 6 * (1.9e-5 - EXPANSION) * 10 * (1 + m)**2 / (
        height * (3 * (1 + m)**2 + (1 + m * n) * (m * m + 1 / (m * n))))
    inner = (x[:, 1] < 1e-9) & (np.abs(x[:, 0] - 0.05) < 0.035)
    assert 2 * np.polyfit(x[inner, 0], found["displacement"][inner, 1], 2)[0] == pytest.approx(
        curvature, rel=1e-5)
    assert any("as bonded" in note for note in run.summary["notes"]) == ("Mesh/Elements" in keys)


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_nafems_le11(spoc, ranks):
    x, found = fields(spoc.solve({}, ROOT / "prm/heat-benchmarks/nafems-le11.prm", ranks=ranks))
    corner = np.linalg.norm(x - [1, 0, 0], axis=1).argmin()
    assert found["stress_tensor"][corner, 1] == pytest.approx(-105e6, rel=0.02)


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_mirror_simulation(spoc, ranks):
    summary = spoc.solve({}, ROOT / "prm/parts/mirror-simulation.prm", ranks=ranks).summary
    assert summary["state"]["max"] == pytest.approx(300.6090777, abs=1e-5)
    assert summary["displacement"]["max"] == pytest.approx(1.82849031e-6, rel=1e-6)


RING = """
SetFactory("OpenCASCADE");
Disk(1) = {3, 2, 0, 0.2}; Disk(2) = {3, 2, 0, 0.1};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
bore() = Curve In BoundingBox{2.89, 1.89, -1, 3.11, 2.11, 1}; rim() = Curve{:}; rim() -= bore();
Physical Surface("ring") = {3}; Physical Curve("bore") = bore(); Physical Curve("rim") = rim();
Mesh.MeshSizeMax = 0.02; Mesh.ElementOrder = 2;
"""


@pytest.mark.parametrize("elements, fixed, tolerance", [
    ("p2", "none", 1e-3), ("p2", "rim: normal", 1e-3), ("p1", "rim: normal", 3e-2)])
def test_pressure_in_a_ring_follows_lame(spoc, elements, fixed, tolerance):
    run = spoc.solve({**on_mesh(gmsh(spoc, RING), 2, elements), "Structure/Plane": "stress",
                      "Structure/Reference state": 310, "Structure/Pressure": "bore: 1e6",
                      "Structure/Fixed": fixed}, ranks=3 if elements == "p1" else 1)
    x, found = fields(run)

    def radial_stress(r):
        return MODULUS * np.array([1 / (1 - POISSON), -1 / ((1 + POISSON) * r * r)])

    # u = a r + b / r
    at_rim = radial_stress(0.2) if fixed == "none" else [0.2, 1 / 0.2]
    a, b = np.linalg.solve([radial_stress(0.1), at_rim], [-1e6, 0])
    x -= [3, 2, 0]
    exact = (a + b / (x * x).sum(axis=1))[:, None] * x
    assert np.abs(found["displacement"] - exact).max() < tolerance * np.abs(exact).max()
    assert any("1 rigid motion" in note for note in run.summary["notes"]) == (fixed != "none")


@pytest.mark.parametrize("elements", ["q1", "p1"])
def test_weight_and_pressure_in_time(spoc, elements):
    run = spoc.solve({**BEAM, "Mesh/Elements": elements, "Time/Steps": 2, "Time/Initial state": 310,
                      "Time/Scheme": "second-order", "Structure/Reference state": 310,
                      "Structure/Poisson ratio": 0, "Structure/Density": 8000,
                      "Structure/Gravity": "-10; 0; 0", "Structure/Pressure": "right: 1e4 * t",
                      "Structure/Fixed": "left: normal"})
    for step, time in ((1, 0.5), (2, 1)):
        x, found = fields(run, f"solution-{step:04}.vtu")
        x = x[:, 0]
        exact = -(1e4 * time * x + 8e4 * (0.4 * x - x * x / 2)) / MODULUS
        assert found["displacement"][:, 0] == pytest.approx(exact, abs=1e-13)
        assert found["stress_tensor"][:, 0] == pytest.approx(-1e4 * time - 8e4 * (0.4 - x), abs=0.1)


def test_each_loose_piece_loses_its_own_rigid_motion(spoc):
    two = STRIP % 'Translate{0, 0.01, 0}{Surface{2};} Physical Curve("end") = {4};'
    run = spoc.solve({**on_mesh(gmsh(spoc, two), 2, "p1"), "Structure/Plane": "stress",
                      "Structure/Fixed": "end: x"}, ranks=3)
    x, found = fields(run)
    centres = np.where(x[:, 1:2] > 0.005, [0.05, 0.012, 0], [0, 0.0005, 0])
    assert found["displacement"] == pytest.approx(EXPANSION * 10 * (x - centres), abs=1e-10)


def test_thin_wafer_bows(spoc):
    summary = spoc.solve({**BEAM, "Mesh/Upper corner": "0.3; 0.3; 8e-4", "Mesh/Refinements": 0,
                          "Mesh/Subdivisions": "8; 8; 1",
                          "Equation/Dirichlet": "all: 300 + 1000 * (z - 4e-4)"}).summary
    assert summary["displacement"]["max"] == pytest.approx(EXPANSION * 1000 * 0.015, rel=1e-4)


BRACKET = """
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 0.1, 0.04, 0.01}; Box(2) = {0.06, 0, 0.01, 0.04, 0.04, 0.02};
Cylinder(3) = {0.03, 0.02, -1, 0, 0, 2, 0.008};
BooleanDifference(4) = {Volume{1}; Delete;}{Volume{3}; Delete;};
BooleanFragments{Volume{2, 4}; Delete;}{}
e = 1e-6;
Physical Volume("arm") = {4}; Physical Volume("block") = {2};
Physical Surface("root") = Surface In BoundingBox{-e, -e, -e, e, 1, 1};
Physical Surface("side") = Surface In BoundingBox{-e, -e, -e, 1, e, 1};
Physical Surface("lid") = Surface In BoundingBox{-e, -e, 0.03 - e, 1, 1, 1};
Mesh.MeshSizeMax = 0.005;
"""


@long
def test_bracket_agrees_with_calculix(spoc):
    run = spoc.solve({**on_mesh(gmsh(spoc, BRACKET, "-order", "2"), 3),
                      "Equation/Dirichlet": "root: 300; lid: 350", "Structure/Density": 7800,
                      "Structure/Gravity": "0; 0; -5000", "Structure/Fixed": "root; side: y",
                      "Material block/Young modulus": 7e10, "Material block/Expansion": 2.3e-5,
                      "Material block/Density": 2700}, ranks=3)
    ours = meshio.read(run.directory / "solution.vtu")
    x = ours.points
    is_block = x[ours.cells_dict["tetra10"]].mean(axis=1)[:, 2] > 0.01
    theirs = calculix.solve(
        spoc.folder, ours, [calculix.Material(~is_block, MODULUS, POISSON, EXPANSION, 7800),
                            calculix.Material(is_block, 7e10, POISSON, 2.3e-5, 2700)],
        [calculix.Support(x[:, 0] < 1e-9), calculix.Support(x[:, 1] < 1e-9, 2, 2)], 300, 5000)
    displacement, stress = theirs.displacement, theirs.stress
    error = np.abs(ours.point_data["displacement"] - displacement).max()
    assert error < 1e-3 * np.abs(displacement).max()
    # Where the materials meet, CalculiX takes the mean of both.
    apart = np.abs(x[:, 2] - 0.01) > 1e-9
    errors = np.abs(ours.point_data["stress_tensor"] - stress)[apart]
    assert errors.mean() < 0.03 * np.abs(stress[apart]).mean()


@long
@pytest.mark.parametrize("multigrid", ["geometric", "algebraic"])
def test_iterations_hardly_grow_with_the_mesh(spoc, multigrid):
    counts = [spoc.solve({**BEAM, "Mesh/Elements": "p1", "Mesh/Refinements": refinements,
                          "Mesh/Subdivisions": "4; 1; 1", "Structure/Fixed": "left",
                          "Solver/Multigrid": multigrid}).summary["displacement"]["iterations"]
              for refinements in (2, 3)]
    assert counts[1] <= 4 / 3 * counts[0] and counts[1] < 40


def test_density_cases_and_sweeps_have_their_own_displacement(spoc):
    keys = {**BAR, "Structure/Plane": "stress", "Constants": "a=1", "Structure/Fixed": "left: x",
            "Structure/Expansion": "a * 1e-5"}
    one = spoc.solve(keys).summary["displacement"]["max"]
    cases = spoc.solve({**keys, "Case soft/Constants": "a=1", "Case hard/Constants": "a=3"}).summary
    assert cases["displacement"]["max"] == pytest.approx(3 * one)
    assert cases["displacement"]["max_case"] == "hard"
    swept = spoc.solve({**keys, "Study/Type": "sweep", "Study/Parameter": "Constants/a",
                        "Study/Values": "1, 2"}).summary
    assert swept["displacement"]["max"] == pytest.approx(2 * one)
    kept = spoc.solve({**keys, "Problem": "pde", "Objective/Desired state": 310}).summary
    assert kept["displacement"]["max"] == pytest.approx(one) and kept["method"] == "ssnal"


@pytest.mark.parametrize("keys, fragments", [
    ({"Structure/Poisson ratio": 0.5}, ["Poisson ratio", "below 0.5"]),
    ({"Structure/Poisson ratio": "0.3 + x"}, ["Poisson ratio", "below 0.5"]),
    ({"Structure/Young modulus": ""}, ["needs Structure/Young modulus"]),
    ({"Structure/Young modulus": -1}, ["> 0"]),
    ({"Structure/Fixed": "left; left: x"}, ["contradict", "'left'"]),
    ({"Structure/Fixed": "none; left"}, ["contradicts"]),
    ({"Structure/Fixed": "left: z"}, ["'z' is no direction"]),
    ({"Structure/Fixed": "lift"}, ["no boundary 'lift'"]),
    ({"Structure/Pressure": "top: 1"}, ["not balanced"]),
    ({"Structure/Pressure": "top: x; bottom: 0.4 - x"}, ["not balanced"]),
    ({"Structure/Gravity": "0; -9.81", "Structure/Density": 1, "Structure/Fixed": "left: x"},
     ["Structure/Gravity", "not balanced"]),
    ({"Structure/Gravity": "0; -9.81"}, ["needs Structure/Density"]),
    ({"Objective/Field": "slope"}, ["needs Objective/Boundary"]),
    ({"Objective/Field": "displacement", "Objective/Desired state": 1}, ["2 components"]),
    ({"Mesh/Periodic": "left: right"}, ["with a Structure"])])
def test_bad_structures_are_named(spoc, keys, fragments):
    spoc.run(spoc.write("empty.prm", ""), keys={**BAR, **keys}).expect_bad_input(*fragments)


def test_material_without_modulus_is_named(spoc):
    keys = {**on_mesh(gmsh(spoc, STRIP % JOINED), 2), "Structure/Young modulus": "",
            "Material brass/Young modulus": 1e11}
    spoc.run(spoc.write("empty.prm", ""), keys=keys, ranks=3).expect_bad_input(
        "Young modulus is missing for the cells of 'steel'")


def test_parts_that_share_a_point_are_a_mechanism(spoc):
    hinge = """SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1};
    Rectangle(2) = {1, 1, 0, 1, 1}; BooleanFragments{Surface{1, 2}; Delete;}{}"""
    run = spoc.run(spoc.write("empty.prm", ""), keys=on_mesh(gmsh(spoc, hinge), 2))
    assert run.status == 1 and "can move without strain" in run.stderr
