"""Models that are valid, and that nobody can have meant."""
import numpy as np
import pytest
from mesh_tools import GROUPS, SQUARE, from_file, gmsh

SIMULATION = {"Problem": "simulation", "Mesh/Refinements": 2}
IN_TIME = {**SIMULATION, "Equation/Dirichlet": "none", "Time/Steps": 10, "Time/End time": 10}
TWO_PLATES = """
SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0.2, 0, 1, 0.5};
Physical Surface("base") = {1}; Physical Surface("lug") = {2};
Physical Curve("wall") = {4}; Physical Curve("tip") = {6}; Mesh.MeshSizeMax = 0.3;
"""


def warnings_of(spoc, keys, **options):
    """--check must give the same."""
    warnings = spoc.solve(keys, **options).summary["warnings"]
    checked = spoc.run("empty.prm", "--check", keys=keys)
    assert checked.status == 0 and all(warning in checked.stdout for warning in warnings)
    return " ".join(warnings)


@pytest.mark.parametrize("elements, ranks", [("p1", 3), ("q1", 1)])
def test_pieces_that_share_no_node(spoc, elements, ranks):
    keys = from_file(gmsh(spoc, TWO_PLATES), SIMULATION, **{"Mesh/Elements": elements})
    text = warnings_of(spoc, {**keys, "Equation/Dirichlet": "wall: 9; tip: 0"}, ranks=ranks)
    assert "2 pieces" in text and "'base' (x from 0 to 1," in text and "'lug'" in text
    floating = {**keys, "Equation/Dirichlet": "wall: 9"}
    spoc.run("empty.prm", keys=floating, ranks=ranks).expect_bad_input("singular", "piece 'lug'")
    assert "2 pieces" in warnings_of(spoc, {**floating, "Material lug/Reaction": 1})


def test_defaults_for_forgotten_groups(spoc):
    keys = from_file(gmsh(spoc, SQUARE + GROUPS), SIMULATION, **{
        "Mesh/Elements": "p1", "Equation/Dirichlet": "left: 1", "Material east/Diffusion": 40})
    assert "Diffusion to the remaining cells" in warnings_of(spoc, keys)
    assert warnings_of(spoc, {**keys, "Equation/Diffusion": 1}) == ""


@pytest.mark.parametrize("keys, fragment", [
    ({"Equation/Robin": "top: 5", "Equation/Ambient": "top: 300"}, "'left', 'right', 'bottom' at"),
    ({"Equation/Robin": "top, left: 5", "Equation/Ambient": "top: 20",
      "Equation/Dirichlet": "none"}, "no value for 'left'"),
    ({"Equation/Dirichlet": "all: 300", "Time/Steps": 2}, "Initial state is at its default"),
    ({"Equation/Dirichlet": "left: 900", "Mesh/Upper corner": 0.1,
      "Equation/Neumann": "right: -5e-8*y^4"}, "y is the coordinate"),
    ({"Equation/Diffusion": "50*(1 - 1e-3*(y - 293))"}, "y is the coordinate"),
    ({"Mesh/Dimension": 1, "Equation/Reaction": "1 + y"}, "y is the coordinate"),
    ({**IN_TIME, "Equation/Neumann": "top: 1e3*exp(-(t - 4.5)^2/0.01)"}, "between the time steps"),
    ({"Equation/Source": "hypot(x - 0.4, y - 0.6) < 0.01 ? 1e4 : 1"}, "the mesh misses"),
    ({"Equation/Diffusion": "abs(x - 0.37) < 2e-3 ? 1e-4 : 1"}, "the mesh misses"),
], ids=range(9))
def test_doubtful_data_get_a_warning(spoc, keys, fragment):
    assert fragment in warnings_of(spoc, {**SIMULATION, **keys})


def test_ordinary_data_get_none(spoc):
    assert warnings_of(spoc, {
        **IN_TIME, "Equation/Diffusion": "(1 + y^3) * (x < 0.3 ? 5 : 1)",
        "Equation/Source": "(t <= 4) * (2 + sin(t)) * exp(-9*(y - 0.5)^2)",
        "Equation/Neumann": "top: t*x"}) == ""


@pytest.mark.parametrize("source, energy", [
    ("t > 2.25 && t < 2.75 ? 100 : 0", 50),
    ("2*x * (t >= 3 && t < 4)", 1),
    ("exp(-(t - 6.4)^2/1e-4)", 0.01 * np.pi**0.5),
    ("file(pulse.csv)", 4)])
def test_integrated_data_keep_the_energy_of_a_pulse(spoc, source, energy):
    spoc.write("pulse.csv", "t,value\n0,0\n7.2,0\n7.3,20\n7.6,0\n10,0\n")
    summary = spoc.solve({**IN_TIME, "Equation/Source": source,
                          "Objective/Data": "integrated"}).summary
    assert summary["balance"]["source"] == pytest.approx(energy, rel=1e-5)
    assert summary["balance"]["stored"] == pytest.approx(-energy, rel=1e-5)


def test_rods_that_overlap_or_leave_the_part(spoc):
    spoc.write("c.csv", "name,x,y,z,x2,y2,z2,radius\n"
               "a,0.1,0.3,0.5,0.9,0.3,0.5,0.04\nb,0.2,0.1,0.55,0.2,0.9,0.55,0.04\n"
               "touching,0.1,0.3,0.42,0.5,0.3,0.42,0.04\nin line,0.5,0.3,0.42,0.9,0.3,0.42,0.04\n"
               "on top,0.1,0.7,1,0.9,0.7,1,0.04\n")
    keys = {"Mesh/Dimension": 3, "Mesh/Refinements": 3, "Equation/Dirichlet": "left: 0",
            "Objective/Desired state": 9, "Actuators/Candidates": "c.csv",
            "Control/Lower bound": 0, "Control/Upper bound": 1}
    text = warnings_of(spoc, keys)
    assert "overlap: a and b; with" in text and "50% of 'on top'" in text
    summary = spoc.solve({**keys, "Actuators/Overlap": "exclude"}).summary
    assert [found["name"] for found in summary["actuators"]] == [
        "a", "touching", "in line", "on top"]
    assert summary["selection"]["proved"]


@pytest.mark.parametrize("elements, refinements", [("p1", 5), ("q1", 2)])
def test_places_on_a_curved_surface_stay_in_a_refined_mesh(spoc, elements, refinements):
    """A disc with a source of 1 and a film coefficient of 1 has 1/2 on its rim."""
    disc = gmsh(spoc, 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Mesh.MeshSizeMax = 0.2;')
    rim = "".join(f"{np.cos(angle)},{np.sin(angle)},0.5\n" for angle in range(6))
    spoc.write("s.csv", "x,y,value\n" + rim)
    spoc.write("c.csv", "x,y,power\n" + rim.replace("0.5\n", "0\n"))
    keys = from_file(disc, SIMULATION, **{
        "Mesh/Elements": elements, "Mesh/Refinements": refinements, "Equation/Source": 1,
        "Equation/Robin": "all: 1", "Objective/Sensors": "s.csv", "Actuators/Candidates": "c.csv",
        "Output/Fields": "none"})
    assert spoc.solve(keys).summary["misfit"]["max"] < 0.005
    spoc.write("s.csv", "x,y,value\n1.03,0,0.5\n")
    spoc.run("empty.prm", "--check", keys=keys).expect_bad_input("outside the mesh")


def test_a_fit_that_is_far_off_gets_a_warning(spoc):
    """A unit of power at 0.5 gives 0.125, 0.25 and 0.125."""
    spoc.write("c.csv", "x\n0.5\n")
    keys = {"Mesh/Dimension": 1, "Objective/Sensors": "s.csv", "Actuators/Candidates": "c.csv"}
    for sigma, is_off in [(0.05, False), (0.01, True)]:
        spoc.write("s.csv", f"x,value,sigma\n0.25,0.175,{sigma}\n0.5,0.25,{sigma}\n"
                   f"0.75,0.075,{sigma}\n")
        summary = spoc.solve(keys).summary
        assert summary["chi_square"] == pytest.approx(
            {"value": 0.005 / sigma**2, "degrees_of_freedom": 2})
        assert any("does not fit" in warning for warning in summary["warnings"]) == is_off
