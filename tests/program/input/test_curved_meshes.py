"""Mid-side nodes of every format, on a cylinder whose volume and surface are known."""
import math

import meshio
import numpy as np
import pytest
from mesh_tools import from_file, gmsh
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

# Millimetres: a radius of 10 and a height of 20, with 12 elements around
DISC = 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 10}; Transfinite Curve{1} = 13;\n'
QUADS = DISC + "Recombine Surface{1}; Mesh.RecombinationAlgorithm = 3;\n"
LAYERS = "Extrude{0, 0, 20}{Surface{1}; Layers{2}; Recombine;}\n"
TETRAHEDRA = DISC + "Extrude{0, 0, 20}{Surface{1};} Mesh.MeshSizeMax = 5.3;\n"
INCOMPLETE = "Mesh.SecondOrderIncomplete = 1;\n"
SOLIDS = {"10 nodes": TETRAHEDRA, "27 nodes": QUADS + LAYERS, "18 nodes": DISC + LAYERS,
          "20 nodes": QUADS + LAYERS + INCOMPLETE, "15 nodes": DISC + LAYERS + INCOMPLETE}
VOLUME, SURFACE = math.pi * 1e-4 * 0.02, 2 * math.pi * 0.01 * 0.03
# The state is R^2 - r^2 over 4, with all heat leaving through the mantle.
HEATED = {"Problem": "simulation", "Mesh/Dimension": 3, "Mesh/Scale": 1e-3, "Equation/Source": 1,
          "Equation/Dirichlet": "all: (1e-4 - x^2 - y^2)/4"}


def solve(spoc, mesh, elements, keys=HEATED, ranks=1, **more):
    return spoc.solve(from_file(mesh, keys, **{"Mesh/Refinements": 0, "Mesh/Elements": elements,
                                               **more}), ranks=ranks)


def volume_of(run):
    return run.summary["balance"]["source"]


@pytest.mark.parametrize("elements", ["p2", pytest.param("q2", marks=pytest.mark.long)])
@pytest.mark.parametrize("kind", SOLIDS)
def test_a_cylinder_keeps_its_volume_and_surface(spoc, kind, elements):
    keys = {**HEATED, "Equation/Dirichlet": "none", "Equation/Neumann": "all: 1",
            "Equation/Reaction": 1e4}
    run = solve(spoc, gmsh(spoc, SOLIDS[kind], "-order", "2"), elements, keys)
    assert volume_of(run) == pytest.approx(VOLUME, rel=1e-3)
    assert run.summary["balance"]["0"] == pytest.approx(SURFACE, rel=1e-3)
    assert "read by their corners" not in run.stdout


@pytest.mark.long
@pytest.mark.parametrize("elements", ["p2", "q2"])
@pytest.mark.parametrize("source", [DISC, QUADS, QUADS + INCOMPLETE], ids=["6", "9", "8"])
def test_a_disc_keeps_its_area_under_refinement(spoc, source, elements):
    mesh, keys = gmsh(spoc, source, "-order", "2"), {**HEATED, "Mesh/Dimension": 2}
    coarse = volume_of(solve(spoc, mesh, elements, keys))
    fine = volume_of(solve(spoc, mesh, elements, keys, **{"Mesh/Refinements": 2}))
    assert coarse == pytest.approx(math.pi * 1e-4, rel=3e-4)
    assert fine == pytest.approx(coarse, rel=1e-10)


@pytest.mark.long
@pytest.mark.parametrize("kind, suffix", [
    ("10 nodes", "inp"), ("20 nodes", "inp"), ("15 nodes", "inp"), ("10 nodes", "vtk"),
    ("20 nodes", "vtk"), ("27 nodes", "vtk"), ("18 nodes", "vtk"), ("10 nodes", "e")])
def test_each_format_gives_the_shape_of_the_msh(spoc, kind, suffix):
    mesh = gmsh(spoc, SOLIDS[kind], "-order", "2")
    if suffix == "e":
        read = meshio.read(mesh)
        other = spoc.folder / "mesh.e"
        meshio.write(other, meshio.Mesh(read.points, [("tetra10", read.cells_dict["tetra10"])]))
    else:
        other = gmsh(spoc, SOLIDS[kind], "-order", "2", name=f"mesh.{suffix}")
    expected = volume_of(solve(spoc, mesh, "p2"))
    assert volume_of(solve(spoc, other, "p2")) == pytest.approx(expected, rel=1e-6)


@pytest.mark.long
@pytest.mark.parametrize("elements, ranks", [("p2", 1), ("q2", 3)])
def test_sensors_and_vtk_see_the_curved_part(spoc, elements, ranks):
    places = [(r * math.cos(angle), r * math.sin(angle), 0.007)
              for r in (0.004, 0.0098, 0.01) for angle in (0.13, 2.0, 4.4)]
    spoc.write("sensors.csv", "x,y,z,value\n" + "".join(
        f"{x},{y},{z},{300 + 100 * x - 50 * y}\n" for x, y, z in places))
    keys = {**HEATED, "Equation/Source": 0, "Equation/Dirichlet": "all: 300 + 100*x - 50*y",
            "Objective/Sensors": "sensors.csv"}
    run = solve(spoc, gmsh(spoc, TETRAHEDRA, "-order", "2"), elements, keys, ranks)
    # The elements' surface is 0.003 mm from the true one; straight ones are 0.3 mm from it.
    assert run.summary["misfit"]["max"] < 5e-4

    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(run.directory / "solution.vtu"))
    sizes, integrals = vtkCellSizeFilter(), vtkIntegrateAttributes()
    for algorithm in (sizes, integrals):
        algorithm.SetInputConnection(reader.GetOutputPort())
        algorithm.Update()
    assert vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray("Volume")).min() > 0
    # VTK integrates over straight pieces between the nodes.
    assert integrals.GetOutput().GetPointData().GetArray("state").GetValue(0) == pytest.approx(
        300 * VOLUME, rel=0.015)
    # spoc reads its own cells as it wrote them.
    again = solve(spoc, (run.directory / "solution.vtu").rename(spoc.folder / "own.vtu"), elements,
                  **{"Mesh/Scale": 1})
    assert volume_of(again) == pytest.approx(VOLUME, rel=1e-3)


def test_linear_elements_and_other_orders_say_what_is_lost(spoc):
    linear = solve(spoc, gmsh(spoc, TETRAHEDRA, "-order", "2"), "p1")
    # A prism on a 12-gon has 4.5% less; nodes on the mantle make up for some of that.
    assert 0.955 * VOLUME < volume_of(linear) < 0.99 * VOLUME
    assert "p2 or q2 follows" in linear.stdout
    cubic = solve(spoc, gmsh(spoc, TETRAHEDRA, "-order", "3"), "p2")
    assert volume_of(cubic) == pytest.approx(volume_of(linear), rel=0.01)
    assert any("curved sides become flat" in text for text in cubic.summary["warnings"])


@pytest.mark.parametrize("place, fragment", [(0.9, "folds over itself"), (np.nan, "finite")])
def test_a_bad_mid_side_node_is_an_error(spoc, place, fragment):
    points = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0.5, place, 0), (0.5, 0.5, 0), (0, 0.5, 0)]
    meshio.write(spoc.folder / "one.vtu", meshio.Mesh(points, [("triangle6", [list(range(6))])]))
    keys = from_file("one.vtu", {"Mesh/Elements": "p2"}, **{"Mesh/Refinements": 0})
    spoc.run(spoc.write("empty.prm", ""), keys=keys).expect_bad_input(fragment)
