"""Each deck is compared with a box, or with the points that its keywords stand for."""
import meshio
import numpy as np
import pytest
from mesh_tools import GROUPS, PROBLEM, QUADS, SQUARE, from_file, gmsh, objective

SQUARE_NODES = "*Node\n1, 0, 0\n2, 1., 0\n3, 1., 1.\n4, , 1.\n"
SQUARE_DECK = SQUARE_NODES + "*Element, type=DC2D4, elset=plate\n1, 1, 2, 3, 4\n"
# 2 x 2 cells on the unit square
GRID = """*Node
1, 0, 0
3, 1, 0
21, 0, 1
23, 1, 1
*Ngen, nset=bottom
1, 3
*Ngen, nset=top
21, 23, 1
*Nfill, nset=all
bottom, top, 2, 10
*Element, type=CPS4R
1, 1, 2, 12, 11
*Elgen, elset=plate
1, 2, 1, 1, 2, 10, 2
"""
HEATED = {"Problem": "simulation", "Equation/Source": "1 + x", "Mesh/Elements": "p1"}


def simulate(spoc, deck, ranks=1, **keys):
    return spoc.solve(from_file(spoc.write("deck.inp", deck), HEATED, **keys), ranks=ranks)


def assert_points(spoc, deck, expected, **keys):
    run = simulate(
        spoc,
        deck,
        **{"Mesh/Refinements": 0, "Equation/Dirichlet": "none", "Equation/Reaction": 1, **keys},
    )
    points = meshio.read(run.directory / "solution.vtu").points[:, : len(expected[0])]
    assert sorted(np.round(points, 9).tolist()) == sorted(np.round(expected, 9).tolist())


def test_instances_are_placed_and_have_their_own_sets(spoc):
    deck = f"""*Heading
*Part, name=Tile
{SQUARE_DECK}*Surface, name=rim
plate, S2
*End Part
*Assembly, name=A
*Instance, name=one, part=Tile
10., 0., 0.
*End Instance
*Instance, name=two, part=Tile
2, 0, 0
0, 0, 0, 0, 0, 1, 90
*End Instance
*Elset, elset=plate, instance=two
1,
*Elset, elset=both
one.plate, two.1
*End Assembly
*Material, name=steel
"""
    assert_points(
        spoc, deck, [[10, 0], [11, 0], [11, 1], [10, 1], [0, 2], [0, 3], [-1, 3], [-1, 2]]
    )
    run = simulate(
        spoc,
        deck,
        ranks=3,
        **{
            "Equation/Source": 0,
            "Equation/Reaction": 1,
            "Material plate/Source": 7,
            "Material one.plate/Source": 100,
            "Material both/Diffusion": 2,
            "Equation/Dirichlet": "none",
            "Equation/Neumann": "rim: 3",
        },
    )
    assert run.summary["balance"]["source"] == pytest.approx(107)
    assert run.summary["balance"]["rim"] == pytest.approx(6)
    assert "*MATERIAL" in run.stdout


def test_coordinate_systems(spoc):
    cell = "*Element, type=CPS4\n1, 1, 2, 3, 4\n"
    assert_points(
        spoc,
        "*Node, system=C\n1, 1, 0\n2, 2, 0\n3, 2, 90\n4, 1, 90\n" + cell,
        [[1, 0], [2, 0], [0, 2], [0, 1]],
    )
    assert_points(
        spoc, "*System\n5, 5, 0, 5, 9, 0\n" + SQUARE_DECK, [[5, 5], [5, 6], [4, 6], [4, 5]]
    )
    solid = (
        "*System\n1, 0, 0, 1, 1, 0\n1, 0, 1\n*Node, system=S\n1, 2, 0, 0\n2, 3, 90, 0\n"
        "3, 4, 0, 90\n*System\n*Node\n4, 0, 0, 0\n*Element, type=F3D4\n1, 1, 2, 3, 4\n"
    )
    assert_points(
        spoc, solid, [[1, 2, 0], [1, 0, 3], [5, 0, 0], [0, 0, 0]], **{"Mesh/Dimension": 3}
    )


def test_generated_nodes_and_elements(spoc):
    assert objective(spoc, from_file(spoc.write("grid.inp", GRID))) == pytest.approx(
        objective(spoc, {**PROBLEM, "Mesh/Refinements": 2})
    )
    assert_points(
        spoc,
        GRID.replace("nset=all", "bias=0.5"),
        [[x, y] for x in (0, 0.5, 1) for y in (0, 1 / 3, 1)],
    )
    ring = """*Node
1, 1, 0
3, 0, 1
11, 2, 0
13, 0, 2
*Ngen, line=C, nset=arcs
1, 3, 1, , 0, 0, 0
11, 13, 1, , 0, 0, 0
*Ncopy, old set=arcs, change number=100, shift
5, 0, 0
0, 0, 0, 0, 0, 1, 180
*Ncopy, old set=arcs, change number=200, reflect=mirror
0, -1, 0, 1, -1, 0
0, -1, 1
*Element, type=CPE4
1, 1, 11, 12, 2
*Elgen, elset=quarter
1, 2
*Elcopy, old set=quarter, element shift=10, shift nodes=100
*Elcopy, old set=quarter, element shift=20, shift nodes=200
"""
    arcs = np.array(
        [[r * np.cos(a), r * np.sin(a)] for r in (1, 2) for a in np.radians([0, 45, 90])]
    )
    assert_points(spoc, ring, [*arcs, *(-arcs - [5, 0]), *(arcs * [1, -1] - [0, 2])])


def test_surfaces_and_node_sets_are_boundaries(spoc):
    """With a flux of 1, a boundary's power is its length."""
    deck = (
        GRID
        + """*Elset, elset=lower, generate
1, 2
*Surface, name=wall
lower,
*Surface, name=east
2, S2
4, S2
*Surface, name=rest, combine=difference
wall, east
*Surface, name=front
plate, SPOS
*Surface, name=seam, type=node
2
12
22
*Element, type=B31
7, 1, 12
*Element, type=MASS, elset=lump
8, 1
"""
    )
    for name, length in {"wall": 2, "east": 1, "rest": 1.5, "top": 1, "seam": 1, "0": 1.5}.items():
        run = simulate(
            spoc,
            deck,
            **{
                "Equation/Dirichlet": "none",
                "Equation/Reaction": 1,
                "Equation/Neumann": f"{name}: 1",
                "Equation/Source": 0,
                "Material front/Diffusion": 2,
            },
        )
        assert run.summary["balance"]["reaction"] == pytest.approx(-length), name
    assert "mass" in run.stdout and "no faces of cells" in run.stdout


def test_collapsed_cells(spoc):
    nodes = "*Node\n" + "".join(f"{k + 1}, {k % 2}, {k // 2 % 2}, {k // 4}\n" for k in range(8))
    for cell, volume in {
        "1,2,3,3,5,6,7,7": 1 / 2,
        "1,2,4,3,5,5,5,5": 1 / 3,
        "1,2,4,3,5,5,7,7": 1 / 2,
        "1,2,3,3,5,5,5,5": 1 / 6,
    }.items():
        run = simulate(
            spoc,
            f"{nodes}*Element, type=C3D8\n1,{cell}\n",
            **{"Mesh/Dimension": 3, "Equation/Source": 1, "Mesh/Refinements": 2},
        )
        assert run.summary["balance"]["source"] == pytest.approx(volume), cell


def test_includes_are_inputs(spoc):
    spoc.write("parts/nodes.txt", SQUARE_NODES.partition("\n")[2])
    spoc.write("parts/Mesh.inp", "*Node, input=nodes.txt\n*Element, type=CPS4\n1, 1, 2,\n3, 4\n")
    keys = from_file(
        spoc.write("main.inp", "*Include,\n input=parts/Mesh.inp\n"),
        **{"Study/Type": "refinement", "Study/Cycles": 2},
    )
    assert objective(spoc, keys, ranks=3) == pytest.approx(
        objective(spoc, {**PROBLEM, "Mesh/Refinements": 2}, output="box")
    )
    spoc.write("parts/nodes.txt", "1, 0, 0\n2, 2, 0\n3, 1, 1\n4, 0, 1\n")
    spoc.run("empty.prm", "--resume", keys=keys).expect_bad_input("Mesh/File differs")


def test_axisymmetric_elements_ask_for_the_key(spoc):
    keys = from_file(spoc.write("deck.inp", SQUARE_DECK.replace("DC2D4", "DCAX4")))
    spoc.run(spoc.write("empty.prm", ""), keys=keys).expect_bad_input("Mesh/Coordinates")
    turned = {"Mesh/Coordinates": "axisymmetric"}
    assert objective(spoc, {**keys, **turned}) == pytest.approx(
        objective(spoc, {**PROBLEM, **turned, "Mesh/Refinements": 1})
    )


@pytest.mark.parametrize(
    "addition, message",
    [
        ("*Nmap, nset=a, type=skew\n", "*NMAP"),
        ("*Tie, name=t, cyclic symmetry\n", "*TIE"),
        ("*Gap conductance\n5\n", "*SURFACE INTERACTION"),
        ("*Nfill, singular=1\n", "SINGULAR"),
        ("*Include, input=deck.inp\n", "include itself"),
        ("*Include, input=absent.inp\n", "absent.inp"),
        ("*Elset, elset=a\nunknown\n", "'unknown'"),
        ("*Elgen\n1, 100000, 1, 1, 100000\n", "generates or copies"),
        ("*Part, name=p\n", "no end"),
        ("*Element, type=U1\n", "'u1'"),
    ],
)
def test_what_is_not_honoured_is_refused_by_name(spoc, addition, message):
    keys = from_file(spoc.write("deck.inp", SQUARE_DECK + addition))
    spoc.run(spoc.write("empty.prm", ""), keys=keys).expect_bad_input("deck.inp", message)


def test_files_of_gmsh_and_meshio_give_the_answer_of_the_msh(spoc):
    numbered = (
        SQUARE + "Physical Curve(1) = {3}; Physical Curve(2) = {6}; Physical Surface(1) = {2};"
    )
    numbered += "Physical Surface(5) = {1};\n"
    keys = {
        **PROBLEM,
        "Equation/Dirichlet": "1: y",
        "Equation/Neumann": "0: 2",
        "Objective/Region": 1,
    }
    assert objective(
        spoc, from_file(gmsh(spoc, numbered, "-save_all", "-order", "2", name="a.inp"), keys)
    ) == pytest.approx(objective(spoc, from_file(gmsh(spoc, numbered), keys)))
    keys = {
        **PROBLEM,
        "Equation/Dirichlet": "left: y",
        "Equation/Neumann": "Top side: 1",
        "Objective/Region": "east",
    }
    path = gmsh(spoc, SQUARE + QUADS + GROUPS)
    meshio.read(path).write(spoc.folder / "meshio.inp")
    expected = objective(spoc, from_file(path, keys))
    for other in ["meshio.inp", gmsh(spoc, SQUARE + QUADS + GROUPS, name="named.inp")]:
        assert objective(spoc, from_file(other, keys)) == pytest.approx(expected)
