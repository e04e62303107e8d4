import json
import os
import resource
import shutil
import signal
import subprocess

import pytest

# A slow method, so that there is time to interrupt it.
SLOW = {"Mesh/Refinements": 6, "Solver/Method": "abcd", "Objective/L2 weight": 2e-6,
        "Objective/L1 weight": 1e-3, "Objective/Desired state": "sin(6*x) * y",
        "Control/Upper bound": 20}
ADAPTIVE = {**SLOW, "Mesh/Refinements": 3, "Objective/L2 weight": 1e-4, "Study/Type": "adaptive",
            "Study/Cycles": 4, "Checkpoint/Interval": 0}


def start(spoc, keys, after_lines, **options):
    """Starts a run, and returns when it has printed this many lines."""
    process = subprocess.Popen(spoc.command(spoc.write("empty.prm", ""), keys=keys, **options),
                               cwd=spoc.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    for _ in range(after_lines):
        process.stdout.readline()
    return process


def resume(spoc, keys, **options):
    return spoc.run(spoc.write("empty.prm", ""), "--resume", keys=keys, **options)


@pytest.mark.long
def test_killed_study_resumes_on_other_ranks(spoc):
    whole = spoc.solve(ADAPTIVE, output="whole")
    n_lines = len(whole.stdout.splitlines())
    for share in (0.01, 0.3, 0.55, 0.85):
        shutil.rmtree(spoc.folder / "out", ignore_errors=True)
        process = start(spoc, ADAPTIVE, int(share * n_lines))
        process.kill()
        process.communicate()
        summary = spoc.folder / "out/summary.json"
        if summary.exists() and len(json.loads(summary.read_text())["runs"]) < 4:
            assert json.loads(summary.read_text())["status"] == "stopped"
        run = resume(spoc, {**ADAPTIVE, "Checkpoint/Interval": 100}, ranks=3)
        assert run.status == 0, run.stderr
        for found, expected in zip(run.summary["runs"], whole.summary["runs"], strict=True):
            assert found["nodes"] == expected["nodes"]
            assert found["objective"] == pytest.approx(expected["objective"], rel=1e-8)
            assert found.get("errors") == pytest.approx(expected.get("errors"), rel=1e-3)
    again = resume(spoc, ADAPTIVE)
    assert again.status == 0 and len(again.summary["runs"]) == 4
    assert again.summary["objective"] == pytest.approx(whole.summary["objective"], rel=1e-8)


@pytest.mark.parametrize("number, ranks", [(signal.SIGTERM, 1), (signal.SIGUSR1, 2)])
def test_signal_stops_with_a_checkpoint(spoc, number, ranks):
    endless = {**SLOW, "Solver/Tolerance": 1e-15}
    process = start(spoc, endless, 20, ranks=ranks)
    spoc.run("empty.prm").expect_bad_input("another run")
    process.send_signal(number)
    process.communicate()
    assert process.returncode == 4
    assert json.loads((spoc.folder / "out/summary.json").read_text())["status"] == "stopped"
    fast = {**SLOW, "Solver/Method": "auto"}
    run = resume(spoc, fast)
    assert run.status == 0 and "Resuming" in run.stdout
    expected = spoc.solve(fast).summary["objective"]
    assert run.summary["objective"] == pytest.approx(expected, rel=1e-8)


def test_wall_time_limit_makes_progress_in_pieces(spoc):
    keys = {**SLOW, "Mesh/Refinements": 4, "Solver/Method": "auto", "Objective/L2 weight": 1e-2}
    statuses = []
    while len(statuses) < 10 and 0 not in statuses:
        run = resume(spoc, {**keys, "Checkpoint/Wall time limit": 1e-9})
        statuses.append(run.status)
    assert set(statuses[:-1]) == {4} and statuses[-1] == 0
    expected = spoc.solve(keys).summary["objective"]
    assert run.summary["objective"] == pytest.approx(expected, rel=1e-8)


def test_damaged_and_foreign_checkpoints_are_named(spoc):
    spoc.write("data.csv", "x,y,v\n0,0,1\n0,1,2\n1,0,3\n1,1,4\n")
    keys = {**SLOW, "Equation/Source": "file(data.csv)", "Checkpoint/Wall time limit": 1e-9}
    assert resume(spoc, keys).status == 4
    path = spoc.folder / "out/checkpoint.spoc"
    whole = path.read_bytes()
    resume(spoc, {**keys, "Objective/L1 weight": 1}).expect_bad_input("different", "L1 weight")
    for position in (2, 60, len(whole) - 100):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 1]) + whole[position + 1:])
        resume(spoc, keys, ranks=3 if position > 60 else 1).expect_bad_input("damaged")
    path.write_bytes(whole[:-8])
    resume(spoc, keys).expect_bad_input("damaged", "cut short")
    path.write_bytes(whole)
    spoc.write("data.csv", "x,y,v\n0,0,1\n0,1,2\n1,0,3\n1,1,5\n")
    resume(spoc, keys).expect_bad_input("different problem", "Source")


def test_failed_write_keeps_the_last_checkpoint(spoc):
    keys = {**SLOW, "Checkpoint/Wall time limit": 1e-9}
    assert resume(spoc, keys).status == 4
    before = {path.name: path.read_bytes() for path in (spoc.folder / "out").iterdir()}
    process = subprocess.run(
        spoc.command("empty.prm", "--resume", keys=keys), cwd=spoc.folder, capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)))
    assert process.returncode == 1 and b"cannot write" in process.stderr
    assert {path.name: path.read_bytes() for path in (spoc.folder / "out").iterdir()} == before


def test_format_1_stays_readable(spoc):
    fixtures = spoc.root / "tests/fixtures/format-1"
    (spoc.folder / "out").mkdir()
    shutil.copy(fixtures / "checkpoint.spoc", spoc.folder / "out")
    run = spoc.run(fixtures / "parameters.prm", "--resume", ranks=3)
    assert run.status == 0 and "after 1 finished steps" in run.stdout

    def check(found, stored, path=""):
        """Every stored field is still there, and the results are the same."""
        if isinstance(stored, (dict, list)):
            for key in stored if isinstance(stored, dict) else range(len(stored)):
                check(found[key], stored[key], f"{path}/{key}")
        elif path.endswith(("objective", "nodes", "status", "format", "control_l2")):
            assert found == pytest.approx(stored, rel=1e-5), path

    check(run.summary, json.loads((fixtures / "summary.json").read_text()))


@pytest.mark.parametrize("status, requeues", [(4, True), (138, True), (0, False), (2, False)])
def test_slurm_script_requeues_a_stopped_run(spoc, status, requeues):
    for name, body in [("srun", f'printf "%s|" "$@"; exit {status}'), ("scontrol", 'echo "$@"')]:
        spoc.write(f"bin/{name}", f"#!/bin/sh\n{body}\n").chmod(0o755)
    environment = {"PATH": f"{spoc.folder}/bin:{os.environ['PATH']}", "SLURM_JOB_ID": "7"}
    output = subprocess.run(["bash", spoc.root / "scripts/slurm.sbatch", "spoc", "my file.prm"],
                            env=environment, capture_output=True, text=True).stdout
    assert output == "--kill-on-bad-exit=0|spoc|my file.prm|--resume|" + (
        "requeue 7\n" if requeues else "")


@pytest.mark.parametrize("default, given, expected", [
    ("(null)", "", "pmix"), ("none", "pmi2", "pmi2"), ("cray_shasta", "", "")])
def test_slurm_script_lets_the_ranks_find_each_other(spoc, default, given, expected):
    srun = '[ "$1" = --mpi=list ] && echo "none pmix pmi2" || echo "$SLURM_MPI_TYPE"'
    for name, body in [("srun", srun), ("scontrol", f'echo "MpiDefault   = {default}"')]:
        spoc.write(f"bin/{name}", f"#!/bin/sh\n{body}\n").chmod(0o755)
    environment = {"PATH": f"{spoc.folder}/bin:{os.environ['PATH']}", "SLURM_MPI_TYPE": given}
    assert subprocess.run(["bash", spoc.root / "scripts/slurm.sbatch", "spoc"], env=environment,
                          capture_output=True, text=True).stdout == expected + "\n"


def test_a_search_resumes_with_another_time_limit(spoc):
    heaters = spoc.root / "prm/parts/mould-heaters.prm"
    keys = {"Actuators/Count": 4, "Checkpoint/Interval": 0}
    spoc.solve({**keys, "Actuators/Time limit": 0}, heaters)
    run = spoc.run(heaters, "--resume", keys={**keys, "Actuators/Time limit": 200})
    assert run.status == 0 and "Resuming" in run.stdout and run.summary["selection"]["proved"]
