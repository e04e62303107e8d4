"""Mesh files as other programs really write them, and damaged ones."""
import os
import struct
import subprocess
import sys

import netCDF4
import pytest
from mesh_tools import CUBE, GROUPS, SQUARE, from_file, gmsh, objective
from test_mesh_formats import write_exodus
from vtkmodules import vtkCommonCore, vtkIOLegacy, vtkIOXML

STRIP = [(x, y, 0) for y in (0, 1) for x in (0, 1, 2)]
SIMULATION = {"Problem": "simulation", "Equation/Source": 1}


@pytest.mark.parametrize("element_type, n_axes, side", [
    ("QUAD4", 3, 4), ("QUAD4", 2, 4), ("SHELL4", 2, 6), ("SHELL4", 3, 6)])
def test_the_sides_of_exodus_follow_the_type_of_element(spoc, element_type, n_axes, side):
    """Held at its short end, the strip of length 2 reaches 2."""
    write_exodus(spoc.folder / "m.e", [point[:n_axes] for point in STRIP], element_type,
                 [[0, 1, 4, 3], [1, 2, 5, 4]], [(1, side)])
    summary = spoc.solve(from_file("m.e", SIMULATION, **{"Equation/Dirichlet": "1: 0"})).summary
    assert summary["state"]["max"] == pytest.approx(2)


def test_exodus_ids_of_64_bits(spoc):
    write_exodus(spoc.folder / "small.e", STRIP, "QUAD4", [[0, 1, 4, 3], [1, 2, 5, 4]], [(1, 4)])
    with netCDF4.Dataset(spoc.folder / "small.e") as old, \
            netCDF4.Dataset(spoc.folder / "m.e", "w", format="NETCDF4") as new:
        new.setncatts({**old.__dict__, "int64_status": 0x1c00})
        for name, dimension in old.dimensions.items():
            new.createDimension(name, len(dimension))
        for name, variable in old.variables.items():
            kind = "i8" if variable.dtype == "i4" else variable.dtype
            new.createVariable(name, kind, variable.dimensions).setncatts(variable.__dict__)
            new[name][:] = [6 * 10**9] if name == "ss_prop1" else variable[:]
    keys = from_file("m.e", SIMULATION, **{"Equation/Dirichlet": "6000000000: 0"})
    assert spoc.solve(keys).summary["state"]["max"] == pytest.approx(2)


def test_a_damaged_exodus_header_is_refused_before_netcdf_reads_it(spoc):
    write_exodus(spoc.folder / "m.e", STRIP, "QUAD4", [[0, 1, 4, 3], [1, 2, 5, 4]], [(1, 4)])
    whole = (spoc.folder / "m.e").read_bytes()
    spoc.write("empty.prm", "")
    for place in (12, whole.index(b"num_dim") - 4, whole.index(b"num_nodes") + 12,
                  whole.index(b"time_whole") - 8):
        spoc.write("m.e", whole[:place] + struct.pack(">i", 2**27) + whole[place + 4:])
        spoc.run("empty.prm", keys=from_file("m.e")).expect_bad_input("does not fit its size")


def test_gmsh_2_with_its_topology(spoc):
    keys = {"Objective/Desired state": 1, "Equation/Dirichlet": "left: 0", "Mesh/Elements": "p1"}
    plain = objective(spoc, from_file(gmsh(spoc, SQUARE + GROUPS), keys))
    mesh = gmsh(spoc, SQUARE + GROUPS + "Mesh.SaveTopology = 1;", "-format", "msh22")
    assert "$Entities" in mesh.read_text()
    assert objective(spoc, from_file(mesh, keys)) == pytest.approx(plain)


def our_grid(spoc, **keys):
    spoc.solve({"Mesh/Refinements": 1, **keys}, output="grid")
    reader = vtkIOXML.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(spoc.folder / "grid/solution.vtu"))
    reader.Update()
    return reader.GetOutput()


@pytest.mark.parametrize("kind, group, is_binary", [
    ("UnsignedShort", 40000, True), ("UnsignedChar", 200, True), ("UnsignedChar", 7, False)])
def test_groups_in_the_small_types_of_vtk(spoc, kind, group, is_binary):
    grid = our_grid(spoc)
    ids = getattr(vtkCommonCore, f"vtk{kind}Array")()
    ids.SetName("MaterialID")
    for cell in range(4):
        ids.InsertNextValue(group if cell == 0 else 1)
    grid.GetCellData().SetScalars(ids)
    writer = vtkIOLegacy.vtkUnstructuredGridWriter()
    writer.SetFileName(str(spoc.folder / "m.vtk"))
    writer.SetFileType(2 if is_binary else 1)
    writer.SetInputData(grid)
    writer.Write()
    keys = from_file("m.vtk", {"Problem": "simulation", f"Material {group}/Source": 1})
    assert spoc.solve(keys).summary["balance"]["source"] == pytest.approx(0.25)


@pytest.mark.parametrize("ending", ["unv", "bdf", "step"])
def test_the_advice_for_other_formats_works(spoc, ending):
    name = f"the part's.{ending}"
    if ending == "step":
        gmsh(spoc, f'SetFactory("OpenCASCADE"); Box(1) = {{0, 0, 0, 1, 1, 1}}; Save "{name}";')
    else:
        gmsh(spoc, CUBE % ("", ""), name=name)
    keys = from_file(name, SIMULATION, **{"Mesh/Dimension": 3, "Mesh/Elements": "p1",
                                          "Mesh/Refinements": 0})
    message = spoc.run(spoc.write("empty.prm", ""), keys=keys).messages[0]
    command = message[message.index("gmsh -"):]
    path = f"{os.path.dirname(sys.executable)}:/usr/bin:{os.environ['PATH']}"
    subprocess.run(command, shell=True, check=True, capture_output=True,
                   env={**os.environ, "PATH": path})
    converted = name + ".msh"
    summary = spoc.solve({**keys, "Mesh/File": converted}).summary
    assert summary["balance"]["source"] == pytest.approx(1)


PLATE = "*NODE\n" + "".join(f"{k + 1}, {x}, {y}\n" for k, (x, y, _) in enumerate(STRIP)) + """\
*ELEMENT, TYPE=DC2D4
1, 1, 2, 5, 4
3, 2, 3, 6, 5
*NSET, NSET=corner
1
*NSET, NSET=sides
1, 2, 3, 4, 5, 6
*ELSET, ELSET=range, GENERATE
1, 3
"""


def test_abaqus_sets_that_cannot_be_what_they_seem(spoc):
    spoc.write("m.inp", PLATE)
    keys = from_file("m.inp", SIMULATION)
    assert spoc.solve(keys).summary["warnings"] == []
    for name, cause in [("corner", "spans no face"), ("sides", "one cell thick")]:
        spoc.run("empty.prm", keys={**keys, "Equation/Dirichlet": f"{name}: 1"}).expect_bad_input(
            f"'{name}' is no boundary", cause)
    spoc.write("m.inp", PLATE + "*ELSET, ELSET=listed\n1, 2, 3\n")
    assert "'listed' lists the element 2" in spoc.solve(keys).summary["warnings"][0]
