"""Contact on inner faces and between parts that were meshed apart, against resistances in series
and CalculiX."""
import re
import shutil
import subprocess

import meshio
import numpy as np
import pytest
from conftest import ONE_RANK_AND_LONG_THREE
from mesh_tools import gmsh

long = pytest.mark.long
SERIES = {"Problem": "simulation", "Mesh/Geometry": "file", "Material lower/Diffusion": 2,
          "Material upper/Diffusion": 50, "Equation/Dirichlet": "cold: 300; hot: 400"}


def blocks(spoc, dimension=2, joined=False, sizes=(0.3, 0.17), more="", options=(),
           name="mesh.msh"):
    """Two unit blocks on top of each other along y. They meet in 'a' and 'b'."""
    kind, face = ("Volume", "Surface") if dimension == 3 else ("Surface", "Curve")
    shape = ("Box({}) = {{0, {}, 0, 1, 1, 1}};" if dimension == 3
             else "Rectangle({}) = {{0, {}, 0, 1, 1}};")
    source = f"""SetFactory("OpenCASCADE"); e = 1e-5;
        {shape.format(1, 0)} {shape.format(2, 1)}
        {f"BooleanFragments{{{kind}{{1, 2}}; Delete;}}{{}}" if joined else ""}
        MeshSize{{PointsOf{{{kind}{{1}};}}}} = {sizes[0]};
        MeshSize{{PointsOf{{{kind}{{2}};}}}} = {sizes[1]};
        Physical {kind}("lower") = {{1}}; Physical {kind}("upper") = {{2}};
        Physical {face}("cold") = {face} In BoundingBox{{-e, -e, -e, 2, e, 2}};
        Physical {face}("hot") = {face} In BoundingBox{{-e, 2 - e, -e, 2, 3, 2}};
        Physical {face}("side") = {face} In BoundingBox{{1 - e, -e, -e, 2, 3, 2}};
        middle() = {face} In BoundingBox{{-e, 1 - e, -e, 2, 1 + e, 2}};
        Physical {face}("gap") = middle(); Physical {face}("a") = middle(0);
        Physical {face}("b") = middle(#middle() - 1); {more}"""
    path = gmsh(spoc, source, *options, name=name)
    return {**SERIES, "Mesh/File": path, "Mesh/Dimension": dimension}


def attempt(spoc, keys, *arguments, **options):
    return spoc.run(spoc.write("empty.prm", ""), *arguments, keys=keys, **options)


def expect_flow(summary, flow, contact, side):
    balance = summary["balance"]
    assert balance["hot"] == pytest.approx(flow, rel=1e-6)
    assert balance[f"contact {contact} into {side}"] == pytest.approx(flow, rel=1e-6)
    assert abs(sum(balance.values())) < 1e-6 * flow and not summary["warnings"]


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
@pytest.mark.parametrize("dimension, elements, refinements", [
    (2, "p1", 1), (2, "q1", 1), (2, "p2", 0), (2, "q2", 0),
    (3, "p1", 0), (3, "p2", 0), (3, "q1", 0)])
def test_inner_faces_add_their_resistance(spoc, dimension, elements, refinements, ranks):
    keys = {**blocks(spoc, dimension, True, (0.5, 0.4)), "Mesh/Elements": elements,
            "Mesh/Refinements": refinements, "Equation/Contact": "gap: 4"}
    run = spoc.solve(keys, ranks=ranks)
    flow = 100 / (1 / 2 + 1 / 50 + 1 / 4)
    expect_flow(run.summary, flow, "gap", "lower")
    mesh = meshio.read(run.directory / "solution.vtu")
    at_gap = mesh.point_data["state"][np.isclose(mesh.points[:, 1], 1)]
    assert np.unique(at_gap.round(4)) == pytest.approx([300 + flow / 2, 400 - flow / 50])


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
@pytest.mark.parametrize("value", ["4", "bonded"])
@pytest.mark.parametrize("dimension, keys", [
    (2, {"Mesh/Elements": "q1", "Mesh/Refinements": 2}), (3, {"Mesh/Elements": "p1"}),
    (2, {"Mesh/Elements": "p2", "Mesh/Coordinates": "axisymmetric"}), (3, {"Mesh/Elements": "p2"})])
def test_meshes_need_not_match(spoc, dimension, keys, value, ranks):
    keys = {**blocks(spoc, dimension, sizes=(0.5, 0.3)), **keys,
            "Equation/Contact": f"a / b: {value}"}
    area = np.pi if "Mesh/Coordinates" in keys else 1
    flow = 100 * area / (1 / 2 + 1 / 50 + (0 if value == "bonded" else 1 / 4))
    expect_flow(spoc.solve(keys, ranks=ranks).summary, flow, "a / b", "a")


@pytest.mark.long
@pytest.mark.parametrize("joined, contact", [(True, "gap"), (False, "b / a"), (False, "gap")])
@pytest.mark.parametrize("conductance", [1e-3, 1e6, 1e10])
def test_conductances_from_faint_to_stiff(spoc, joined, contact, conductance):
    keys = {**blocks(spoc, 2, joined), "Mesh/Elements": "p1", "Mesh/Refinements": 3}
    summary = spoc.solve({**keys, "Equation/Contact": f"{contact}: {conductance}"}).summary
    flow = 100 / (0.52 + 1 / conductance)
    assert summary["balance"]["cold"] == pytest.approx(-flow, rel=1e-4, abs=1e-4)
    assert max(v for name, v in summary["balance"].items() if "into" in name) == pytest.approx(
        flow, rel=1e-4)


def test_bond_of_matching_meshes_is_one_mesh(spoc):
    regular = "Transfinite Curve{:} = 5; Transfinite Surface{:}; Recombine Surface{:};"
    load = {"Equation/Source": "900 * x * x", "Mesh/Refinements": 1}
    whole = spoc.solve({**blocks(spoc, joined=True, more=regular), **load}).summary
    keys = {**blocks(spoc, more=regular), **load, "Equation/Contact": "a / b: bonded"}
    bonded = spoc.solve(keys, ranks=3).summary
    assert bonded["nodes"] == whole["nodes"]
    assert bonded["balance"]["cold"] == pytest.approx(whole["balance"]["cold"], rel=1e-8)


@pytest.mark.parametrize("elements, order", [("p1", 2), ("q2", 3)])
def test_bond_keeps_the_order_with_a_conductivity_of_the_state(spoc, elements, order):
    exact = "log(4 + sin(2 * x) * exp(2 * y - 3)) / 2"
    keys = {**blocks(spoc), "Equation/Contact": "a / b: bonded", "Mesh/Elements": elements,
            "Material lower/Diffusion": "exp(2 * state)",
            "Material upper/Diffusion": "exp(2 * state)",
            "Equation/Dirichlet": f"all: {exact}", "Exact solution/State": exact}
    errors = [spoc.solve({**keys, "Mesh/Refinements": n}).summary["errors"]["state"]
              for n in (0, 1)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.25)
    run = attempt(spoc, {**keys, "Problem": "pde", "Objective/Desired state": 2}, "--taylor-test")
    assert "passes" in run.stdout


@pytest.mark.long
@pytest.mark.parametrize("joined", [True, False])
def test_shaft_in_a_curved_bore(spoc, joined):
    path = gmsh(spoc, f"""SetFactory("OpenCASCADE");
        Disk(1) = {{0, 0, 0, 1}}; Disk(2) = {{0, 0, 0, 2}};
        BooleanDifference(3) = {{Surface{{2}}; Delete;}}{{Surface{{1}};}};
        {"" if joined else "Rotate{{0, 0, 1}, {0, 0, 0}, 0.1}{Duplicata{Surface{1};}}"}
        {"" if joined else "Delete{Surface{1};}"}
        Physical Surface("all") = Surface{{:}}; Mesh.MeshSizeMax = 0.2;
        bore() = Curve In BoundingBox{{-1.5, -1.5, -1, 1.5, 1.5, 1}};
        rim() = Curve{{:}}; rim() -= bore();
        Physical Curve("fit") = bore(); Physical Curve("rim") = rim();""", "-order", "2")
    summary = spoc.solve({"Problem": "simulation", "Mesh/Geometry": "file", "Mesh/File": path,
                          "Mesh/Elements": "p2", "Equation/Dirichlet": "rim: 0",
                          "Equation/Source": 4, "Equation/Contact": "fit: 5"}, ranks=3).summary
    assert summary["state"]["max"] == pytest.approx(4 + 2 / 5, rel=1e-3)


def test_wall_of_two_layers_in_one_dimension(spoc):
    path = gmsh(spoc, """Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
        Line(1) = {1, 2}; Line(2) = {2, 3};
        Physical Curve("lower") = 1; Physical Curve("upper") = 2;
        Physical Point("cold") = 1; Physical Point("gap") = 2; Physical Point("hot") = 3;""")
    keys = {**SERIES, "Mesh/File": path, "Mesh/Dimension": 1, "Equation/Contact": "gap: 4",
            "Mesh/Refinements": 1}
    expect_flow(spoc.solve(keys, ranks=3).summary, 100 / 0.77, "gap", "lower")


def test_crack_ends_inside_the_part(spoc):
    path = gmsh(spoc, """SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 2};
        Point(11) = {0.25, 1, 0}; Point(12) = {0.75, 1, 0}; Line(11) = {11, 12};
        Curve{11} In Surface{1}; Mesh.MeshSizeMax = 0.1; Physical Surface("all") = 1;
        Physical Curve("cold") = 1; Physical Curve("hot") = 3; Physical Curve("crack") = 11;""")
    keys = {"Problem": "simulation", "Mesh/Geometry": "file", "Mesh/File": path,
            "Mesh/Elements": "p1", "Equation/Dirichlet": "cold: 0; hot: 2"}
    whole = spoc.solve(keys).summary
    one, three = (spoc.solve({**keys, "Equation/Contact": "crack: 1"}, ranks=n).summary
                  for n in (1, 3))
    assert one["nodes"] == three["nodes"] == whole["nodes"] + 4
    assert one["balance"] == pytest.approx(three["balance"], rel=1e-6)
    assert 0 < one["balance"]["contact crack into lower y"] < 0.5 < one["balance"]["hot"] < 1


@pytest.mark.parametrize("ranks", ONE_RANK_AND_LONG_THREE)
def test_choice_stays_proved_and_a_density_has_its_gap(spoc, ranks):
    keys = {**blocks(spoc), "Problem": "pde", "Equation/Contact": "a / b: 4 + x * t",
            "Mesh/Elements": "p1", "Equation/Dirichlet": "cold: 300", "Time/Steps": 3,
            "Time/Initial state": 300, "Objective/Desired state": 310, "Control/Lower bound": 0}
    density = spoc.solve(keys, ranks=ranks).summary
    assert density["duality_gap"] < 1e-4 * density["objective"]
    spoc.write("c.csv", "x,y\n0.5,0.5\n0.5,0.9\n0.5,1.1\n0.2,1.8\n")
    choice = spoc.solve({**keys, "Actuators/Candidates": "c.csv", "Actuators/Count": 2},
                        ranks=ranks).summary
    assert choice["selection"]["proved"]
    assert abs(sum(choice["balance"].values())) < 1e-6 * choice["control_total"]


def test_sweep_of_a_conductance(spoc):
    run = spoc.solve({**blocks(spoc, joined=True), "Constants": "h=1", "Equation/Contact": "gap: h",
                      "Study/Type": "sweep", "Study/Parameter": "Constants/h",
                      "Study/Values": "1, 4"})
    assert run.summary["balance"]["hot"] == pytest.approx(100 / 0.77)


@pytest.mark.parametrize("joined, keys, fragments", [
    (False, {"Equation/Contact": "a / c: 4"}, ["Equation/Contact", "no boundary 'c'"]),
    (False, {"Equation/Contact": "a / hot: 4", "Equation/Dirichlet": "cold: 0; side: 1"},
     ["'a / hot' touch nowhere"]),
    (False, {"Equation/Contact": "a / b: 4; b / a: 5"}, ["given twice"]),
    (False, {"Equation/Contact": "a / b: x - 0.5"}, ["must be >= 0"]),
    (False, {"Equation/Contact": "a / b"}, ["'gap: 400'"]),
    (False, {"Equation/Dirichlet": "cold: 0"}, ["singular", "Equation/Contact"]),
    (True, {"Equation/Contact": "gap / hot: 4"}, ["'gap' has faces inside"]),
    (True, {"Equation/Contact": "gap: 4", "Equation/Neumann": "gap: 1"}, ["two sides"])])
def test_bad_contacts_are_named(spoc, joined, keys, fragments):
    attempt(spoc, {**blocks(spoc, joined=joined), **keys}).expect_bad_input(*fragments)


def test_loose_pieces_name_the_key_that_joins_them(spoc):
    warning, = spoc.solve(blocks(spoc)).summary["warnings"]
    assert "2 pieces" in warning and "Equation/Contact" in warning


def deck(interface, counts=(3, 4)):
    """Two bricks of hexahedra along z, for both programs. The upper one is narrower."""
    lines, first = [], 0
    for part, n, width in zip(("LOWER", "UPPER"), counts, (0.1, 0.075)):
        def node(i, j, k):
            return first + 1 + i + (n + 1) * (j + (n + 1) * k)

        def listed(title, items):
            return [f"*{title}", *map(str, items)]

        base = 0.1 * (part == "UPPER")
        lines += listed("NODE, NSET=NALL", (
            f"{node(i, j, k)}, {width * i / n:.10g}, {0.1 * j / n:.10g}, {base + 0.1 * k / n:.10g}"
            for k, j, i in np.ndindex(n + 1, n + 1, n + 1)))
        square = [(0, 0), (1, 0), (1, 1), (0, 1)]
        lines += listed(f"ELEMENT, TYPE=C3D8, ELSET={part}", (
            ", ".join(map(str, [node(i, j, k), *(node(i + a, j + b, k + c) for c in (0, 1)
                                                 for a, b in square)]))
            for k, j, i in np.ndindex(n, n, n)))
        for name, layer, side in (("BOTTOM", 0, 1), ("TOP", n - 1, 2)):
            cells = [node(i, j, layer) for i, j in np.ndindex(n, n)]
            lines += listed(f"ELSET, ELSET=E{part}{name}", cells)
            lines += [f"*SURFACE, NAME={part}{name}", f"E{part}{name}, S{side}"]
        if part == "LOWER":
            lines += listed("NSET, NSET=BASE", (node(i, j, 0) for i, j in np.ndindex(n + 1, n + 1)))
        first = node(n, n, n)
    return "\n".join(lines) + "\n" + interface


TIE = "*TIE, NAME=T\nUPPERBOTTOM, LOWERTOP\n"
GAP = """*SURFACE INTERACTION, NAME=PASTE
*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=TIED
1e7
*GAP CONDUCTANCE
500., , 300.
*CONTACT PAIR, INTERACTION=PASTE, TYPE=SURFACE TO SURFACE
UPPERBOTTOM, LOWERTOP
"""
ASSEMBLY = {"Problem": "simulation", "Mesh/Geometry": "file", "Mesh/Dimension": 3,
            "Mesh/File": "bricks.inp", "Material lower/Diffusion": "60 - 0.05 * state",
            "Material upper/Diffusion": 20, "Equation/Dirichlet": "lowerbottom: 300",
            "Equation/Emissivity": "uppertop: 0.8", "Equation/Ambient": "uppertop: 1200"}


@pytest.mark.long
@pytest.mark.parametrize("interface, value", [(TIE, "bonded"), (GAP, "500")])
def test_abaqus_interfaces_are_contacts(spoc, interface, value):
    spoc.write("bricks.inp", deck(interface))
    read = spoc.solve(ASSEMBLY, ranks=3).summary
    other = spoc.solve({**ASSEMBLY, "Equation/Contact": "lowertop / upperbottom: 9"}).summary
    apart = spoc.solve({**ASSEMBLY, "Equation/Contact": "none"}).summary
    spoc.write("bricks.inp", deck(""))
    given = spoc.solve({**ASSEMBLY, "Equation/Contact": f"upperbottom / lowertop: {value}"}).summary
    assert read["balance"] == pytest.approx(given["balance"], rel=1e-6)
    assert any("over an area of 0.0075" in note for note in read["notes"])
    assert read["state"]["max"] < other["state"]["max"] < apart["state"]["max"]


@long
@pytest.mark.parametrize("interface", [TIE, GAP])
def test_assembly_agrees_with_calculix(spoc, interface):
    materials = "".join(f"""*MATERIAL, NAME=M{part}
*ELASTIC
2e11, 0.3
*CONDUCTIVITY
{conductivity}
*SOLID SECTION, ELSET={part}, MATERIAL=M{part}
""" for part, conductivity in (("LOWER", "60., 0.\n10., 1000."), ("UPPER", "20.")))
    spoc.write("bricks.inp", deck(interface, (12, 15)) + materials + """\
*PHYSICAL CONSTANTS, ABSOLUTE ZERO=0., STEFAN BOLTZMANN=5.670374419e-8
*INITIAL CONDITIONS, TYPE=TEMPERATURE
NALL, 500.
*STEP
*HEAT TRANSFER, STEADY STATE
1., 1.
*BOUNDARY
BASE, 11, 11, 300.
*RADIATE
EUPPERTOP, R2, 1200., 0.8
*NODE PRINT, NSET=NALL
NT
*END STEP
""")
    subprocess.run([shutil.which("ccx"), "bricks"], cwd=spoc.folder, check=True,
                   capture_output=True)
    printed = (spoc.folder / "bricks.dat").read_text().rsplit("temperatures", 1)[1]
    theirs = np.sort([float(v) for v in re.findall(r"^ +\d+ +(\S+)$", printed, re.M)])
    ours = np.sort(meshio.read(spoc.solve(ASSEMBLY).directory / "solution.vtu").point_data["state"])
    assert ours.max() == pytest.approx(theirs.max(), rel=5e-4)
    assert np.abs(ours - theirs).mean() < 1e-3 * np.ptp(theirs)
