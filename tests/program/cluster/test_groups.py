"""Sweeps whose steps are solved side by side by groups of ranks."""
import json
import re
import signal
import subprocess

import meshio
import pytest
from conftest import ROOT
from mesh_tools import PROBLEM

SWEEP = {**PROBLEM, "Mesh/Refinements": 4, "Study/Type": "sweep",
         "Study/Parameter": "Objective/L1 weight", "Study/Values": "log(1e-4, 1e-2, 5)"}


def objectives(run):
    return [step["objective"] for step in run.summary["runs"]]


def words_of(text):
    """Without what depends on times, ranks and rounding"""
    return re.sub(r"-?\d[\d.e+-]*", "", text).split()


@pytest.mark.parametrize("ranks, keys, groups", [
    (3, {}, 3), (3, {"Study/Groups": 2, "Output/Parallel": "true"}, 2),
    pytest.param(4, {}, 3, marks=pytest.mark.long)])
def test_groups_give_the_sweep_of_one_rank(spoc, ranks, keys, groups):
    one = spoc.solve(SWEEP, output="one")
    run = spoc.solve({**SWEEP, **keys}, ranks=ranks)
    assert f"{groups} groups of ranks" in run.stdout and "groups of ranks" not in one.stdout
    assert objectives(run) == pytest.approx(objectives(one), rel=1e-7)
    assert {step["ranks"] for step in run.summary["runs"]} == {ranks}
    for text in (run.stdout, (run.directory / "log.txt").read_text()):
        assert re.findall(r"Step \d.*", text) == re.findall(r"Step \d.*", one.stdout)
    assert not list(run.directory.glob(".spoc-*"))
    for stem in [] if keys else ["run-000", "run-001", "run-003", "solution"]:
        found, expected = (meshio.read(r.directory / f"{stem}.vtu").point_data["control"]
                           for r in (run, one))
        assert found == pytest.approx(expected, abs=1e-3)


def test_the_report_shows_the_best_step_of_another_group(spoc):
    keys = {"Study/Type": "sweep", "Study/Parameter": "Actuators/Count", "Study/Values": "1, 2, -1"}
    one, three = (spoc.run(ROOT / "prm/parts/mould-heaters.prm", keys=keys, ranks=n, output=f"o{n}")
                  for n in (1, 3))
    assert one.status == three.status == 3
    assert three.messages == [one.messages[0].replace("o1", "o3")]
    assert "3 groups of ranks" in three.stdout and "show step 1" in three.stdout
    for name in ("actuators.csv", "report.html"):
        texts = [re.sub(r"<script.*?</script>|<svg.*?</svg>|ranks?", "", flags=re.S,
                        string=(run.directory / name).read_text()) for run in (one, three)]
        assert words_of(texts[1]) == words_of(texts[0])
    assert len(three.summary["runs"][1]["actuators"]) == 2


def test_steps_of_several_sizes_take_all_ranks(spoc):
    keys = {**SWEEP, "Constants": "n=2", "Mesh/Refinements": "n + 1", "Study/Parameter": "n",
            "Study/Values": "2, 3"}
    assert "groups of ranks" not in spoc.solve(keys, ranks=2).stdout


@pytest.mark.long
def test_groups_stop_and_resume_on_other_ranks(spoc):
    keys = {**SWEEP, "Mesh/Refinements": 6, "Study/Values": "log(1e-4, 1e-2, 24)",
            "Output/Fields": "none"}
    expected = objectives(spoc.solve(keys, output="one"))
    process = subprocess.Popen(spoc.command("empty.prm", keys=keys, ranks=3), cwd=spoc.folder,
                               stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    next(line for line in process.stdout if re.match(r"Step 3\b", line))
    process.send_signal(signal.SIGUSR1)
    process.communicate()
    stopped = json.loads((spoc.folder / "out/summary.json").read_text())
    assert process.returncode == 4 and stopped["status"] == "stopped"
    for ranks in (2, 2):
        run = spoc.run("empty.prm", "--resume", keys=keys, ranks=ranks)
        assert run.status == 0 and "Resuming" in run.stdout
        assert objectives(run) == pytest.approx(expected, rel=1e-7)


@pytest.mark.long
def test_a_time_limit_lets_groups_make_progress(spoc):
    keys = {**SWEEP, "Study/Values": "1e-3, 2e-3, 3e-3", "Objective/L2 weight": 1e-2,
            "Mesh/Refinements": 3}
    expected = objectives(spoc.solve(keys, output="one"))
    for _ in range(15):
        run = spoc.run("empty.prm", "--resume", ranks=2,
                       keys={**keys, "Checkpoint/Wall time limit": 1e-9})
        if run.status != 4:
            break
    assert run.status == 0 and objectives(run) == pytest.approx(expected, rel=1e-7)
