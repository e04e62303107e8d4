"""The field files in the eyes of VTK, on which ParaView is built."""
import pytest
from mesh_tools import CUBE, GROUPS, QUADS, SQUARE, from_file, gmsh
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersGeneral import vtkWarpVector
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader


def output_of(algorithm, grid):
    algorithm.SetInputData(grid)
    algorithm.Update()
    return algorithm.GetOutput()


def read_grid(run):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(run.directory / "solution.vtu"))
    reader.Update()
    return reader.GetOutput()


def integral(grid, name):
    return output_of(vtkIntegrateAttributes(), grid).GetPointData().GetArray(name).GetValue(0)


@pytest.mark.long
@pytest.mark.parametrize("elements", ["p1", "q1"])
@pytest.mark.parametrize("dimension, source, ranks", [
    (3, None, 3), (3, CUBE % ("", ""), 1), (2, None, 1), (2, SQUARE + QUADS + GROUPS, 1)],
    ids=["box", "tetrahedra", "square", "both orientations"])
def test_cells_are_positive_and_integrals_right(spoc, elements, dimension, source, ranks):
    keys = {"Problem": "simulation", "Mesh/Dimension": dimension, "Mesh/Elements": elements,
            "Mesh/Refinements": 1, "Equation/Dirichlet": "all: 300 + 2*x"}
    if source:
        # VTK's integrals are exact only for hexahedra with flat faces, which refinement would bend.
        keys = from_file(gmsh(spoc, source), keys, **{"Mesh/Refinements": int(elements == "p1")})
    grid = read_grid(spoc.solve(keys, ranks=ranks))
    assert integral(grid, "state") == pytest.approx(301)
    if dimension == 3:
        sizes = output_of(vtkCellSizeFilter(), grid).GetCellData().GetArray("Volume")
        assert vtk_to_numpy(sizes).min() > 0
        return
    for cell in range(grid.GetNumberOfCells()):
        a, b, c = vtk_to_numpy(grid.GetCell(cell).GetPoints().GetData())[:3]
        assert (b - a)[0] * (c - a)[1] > (b - a)[1] * (c - a)[0]


def test_warp_takes_the_displacement(spoc):
    grid = read_grid(spoc.solve({
        "Problem": "simulation", "Mesh/Refinements": 1, "Equation/Dirichlet": "all: 1",
        "Structure/Young modulus": 1, "Structure/Poisson ratio": 0, "Structure/Expansion": 0.5,
        "Structure/Fixed": "left: x; bottom: y"}))
    assert output_of(vtkWarpVector(), grid).GetBounds() == pytest.approx((0, 1.5, 0, 1.5, 0, 0))


def test_the_control_integrates_to_the_power_of_the_heaters(spoc):
    run = spoc.solve({"Actuators/Count": 2}, spoc.root / "prm/parts/mould-heaters.prm")
    assert integral(read_grid(run), "control") == pytest.approx(run.summary["control_total"])
