"""Runs the commands and the Python examples of each page, in order, in a copy of the tree."""
import fcntl
import os
import pathlib
import re
import subprocess
import sys

import pytest
from conftest import ROOT

BUILD = pathlib.Path(os.environ["SPOC"]).parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("doc/*.md"))]

# What needs a cluster or root, would start this test again, or takes an hour
STAND_INS = r"""
module() { :; }
export SLURM_JOB_ID=1
sbatch() { PATH="$PWD/cluster:$PATH" bash "$@"; }
sudo() { dpkg-deb --extract "${@: -1}" debian; test -e debian/usr/lib/python3/dist-packages/spoc; }
spoc() { debian/usr/bin/spoc "$@"; }
scripts/test() { ctest --test-dir build --show-only; }
scripts/benchmark() { "$SPOC_PYTHON" -B benchmarks/run.py "$@" --help; }
build/tests/spoc_tests() { SPOC_RANDOM_DRAWS=2 "$SPOC_BUILD_DIR/tests/spoc_tests" "$@"; }
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.M | re.S)


def test_commands_stand_in_shell_blocks():
    for page in PAGES:
        for language, text in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S):
            assert language or not re.search(r"^(build/|scripts/|spoc |mpirun)", text, re.M), page


@pytest.mark.long
@pytest.mark.skipif(bool(os.environ.get("SPOC_USER_FLAGS")), reason="the manual has no sanitizers")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh")], ids=lambda p: p.stem)
def test_commands_of_the_manual_run(spoc, page):
    for name in ["benchmarks", "examples", "meshes", "prm", "pyproject.toml", "python", "scripts"]:
        (spoc.folder / name).symlink_to(ROOT / name)
    (spoc.folder / "build").symlink_to(BUILD)
    spoc.write("cluster/srun", '#!/bin/sh\nshift\nexec "$@"\n').chmod(0o755)
    spoc.write("cluster/scontrol", "#!/bin/sh\n").chmod(0o755)
    script = STAND_INS + "".join(blocks(page, "sh")).replace("Study/Cycles=8", "Study/Cycles=4")
    if blocks(page, "python"):
        spoc.write("examples.py", "".join(blocks(page, "python")))
        script += ("venv/bin/python" if "venv" in script
                   else 'PYTHONPATH=build/python "$SPOC_PYTHON"') + " examples.py\n"
    environment = {**os.environ, "HOME": str(spoc.folder), "SPOC_BUILD_DIR": str(BUILD),
                   "SPOC_PYTHON": sys.executable, "MPLBACKEND": "Agg"}
    with open(BUILD / "tests.lock", "w") as lock:
        # The build tool must not run twice at once.
        if re.search("scripts/(run|package)|pip|cmake", script):
            fcntl.flock(lock, fcntl.LOCK_EX)
        process = subprocess.run(["bash", "-ec", script], cwd=spoc.folder, env=environment,
                                 capture_output=True, text=True)
    assert process.returncode == 0, process.stdout[-2000:] + process.stderr
