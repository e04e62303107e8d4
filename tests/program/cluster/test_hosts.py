"""Runs over TCP between hosts that are network namespaces of this machine."""
import os
import signal
import subprocess

import pytest
from conftest import ROOT, Run

pytestmark = pytest.mark.long
PARTS = ROOT / "prm/parts"


def on_hosts(n_hosts, ranks_per_host, *command):
    return [ROOT / "scripts/test-hosts", str(n_hosts), str(ranks_per_host), *command]


@pytest.fixture(scope="module", autouse=True)
def hosts_are_apart():
    process = subprocess.run(on_hosts(2, 1, "sh", "-c", "echo $(hostname) $(ip route)"),
                             capture_output=True, text=True, timeout=120)
    if process.returncode == 77:
        pytest.skip(process.stderr.strip())
    lines = sorted(process.stdout.splitlines())
    assert [line.split()[0] for line in lines] == ["host1", "host2"], process.stderr
    assert all(line.count(" dev ") == 1 and "default" not in line for line in lines)


@pytest.mark.parametrize("file, keys", [
    ("mould-heaters.prm", {"Actuators/Count": 3, "Output/Parallel": "true"}),
    ("mould-simulation.prm", {"Study/Type": "sweep", "Study/Parameter": "Material layer/Source",
                              "Study/Values": "1e6, 2e6, 3e6", "Study/Groups": 2}),
    ("warm-up.prm", {})])
def test_hosts_give_the_result_of_one_rank(spoc, file, keys):
    expected = spoc.solve(keys, PARTS / file, output="one").summary
    process = subprocess.run(on_hosts(2, 2, *spoc.command(PARTS / file, keys=keys)),
                             cwd=spoc.folder, capture_output=True, text=True, timeout=280)
    assert process.returncode == 0, process.stderr
    found = Run(process, spoc.folder / "out").summary
    assert found["ranks"] == 4
    assert found["objective"] == pytest.approx(expected["objective"], rel=1e-6)
    assert found["state"] == pytest.approx(expected["state"], rel=1e-5)


@pytest.mark.parametrize("parallel", ["false", "true"])
def test_the_loss_of_a_host_ends_the_run_and_fewer_ranks_resume(spoc, parallel):
    file = PARTS / "mould-layer.prm"
    keys = {"Study/Type": "refinement", "Study/Cycles": 2, "Output/Parallel": parallel}
    expected = spoc.solve(keys, file, output="one").summary["runs"]
    noting_id = ["sh", "-c", 'echo $$ > "$(hostname)-$$.pid"; exec "$@"', "sh"]
    with subprocess.Popen(on_hosts(2, 2, *noting_id, *spoc.command(file, keys=keys)),
                          cwd=spoc.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          text=True) as process:
        next(line for line in process.stdout if line.startswith("Step 1"))
        for path in spoc.folder.glob("host2-*.pid"):
            os.kill(int(path.read_text()), signal.SIGKILL)
        try:
            errors = process.communicate(timeout=120)[1]
        finally:
            process.terminate()
    assert process.returncode not in (0, 4) and "signal 9" in errors
    run = spoc.run(file, "--resume", keys=keys, ranks=2)
    assert run.status == 0 and "after 1 finished steps" in run.stdout
    for found, step in zip(run.summary["runs"], expected, strict=True):
        assert found["objective"] == pytest.approx(step["objective"], rel=1e-6)
