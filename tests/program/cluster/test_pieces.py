"""Fields and checkpoints that each rank writes a piece of, and data that no rank keeps whole."""
import json
import os
import resource
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
from conftest import ROOT
from mesh_tools import PROBLEM
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

PARALLEL = {"Output/Parallel": "true"}
STUDY = {**PROBLEM, **PARALLEL, "Mesh/Refinements": 2, "Study/Type": "refinement",
         "Study/Cycles": 3}


def arrays_of(path):
    reader = vtkXMLGenericDataObjectReader()
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    arrays = {"points": grid.GetPoints().GetData(), "types": grid.GetCellTypesArray(),
              "cells": grid.GetCells().GetConnectivityArray()}
    for data in (grid.GetPointData(), grid.GetCellData()):
        arrays |= {data.GetArrayName(k): data.GetArray(k) for k in range(data.GetNumberOfArrays())}
    return {name: vtk_to_numpy(array).copy() for name, array in arrays.items()}


def folders_in(directory):
    return sorted(path.name for path in directory.iterdir() if path.is_dir())


@pytest.mark.parametrize("keys, stem", [
    ({"Study/Type": "adaptive", "Study/Cycles": 3}, "solution"),
    ({"Mesh/Dimension": 3, "Mesh/Elements": "p2", "Mesh/Refinements": 1}, "solution"),
    *(pytest.param(*case, marks=pytest.mark.long) for case in [
        ({"Time/Steps": 2, "Mesh/Periodic": "left: right"}, "solution-0002"),
        ({"Mesh/Dimension": 1, "Mesh/Refinements": 1, "Objective/Desired state": "x"},
         "solution")])])
def test_vtk_finds_the_single_file_in_the_pieces(spoc, keys, stem):
    keys = {**PROBLEM, "Mesh/Refinements": 3, **keys}
    whole = arrays_of(spoc.solve(keys, ranks=3, output="whole").directory / f"{stem}.vtu")
    run = spoc.solve({**keys, **PARALLEL}, ranks=3)
    assert f'file="{stem}.pvtu"' in (run.directory / "solution.pvd").read_text()
    assert not list(run.directory.glob("*.vtu"))
    pieces = arrays_of(run.directory / f"{stem}.pvtu")
    ids = pieces.pop("GlobalNodeId")
    assert set(ids) == set(range(len(whole["points"])))
    assert np.array_equal(ids[pieces.pop("cells")], whole.pop("cells"))
    assert np.array_equal(pieces.pop("types"), whole.pop("types"))
    assert pieces.keys() == whole.keys()
    for name in whole:
        assert np.allclose(pieces[name], whole[name][ids], rtol=1e-9, atol=1e-12), name


@pytest.mark.long
@pytest.mark.parametrize("ranks", [1, 2])
def test_spoc_reads_its_pieces_as_mesh_and_as_data(spoc, ranks):
    first = {**PROBLEM, "Mesh/Elements": "p1", "Mesh/Refinements": 4, "Time/Steps": 2}
    spoc.solve(first, output="whole")
    spoc.solve({**first, **PARALLEL}, output="pieces", ranks=3)
    objectives = [spoc.solve({
        **first, "Mesh/Geometry": "file", "Mesh/File": f"{folder}/solution-0001.{ending}",
        "Mesh/Refinements": 1, "Equation/Source": f"file({folder}/solution-0002.{ending}, control)",
        "Objective/Desired state": f"1 + file({folder}/solution.pvd, state)"},
        ranks=n).summary["objective"]
        for folder, ending, n in [("whole", "vtu", 1), ("pieces", "pvtu", ranks)]]
    assert objectives[1] == pytest.approx(objectives[0], rel=1e-6)


def test_old_pieces_go_and_other_files_stay(spoc):
    out = spoc.solve(STUDY, ranks=2).directory
    shutil.copy(out / "solution.pvtu", out / "kept.pvtu")
    mine = [spoc.write("out/run-000-pieces-1/notes.txt", "mine"),
            spoc.write("out/solution-pieces-2/solution-piece-0.vtu", "mine")]
    spoc.solve(STUDY)
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    assert not (out / "run-001-pieces-1").exists()
    assert len(list(out.glob("checkpoint-pieces-*"))) == 1
    assert np.allclose(arrays_of(out / "kept.pvtu")["state"].max(),
                       arrays_of(out / "solution.pvtu")["state"].max())
    spoc.solve({**STUDY, "Output/Parallel": "false"})
    assert not list(out.glob("checkpoint-pieces-*"))
    spoc.write("out/solution.pvtu", "mine")
    spoc.run("empty.prm", keys=STUDY).expect_bad_input("solution.pvtu", "did not write")


def test_a_full_disk_leaves_the_last_result(spoc):
    out = spoc.solve(STUDY).directory
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    process = subprocess.run(
        spoc.command("empty.prm", keys={**STUDY, "Mesh/Refinements": 5}), cwd=spoc.folder,
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000)))
    assert process.returncode == 1 and b"cannot write" in process.stderr
    assert {path: path.read_bytes() for path in out.rglob("*") if path.is_file()} == before


@pytest.mark.long
def test_a_run_that_is_killed_while_writing_leaves_the_last_result(spoc):
    keys = {"Problem": "simulation", "Equation/Source": 1, "Mesh/Refinements": 5,
            "Time/Steps": 300, **PARALLEL}
    out = spoc.solve(keys).directory
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    process = subprocess.Popen(spoc.command("empty.prm", "--quiet", keys={
        **keys, "Equation/Source": 2, "Mesh/Refinements": 6}), cwd=spoc.folder)
    while not (out / "solution-pieces-2/solution-0003-piece-0.vtu").exists():
        assert process.poll() is None
        time.sleep(0.001)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    assert all(path.read_bytes() == content for path, content in before.items())
    spoc.solve(keys)
    assert len(folders_in(out)) == 1 and not list(out.glob(".spoc-partial-*"))


def test_a_checkpoint_in_pieces_resumes_on_other_ranks(spoc):
    expected = spoc.solve(STUDY, output="whole").summary["runs"]
    spoc.solve({**STUDY, "Study/Cycles": 2}, ranks=3)
    piece = next(spoc.folder.glob("out/checkpoint-pieces-*/checkpoint-piece-1.spoc"))
    content = piece.read_bytes()
    for damaged, fragment in [(content[:-8], "missing or cut short"),
                              (content[::-1], "fail the checksum")]:
        piece.write_bytes(damaged)
        spoc.run("empty.prm", "--resume", keys=STUDY).expect_bad_input("damaged", fragment)
    piece.write_bytes(content)
    run = spoc.run("empty.prm", "--resume", keys=STUDY, ranks=2)
    assert run.status == 0 and "after 2 finished steps" in run.stdout
    for found, step in zip(run.summary["runs"], expected, strict=True):
        assert found["objective"] == pytest.approx(step["objective"], rel=1e-8)
        assert found.get("errors") == pytest.approx(step.get("errors"), rel=1e-4)


def test_format_2_stays_readable(spoc):
    fixtures = ROOT / "tests/fixtures/format-2"
    shutil.copytree(fixtures / "output", spoc.folder / "out")
    run = spoc.run(fixtures / "study.prm", "--resume")
    assert run.status == 0 and "after 2 finished steps" in run.stdout
    resumed = run.summary["runs"]
    whole = spoc.solve({}, fixtures / "study.prm", output="whole").summary["runs"]
    assert resumed[0]["errors"] == pytest.approx(whole[0]["errors"], rel=1e-4)


@pytest.mark.long
def test_a_problem_without_a_mesh_resumes_from_pieces(spoc):
    file = ROOT / "prm/applications/svm.prm"
    stopped = spoc.run(file, keys={**PARALLEL, "Checkpoint/Wall time limit": 1e-9}, ranks=2)
    assert stopped.status == 4 and folders_in(stopped.directory) == ["checkpoint-pieces-1"]
    run = spoc.run(file, "--resume")
    assert run.status == 0 and "Resuming" in run.stdout
    assert run.summary["objective"] == pytest.approx(
        spoc.solve({}, file, output="whole").summary["objective"], rel=1e-4)


@pytest.mark.parametrize("is_grid", [pytest.param(True, marks=pytest.mark.long), False])
def test_a_large_table_gives_the_same_on_several_ranks(spoc, is_grid):
    axis = np.linspace(0, 1, 540 if is_grid else 250)
    points = np.array(np.meshgrid(axis, axis)).reshape(2, -1).T
    if not is_grid:
        points += np.random.default_rng(0).uniform(-1e-3, 1e-3, points.shape)
    np.savetxt(spoc.folder / "data.csv", np.column_stack([points, 300 + points @ [2, -3]]),
               fmt="%.10f", delimiter=",", header="x,y,T", comments="")
    keys = {"Problem": "simulation", "Mesh/Refinements": 5, "Equation/Source": "300 + 2*x - 3*y"}
    expected = spoc.solve(keys).summary["state"]["max"]
    keys["Equation/Source"] = "file(data.csv)"
    (spoc.folder / "temporary").mkdir()

    def run(folder):
        command = spoc.command("empty.prm", keys=keys, ranks=3)
        command[3:3] = ["env", f"TMPDIR={spoc.folder / folder}"]
        return subprocess.run(command, cwd=spoc.folder, capture_output=True, text=True)

    assert run("temporary").returncode == 0 and not os.listdir(spoc.folder / "temporary")
    found = json.loads((spoc.folder / "out/summary.json").read_text())["state"]["max"]
    assert found == pytest.approx(expected, rel=1e-8)
    failed = run("absent")
    assert failed.returncode == 2 and failed.stderr.count("set TMPDIR to another") == 1
