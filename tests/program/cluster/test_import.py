"""Meshes that no rank holds whole: one file or pieces, good or bad, on any number of ranks."""
import random

import meshio
import numpy as np
import pytest
from conftest import ROOT
from mesh_tools import PROBLEM, from_file, gmsh
from vtkmodules import vtkFiltersParallel, vtkIOParallelXML, vtkIOXML

# Two materials around a bore, with a named face between them
PART = """
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 0.5, 1, 0.4}; Box(2) = {0.5, 0, 0, 0.5, 1, 0.4};
Cylinder(3) = {0.25, 0.5, 0, 0, 0, 0.4, 0.15};
BooleanDifference(4) = {Volume{1}; Delete;}{Volume{3}; Delete;};
BooleanFragments{Volume{2, 4}; Delete;}{}
Mesh.MeshSizeMax = 0.12;
Physical Volume("west", 1) = {4}; Physical Volume("east", 2) = {2};
Physical Volume("part", 3) = {2, 4};
Physical Surface("cold", 11) = Surface In BoundingBox{-0.1, -0.1, -0.1, 0.01, 1.1, 0.5};
Physical Surface("seam", 12) = Surface In BoundingBox{0.49, -0.1, -0.1, 0.51, 1.1, 0.5};
"""
HEAT = {"Problem": "simulation", "Mesh/Dimension": 3, "Mesh/Elements": "p1",
        "Mesh/Geometry": "file", "Equation/Dirichlet": "cold: 300", "Equation/Neumann": "seam: 2",
        "Material east/Diffusion": 5, "Material part/Source": "1 + x*y"}


def figures(run):
    return {**run.summary["state"], "nodes": run.summary["nodes"], **run.summary["balance"]}


def same(expected):
    return pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("form, order, elements", [
    ("msh41 -bin", 1, "p1"), ("msh22", 2, "p2"),
    pytest.param("msh41", 2, "q2", marks=pytest.mark.long)])
def test_ranks_build_the_mesh_that_one_does(spoc, form, order, elements):
    path = gmsh(spoc, PART, "-order", str(order), "-format", *form.split())
    keys = {**HEAT, "Mesh/File": path, "Mesh/Elements": elements}
    one, three = spoc.solve(keys, output="one"), spoc.solve(keys, ranks=3)
    assert figures(three) == same(figures(one))
    assert three.summary["notes"] == one.summary["notes"]
    if elements != "q2":
        first, second = (meshio.read(run.directory / "solution.vtu") for run in (one, three))
        assert np.allclose(first.points, second.points, rtol=0, atol=1e-14)
        assert np.array_equal(first.cells[0].data, second.cells[0].data)


@pytest.mark.parametrize("form, name, ranks", [
    ("msh41 -bin -part_ghosts", "split.msh", 3), ("msh22", "split_2.msh", 1),
    *(pytest.param(*case, marks=pytest.mark.long) for case in [
        ("msh41", "split_4.msh", 6), ("msh22 -bin -part_ghosts", "split.msh", 2),
        ("msh41 -order 2", "split_1.msh", 3)])])
def test_gmsh_partitions_in_files_of_their_own(spoc, form, name, ranks):
    keys = {**HEAT, "Mesh/Elements": "p2" if "order" in form else "p1"}
    words = ["-format", *form.split()]
    expected = figures(spoc.solve({**keys, "Mesh/File": gmsh(spoc, PART, *words)}))
    gmsh(spoc, PART, *words, "-part", "4", "-part_split", name="split.msh")
    run = spoc.solve({**keys, "Mesh/File": name}, ranks=ranks)
    assert figures(run) == same(expected)
    assert "read from 4 partitions" in run.stdout


def test_partitions_that_do_not_belong_together(spoc):
    split = ["-part", "3", "-part_split"]
    gmsh(spoc, PART, *split, name="a.msh")
    gmsh(spoc, PART, *split, "-clscale", "1.3", name="b.msh")
    empty = spoc.write("empty.prm", "")
    (spoc.folder / "b_3.msh").rename(spoc.folder / "a_3.msh")
    spoc.run(empty, keys={**HEAT, "Mesh/File": "a_1.msh"}).expect_bad_input("not all from one mesh")
    spoc.run(empty, keys={**HEAT, "Mesh/File": "b.msh"}).expect_bad_input(
        "one of 3 partitions", "b_3.msh' is missing")
    (spoc.folder / "b_1.msh").rename(spoc.folder / "lone.msh")
    spoc.run(empty, keys={**HEAT, "Mesh/File": "lone.msh"}).expect_bad_input("one of 3 partitions")


def test_periodic_partitions(spoc):
    strip = """SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 2, 1}; Mesh.MeshSizeMax = 0.08;
        Periodic Curve{2} = {4} Translate{2, 0, 0};
        Physical Surface(1) = {1}; Physical Curve("floor") = {1};"""
    keys = {**PROBLEM, "Mesh/Elements": "p1", "Equation/Dirichlet": "floor: 0"}
    whole = spoc.solve(from_file(gmsh(spoc, strip), keys)).summary
    gmsh(spoc, strip, "-part", "3", "-part_split", name="split.msh")
    pieces = spoc.solve(from_file("split.msh", keys), ranks=2).summary
    assert pieces["nodes"] == whole["nodes"]
    assert pieces["objective"] == pytest.approx(whole["objective"], rel=1e-7)


@pytest.mark.long
@pytest.mark.parametrize("ghost_level, ranks", [(1, 3), (0, 1)])
def test_pieces_that_vtk_has_written(spoc, ghost_level, ranks):
    mesh = meshio.read(gmsh(spoc, PART.replace('Physical Volume("part", 3) = {2, 4};', "")))
    cells = mesh.get_cells_type("tetra")
    ids = mesh.get_cell_data("gmsh:physical", "tetra")
    # VTK's filter for pieces rounds to single precision.
    meshio.write_points_cells(spoc.folder / "whole.vtu", mesh.points.astype(np.float32),
                              [("tetra", cells)], cell_data={"MaterialID": [ids]})
    reader = vtkIOXML.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(spoc.folder / "whole.vtu"))
    reader.Update()
    cutter = vtkFiltersParallel.vtkExtractUnstructuredGridPiece()
    cutter.SetInputData(reader.GetOutput())
    writer = vtkIOParallelXML.vtkXMLPUnstructuredGridWriter()
    writer.SetInputConnection(cutter.GetOutputPort())
    writer.SetFileName(str(spoc.folder / "the part's.pvtu"))
    writer.SetNumberOfPieces(4)
    writer.SetEndPiece(3)
    writer.SetGhostLevel(ghost_level)
    writer.Write()
    keys = {"Problem": "simulation", "Mesh/Dimension": 3, "Mesh/Elements": "p1",
            "Mesh/Geometry": "file", "Material 2/Diffusion": 5, "Equation/Source": "1 + x"}
    expected = figures(spoc.solve({**keys, "Mesh/File": "whole.vtu"}))
    keys["Mesh/File"] = "the part's.pvtu"
    assert figures(spoc.solve(keys, ranks=ranks)) == same(expected)
    next(spoc.folder.glob("the part's*2.vtu")).unlink()
    spoc.run("empty.prm", keys=keys, ranks=ranks).expect_bad_input("2.vtu", "No such file")


FAULTS = ["does not define", "the cells overlap", "is degenerate", "where a number should be",
          "not a finite number", "hangs in the middle", "is not flat", "defined twice"]


def lattice(n):
    """Nodes by number, and triangles"""
    nodes = {1 + i + (n + 1) * j: [i / n, j / n, 0] for j in range(n + 1) for i in range(n + 1)}
    corners = [1 + i + (n + 1) * j for j in range(n) for i in range(n)]
    return nodes, [cell for k in corners
                   for cell in ([k, k + 1, k + n + 2], [k, k + n + 2, k + n + 1])]


def gmsh_text(nodes, cells):
    return "\n".join([
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes", str(len(nodes)),
        *(f"{number} {x} {y} {z}" for number, (x, y, z) in nodes), "$EndNodes\n$Elements",
        str(len(cells)), *(f"{k + 1} 2 2 1 1 {a} {b} {c}" for k, (a, b, c) in enumerate(cells)),
        "$EndElements\n"])


def damage(fault, nodes, cells, draw):
    """Puts the fault in one more place."""
    cell = draw.choice(cells)
    new = 10**6 + len(nodes)
    a, b, c = (np.array(nodes[k]) for k in cell)
    if fault == "does not define":
        cells.append([cell[0], cell[1], new + len(cells)])
    elif fault == "not a finite number":
        nodes[cell[0]] = [float("nan"), 0, 0]
    elif fault == "the cells overlap":
        nodes[new] = (a + b + c) / 3
        cells.append([cell[0], cell[1], new])
    elif fault == "hangs in the middle":
        nodes[new] = (a + b) / 2
        cells.append([new, cell[1], cell[2]])
        cell[1] = new
    elif fault == "is degenerate":
        nodes[cell[2]] = (a + 3 * b) / 4
    elif fault == "is not flat":
        nodes[cell[0]] = [a[0], a[1], draw.random()]


@pytest.mark.parametrize("fault, ranks", [
    *((fault, 3) for fault in FAULTS[:4]),
    *(pytest.param(fault, 7, marks=pytest.mark.long) for fault in FAULTS)])
def test_the_first_of_several_faults_is_named_on_any_ranks(spoc, fault, ranks):
    draw = random.Random(f"{fault} {ranks}")
    nodes, cells = lattice(130)
    for _ in range(5):
        damage(fault, nodes, cells, draw)
    listed = list(nodes.items())
    if fault == "defined twice":
        listed += draw.sample(listed, 5)
    draw.shuffle(listed)
    draw.shuffle(cells)
    text = gmsh_text(listed, cells)
    if fault == "where a number should be":
        text = text.replace("\n33000 2", "\n33000 x")
    keys = from_file(spoc.write("bad.msh", text), **{"Mesh/Elements": "p1"})
    one, many = (spoc.run(spoc.write("empty.prm", ""), keys=keys, ranks=n) for n in (1, ranks))
    one.expect_bad_input(fault)
    assert (many.status, many.messages) == (2, one.messages)
    if fault == "where a number should be":
        assert f"bad.msh:{text[:text.index('33000 x')].count(chr(10)) + 1}:" in one.messages[0]


@pytest.mark.parametrize("file, keys", [
    ("small-alpha.prm", {"Mesh/Upper corner": "3; 1", "Mesh/Refinements": 7}),
    pytest.param("parts/mould-simulation.prm", {"Mesh/Refinements": 1}, marks=pytest.mark.long)])
@pytest.mark.parametrize("ranks", [2, pytest.param(12, marks=pytest.mark.long)])
def test_iterations_hardly_depend_on_the_ranks(spoc, file, keys, ranks):
    one, many = (spoc.solve(keys, ROOT / "prm" / file, ranks=n).summary["iterations"]
                 for n in (1, ranks))
    assert many["newton"] == one["newton"]
    assert abs(many["krylov"] - one["krylov"]) <= 0.2 * one["krylov"]
