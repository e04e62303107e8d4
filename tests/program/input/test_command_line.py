import csv
import xml.etree.ElementTree as xml

import meshio
import numpy as np
import pytest
from conftest import ROOT

SMALL = {"Mesh/Refinements": 4}


def test_help_and_version(spoc):
    assert "--print-parameters" in spoc.run("--help", output=None).stdout
    assert spoc.run("--version", output=None).stdout.startswith("spoc 0.")
    spoc.run("--frobnicate").expect_bad_input("--frobnicate")
    spoc.run().expect_bad_input("parameter file is needed")


def test_printed_parameters_are_a_valid_file(spoc):
    printed = spoc.run("--print-parameters", output=None).stdout
    assert spoc.solve({}, spoc.write("all.prm", printed)).summary["objective"] == 0


def test_check_prints_sizes_and_writes_nothing(spoc, poisson):
    run = spoc.run("--check", poisson)
    assert run.status == 0 and "16641 nodes" in run.stdout and "memory estimate" in run.stdout
    assert not run.directory.exists()


def test_default_directory_and_quiet(spoc, poisson):
    run = spoc.run(poisson, "--quiet", keys=SMALL, output=None)
    assert (run.status, run.stdout, run.stderr) == (0, "", "")
    assert "duality gap" in (spoc.folder / "output/poisson/log.txt").read_text()


@pytest.mark.parametrize("ranks", [1, 3])
def test_output_files_agree_with_each_other(spoc, poisson, ranks):
    spoc.write("out/mine.txt", "kept")
    run = spoc.solve(SMALL, poisson, ranks=ranks)
    summary = run.summary
    assert (summary["format"], summary["status"], summary["ranks"]) == (1, "converged", ranks)
    assert (run.directory / "mine.txt").read_text() == "kept"
    assert not list(run.directory.glob(".*"))

    rows = list(csv.DictReader((run.directory / "history.csv").open()))
    assert len(rows) == summary["iterations"]["outer"]
    assert float(rows[-1]["objective"]) == summary["objective"]

    (entry,) = xml.parse(run.directory / "solution.pvd").iter("DataSet")
    mesh = meshio.read(run.directory / entry.get("file"))
    x, y, _ = mesh.points.T
    control = mesh.point_data["control"]
    assert len(x) == summary["nodes"] == 289 and len(mesh.cells_dict["quad"]) == 256
    assert np.allclose(mesh.point_data["desired_state"], np.sin(np.pi * x) * np.sin(np.pi * y))
    assert np.abs(control).sum() / 256 == pytest.approx(summary["control_l1"], rel=1e-12)
    assert np.array_equal(mesh.point_data["active_set"] == 0, control == 0)

    again = spoc.solve({}, run.directory / "parameters.prm", output="again")
    assert again.summary["objective"] == pytest.approx(summary["objective"], rel=1e-9)


def test_time_series_in_3d(spoc):
    keys = {"Mesh/Dimension": 3, "Mesh/Refinements": 1, "Time/Steps": 4, "Time/End time": 2,
            "Objective/Desired state": "t*z"}
    run = spoc.solve(keys, ranks=3)
    entries = list(xml.parse(run.directory / "solution.pvd").iter("DataSet"))
    assert [float(entry.get("timestep")) for entry in entries] == [0.5, 1, 1.5, 2]
    mesh = meshio.read(run.directory / entries[2].get("file"))
    assert np.allclose(mesh.point_data["desired_state"], 1.5 * mesh.points[:, 2])
    corners = mesh.points[mesh.cells_dict["hexahedron"]]
    assert np.allclose(np.linalg.det(corners[:, [1, 3, 4]] - corners[:, [0]]), 1 / 8)


def test_unconverged_run_is_marked_everywhere(spoc, poisson):
    run = spoc.run(poisson, keys={**SMALL, "Solver/Method": "admm", "Solver/Max iterations": 1})
    assert run.status == 3 and "not converged" in run.messages[0]
    assert run.summary["status"] == "not_converged" and run.summary["kkt_residual"] > 1e-6
    assert "NOT CONVERGED" in run.stdout
    assert meshio.read(run.directory / "solution.vtu").field_data["converged"] == 0


@pytest.mark.parametrize("ranks", [1, 3])
def test_bad_input_gives_one_message(spoc, poisson, ranks):
    spoc.run("absent.prm", ranks=ranks).expect_bad_input("absent.prm", "No such file")
    file = spoc.write("bad.prm", "subsection Equation\n  set Source = sqrt(1.9 - x - y)\nend\n")
    spoc.run(file, ranks=ranks).expect_bad_input("bad.prm:2", "Equation/Source", "NaN")
    spoc.run(poisson, ranks=ranks, output="bad.prm/below").expect_bad_input("cannot write")


def test_own_parameter_file_is_not_overwritten(spoc):
    file = spoc.write("out/parameters.prm", "# my notes\n")
    spoc.run(file).expect_bad_input("overwrite")
    assert file.read_text() == "# my notes\n"


EXAMPLES = sorted(str(path.relative_to(ROOT)) for path in (ROOT / "prm").rglob("*.prm"))


@pytest.mark.long
@pytest.mark.parametrize("example", EXAMPLES)
def test_shipped_example_converges(spoc, example):
    text = (ROOT / example).read_text()
    keys = {"Output/Fields": "none"}
    if "thesis" in example or "papers" in example:
        keys.update({"Mesh/Refinements": 3, "Time/Steps": 4})
    if "subsection Study" in text or example.startswith("prm/potential"):
        assert spoc.run("--check", ROOT / example, keys=keys).status == 0
    else:
        assert spoc.solve(keys, ROOT / example).summary["kkt_residual"] <= 1e-6
