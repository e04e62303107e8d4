"""Each form of a mesh must give the answer of the plain one."""
import base64
import os
import struct
import subprocess
import sys
import zlib

import meshio
import netCDF4
import numpy as np
import pytest
from mesh_tools import CUBE, GROUPS, PROBLEM, QUADS, SQUARE, from_file, gmsh, objective

NUMBERED = {
    **PROBLEM,
    "Equation/Dirichlet": "11: y",
    "Equation/Neumann": "12: 1",
    "Objective/Region": 22,
}
DISJOINT = """Physical Curve("left", 11) = {6}; Physical Curve("Top side", 12) = {4, 5};
Physical Surface("west", 21) = {1}; Physical Surface("east", 22) = {2};
"""


def box(spoc, refinements, **keys):
    return pytest.approx(objective(spoc, {**PROBLEM, "Mesh/Refinements": refinements, **keys}))


@pytest.mark.long
def test_versions_orders_and_partitions_of_gmsh(spoc):
    source = SQUARE + "Recombine Surface{1};\n" + GROUPS
    expected = objective(spoc, from_file(gmsh(spoc, source), NUMBERED))
    for form in [
        "msh1",
        "msh40",
        "msh40 -save_parametric -part 2",
        "msh41 -order 3 -bin",
        "msh22 -order 7",
        "msh41 -part 3 -part_ghosts",
        "msh41 -part 3 -bin",
        "msh22 -part 3",
        "msh22 -save_parametric",
        "msh22 -save_parametric -bin",
    ]:
        keys = from_file(gmsh(spoc, source, "-format", *form.split()), NUMBERED)
        assert objective(spoc, keys) == pytest.approx(expected), form


@pytest.mark.long
@pytest.mark.parametrize("recombine", [("Recombine;", "Recombine;"), ("", "Recombine;"), ("", "")])
def test_solids_of_higher_orders(spoc, recombine):
    keys = {**PROBLEM, "Mesh/Dimension": 3, "Mesh/Elements": "p1"}
    expected = objective(spoc, from_file(gmsh(spoc, CUBE % recombine), keys))
    for order, is_incomplete in [(2, 1), (3, 0), (3, 1), (4, 0), (5, 1)]:
        source = f"Mesh.SecondOrderIncomplete = {is_incomplete};" + CUBE % recombine
        for name in ["mesh.msh", "mesh.inp", "mesh.vtk"][: 3 if order == 2 else 1]:
            path = gmsh(spoc, source, "-order", str(order), name=name)
            assert objective(spoc, from_file(path, keys)) == pytest.approx(expected), (order, name)


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_wall_of_two_layers_in_one_dimension(spoc, ranks):
    path = gmsh(
        spoc,
        """Point(1) = {0, 0, 0, 0.1}; Point(2) = {1, 0, 0, 0.3};
        Point(3) = {3, 0, 0, 0.5}; Line(1) = {2, 1}; Line(2) = {2, 3};
        Physical Point("cold") = {1}; Physical Point("joint") = {2}; Physical Point("hot") = {3};
        Physical Curve("brick") = {1}; Physical Curve("wool") = {2};""",
    )
    keys = from_file(
        path,
        {
            "Mesh/Dimension": 1,
            "Problem": "simulation",
            "Material wool/Diffusion": 0.1,
            "Equation/Dirichlet": "cold: 280",
            "Equation/Neumann": "hot: 2; joint: 5",
        },
    )
    assert spoc.solve(keys, ranks=ranks).summary["state"]["max"] == pytest.approx(280 + 7 + 40)
    controlled = spoc.solve(from_file(path, **{"Mesh/Dimension": 1, "Mesh/Refinements": 5}))
    assert controlled.summary["objective"] == pytest.approx(
        objective(
            spoc, {**PROBLEM, "Mesh/Dimension": 1, "Mesh/Upper corner": 3, "Mesh/Refinements": 9}
        ),
        rel=1e-2,
    )


def legacy_file(is_binary, *parts):
    """Texts stand as they are, and arrays are written as VTK writes them."""

    def encoded(part):
        if not isinstance(part, np.ndarray):
            return part if isinstance(part, bytes) else part.encode()
        if is_binary:
            return part.astype(part.dtype.newbyteorder(">")).tobytes()
        return " ".join(map(str, part.ravel())).encode()

    head = ["# vtk DataFile Version 4.2", "", "BINARY" if is_binary else "ASCII"]
    return b"\n".join(map(encoded, [*head, *parts, ""]))


@pytest.mark.parametrize("is_binary", [False, True])
def test_legacy_vtk_data_sets_and_attributes(spoc, is_binary):
    points = np.array([[x, y, 0] for y in (0, 0.5, 1) for x in (0, 0.5, 1)], "f4")
    quads = np.array([[4, k, k + 1, k + 4, k + 3] for k in (0, 1, 3, 4)], "i4")
    axis = np.array([0, 0.5, 1])
    attributes = [
        "POINT_DATA 9",
        "GLOBAL_IDS ids vtkIdType",
        np.arange(9, dtype="i4"),
        "TEXTURE_COORDINATES uv 2 float",
        points[:, :2],
        "COLOR_SCALARS rgb 3",
        np.ones(27, "u1"),
        "VECTORS v float",
        points,
        "METADATA\nCOMPONENT_NAMES\nu\n\nw\nINFORMATION 0\n",
        "CELL_DATA 4",
        "FIELD data 3",
        "label 1 4 string",
        b"\xc1a\xc0\xc2b\n\xc1c" if is_binary else "a\n\nb%20c\nd",
        "flag 1 4 bit",
        b"\x90" if is_binary else "1 0 0 1",
        "MaterialID 1 4 int",
        np.array([1, 2, 1, 2], "i4"),
        "SCALARS s double\nLOOKUP_TABLE own",
        np.ones(4),
        "LOOKUP_TABLE own 2",
        np.ones(8, "u1"),
    ]
    expected = box(spoc, 2, **{"Objective/Region": "x > 0.5"})
    for geometry in [
        ["DATASET POLYDATA", "POINTS 9 float", points, "POLYGONS 4 20", quads],
        ["DATASET STRUCTURED_POINTS", "DIMENSIONS 3 3 1", "SPACING 0.5 0.5 1", "ORIGIN 0 0 0"],
        ["DATASET STRUCTURED_GRID", "DIMENSIONS 3 3 1", "POINTS 9 float", points],
        [
            "DATASET RECTILINEAR_GRID",
            "DIMENSIONS 3 3 1",
            "X_COORDINATES 3 double",
            axis,
            "Y_COORDINATES 3 double",
            axis,
            "Z_COORDINATES 1 double",
            axis[:1],
        ],
    ]:
        path = spoc.write("mesh.vtk", legacy_file(is_binary, *geometry, *attributes))
        assert objective(spoc, from_file(path, **{"Objective/Region": 2})) == expected, geometry[0]


def appended_vtu(points, quads, is_raw):
    """As ParaView writes it, but big-endian and in two pieces."""
    data, pieces = b"", ""

    def array(values, name, vtk_type):
        nonlocal data
        plain = values.astype(values.dtype.newbyteorder(">")).tobytes()
        blocks = [zlib.compress(plain[k:][:64]) for k in range(0, len(plain), 64)]
        parts = [
            struct.pack(
                f">{3 + len(blocks)}Q", len(blocks), 64, len(plain) % 64, *map(len, blocks)
            ),
            b"".join(blocks),
        ]
        offset = len(data)
        data += b"".join(parts if is_raw else map(base64.b64encode, parts))
        return f'<DataArray type="{vtk_type}" {name} format="appended" offset="{offset}"/>'

    for cells in np.array_split(quads, 2):
        pieces += (
            f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}"><Points>'
            + array(points, 'NumberOfComponents="3"', "Float64")
            + "</Points><Cells>"
            + array(cells.astype("i8"), 'Name="connectivity"', "Int64")
            + array(4 + 4 * np.arange(len(cells)), 'Name="offsets"', "Int64")
            + array(np.full(len(cells), 9, "u1"), 'Name="types"', "UInt8")
            + "</Cells></Piece>"
        )
    return (
        (
            f'<VTKFile type="UnstructuredGrid" byte_order="BigEndian" header_type="UInt64" '
            f'compressor="vtkZLibDataCompressor"><UnstructuredGrid>{pieces}</UnstructuredGrid>'
            f'<AppendedData encoding="{"raw" if is_raw else "base64"}">\n _'
        ).encode()
        + data
        + (b"\n</AppendedData></VTKFile>")
    )


def test_vtu_in_all_encodings(spoc):
    path = gmsh(spoc, SQUARE + QUADS + DISJOINT, "-format", "msh22")
    mesh = meshio.read(path)
    expected = objective(spoc, from_file(path, NUMBERED))
    for options in [
        {"binary": False},
        {"compression": None},
        {"compression": "lzma"},
        {"header_type": "UInt64"},
    ]:
        meshio.vtu.write(spoc.folder / "mesh.vtu", mesh, **options)
        assert objective(spoc, from_file("mesh.vtu", NUMBERED)) == pytest.approx(expected), options
    expected = box(spoc, 3)
    for is_raw in (True, False):
        path = spoc.write("mesh.vtu", appended_vtu(mesh.points, mesh.cells_dict["quad"], is_raw))
        assert objective(spoc, from_file(path)) == expected


def test_our_own_field_files_are_meshes(spoc):
    spoc.solve({**PROBLEM, "Mesh/Refinements": 2}, output="first", ranks=3)
    assert objective(spoc, from_file("first/solution.vtu")) == box(spoc, 3)
    spoc.solve(
        {**PROBLEM, "Mesh/Refinements": 3, "Study/Type": "adaptive", "Study/Cycles": 2},
        output="adapted",
    )
    spoc.run("empty.prm", keys=from_file("adapted/solution.vtu")).expect_bad_input("hangs")


def write_exodus(path, points, element_type, cells, sides):
    """One block, 7 "steel", and a side set for each (element, side), with the ids 1, 2, ..."""
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:
        file.setncatts(
            {
                "api_version": np.float32(6.02),
                "version": np.float32(6.02),
                "title": "t",
                "floating_point_word_size": np.int32(8),
                "file_size": np.int32(1),
            }
        )

        def add(name, values, *dimensions):
            for dimension, size in zip(dimensions, np.shape(values)):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            kind = {"i": "i4", "f": "f8", "S": "S1"}[np.asarray(values).dtype.kind]
            file.createVariable(name, kind, dimensions)[:] = values
            return file[name]

        for name, size in {
            "num_dim": len(points[0]),
            "num_elem": len(cells),
            "len_string": 33,
            "time_step": None,
        }.items():
            file.createDimension(name, size)
        file.createVariable("time_whole", "f8", ["time_step"])
        for axis, values in zip("xyz", np.transpose(points).astype(float)):
            add("coord" + axis, values, "num_nodes")
        add(
            "connect1", np.add(cells, 1), "num_el_in_blk1", "num_nod_per_el1"
        ).elem_type = element_type
        add("eb_names", [np.frombuffer(b"steel".ljust(33, b"\0"), "S1")], "num_el_blk", "len_name")
        for kind, ids, count in [
            ("eb", [7], "num_el_blk"),
            ("ss", range(1, len(sides) + 1), "num_side_sets"),
        ]:
            add(kind + "_prop1", list(ids), count).setncattr("name", "ID")
            add(kind + "_status", [1] * len(ids), count)
        for k, (element, side) in enumerate(sides, start=1):
            add(f"elem_ss{k}", [element], f"num_side_ss{k}")
            add(f"side_ss{k}", [side], f"num_side_ss{k}")


@pytest.mark.parametrize(
    "element_type, points, faces, ranks",
    [
        ("TETRA4", [[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3]], ["124", "234", "143", "132"], 3),
        (
            "WEDGE6",
            [[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3], [1, 0, 3], [0, 2, 3]],
            ["1254", "2365", "1463", "132", "456"],
            1,
        ),
        (
            "HEX8",
            [[x, y, z] for z in (0, 3) for x, y in [(0, 0), (1, 0), (1, 2), (0, 2)]],
            ["1265", "2376", "3487", "1584", "1432", "5678"],
            1,
        ),
    ],
)
def test_exodus_blocks_and_side_sets(spoc, element_type, points, faces, ranks):
    """`faces` is the specification's table. A flux 1 + x + y + z tells the faces apart."""
    write_exodus(
        spoc.folder / "part.exo",
        points,
        element_type,
        [range(len(points))],
        [(1, side + 1) for side in range(len(faces))],
    )
    fluxes = "; ".join(f"{k + 1}: 1 + x + y + z" for k in range(len(faces)))
    balance = spoc.solve(
        from_file(
            "part.exo",
            {
                "Problem": "simulation",
                "Mesh/Dimension": 3,
                "Mesh/Elements": "p1",
                "Material steel/Reaction": 1,
                "Equation/Neumann": fluxes,
            },
        ),
        ranks=ranks,
    ).summary["balance"]
    for k, face in enumerate(faces):
        corners = np.array([points[int(c) - 1] for c in face])
        area = np.linalg.norm(np.cross(*(corners[1:3] - corners[0]))) * (len(face) - 2) / 2
        assert balance[str(k + 1)] == pytest.approx(area * (1 + corners.mean(axis=0).sum())), face


def test_exodus_from_meshio_and_damaged(spoc):
    square = meshio.read(gmsh(spoc, SQUARE + QUADS))
    left = np.flatnonzero(square.points[:, 0] == 0)
    meshio.Mesh(
        square.points[:, :2], [("quad", square.cells_dict["quad"])], point_sets={"left": left}
    ).write(spoc.folder / "mesh.e")
    held = {"Equation/Dirichlet": "left: y"}
    assert objective(spoc, from_file("mesh.e", **held)) == box(spoc, 3, **held)
    spoc.run("empty.prm", keys=from_file(spoc.write("bad.e", "text"))).expect_bad_input("no Exodus")


@pytest.mark.parametrize("ending", ["xdmf", "med", "mesh"])
def test_the_command_in_the_message_keeps_the_groups(spoc, ending):
    path = gmsh(spoc, SQUARE + DISJOINT, "-format", "msh22")
    mesh = meshio.read(path)
    tags = mesh.cell_data["gmsh:physical"]
    data = {
        "xdmf": {"name_to_read": tags},
        "med": {"cell_tags": [-t for t in tags]},
        "mesh": {"medit:ref": tags},
    }[ending]
    name = f"it's a $(part).{ending}"
    meshio.Mesh(mesh.points, mesh.cells, cell_data=data).write(spoc.folder / name)
    run = spoc.run(spoc.write("empty.prm", ""), keys=from_file(name))
    run.expect_bad_input("python3 -c")
    command = "".join(run.messages[0].partition("python3 -c")[1:])
    search_path = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    subprocess.run(command, shell=True, check=True, env={**os.environ, "PATH": search_path})
    assert objective(spoc, from_file(name + ".vtu", NUMBERED)) == pytest.approx(
        objective(spoc, from_file(path, NUMBERED))
    )


def test_rounding_in_z_is_passed_over_with_a_note(spoc):
    path = spoc.write(
        "plate.ucd", "4 1 0 0 0\n1 0 0 0\n2 1 0 0\n3 1 1 3e-7\n4 0 1 0\n1 0 quad 1 2 3 4"
    )
    run = spoc.solve(from_file(path))
    assert "z varies by 3e-07" in run.stdout and run.summary["objective"] == box(spoc, 1)
