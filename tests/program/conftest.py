import inspect
import json
import locale
import os
import pathlib
import re
import subprocess

import pytest

ROOT = pathlib.Path(__file__).resolve().parents[2]
# For cases whose many messages are slow on a machine with fewer cores than ranks
ONE_RANK_AND_LONG_THREE = [1, pytest.param(3, marks=pytest.mark.long)]


class Run:
    def __init__(self, process, directory):
        self.status = process.returncode
        self.stdout = process.stdout
        self.stderr = process.stderr
        self.directory = directory

    @property
    def summary(self):
        return json.loads((self.directory / "summary.json").read_text())

    @property
    def messages(self):
        """What spoc printed on stderr, without mpirun's own remarks."""
        return [line for line in self.stderr.splitlines() if line.startswith("spoc:")]

    def expect_bad_input(self, *fragments):
        assert self.status == 2, self.stderr
        assert len(self.messages) == 1, self.stderr
        for fragment in fragments:
            assert fragment in self.messages[0]


class Program:
    """Runs spoc in a folder of its own."""

    def __init__(self, folder):
        self.folder = folder
        self.root = ROOT

    def command(self, *arguments, keys=None, ranks=1, output="out"):
        launcher = [os.environ["SPOC_MPIRUN"], "-np", str(ranks)] if ranks > 1 else []
        words = [os.environ["SPOC"], *map(str, arguments)]
        for key, value in (keys or {}).items():
            words += ["--set", f"{key}={value}"]
        return launcher + words + (["--output", output] if output else [])

    def run(self, *arguments, output="out", **options):
        process = subprocess.run(self.command(*arguments, output=output, **options),
                                 cwd=self.folder, capture_output=True, text=True, timeout=300)
        return Run(process, self.folder / (output or "."))

    def solve(self, keys, file=None, **options):
        """Expects convergence."""
        run = self.run(file or self.write("empty.prm", ""), keys=keys, **options)
        assert run.status == 0, run.stderr
        return run

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path


def has_several_ranks(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    if "ranks" in parameters:
        return parameters["ranks"] != 1
    return re.search(r"ranks=(?!1\b)|MPIRUN|hosts", inspect.getsource(item.function)) is not None


def pytest_collection_modifyitems(items):
    """Ranks that share a core with a busy process wait for each other, and take up to twenty times
    as long. So the tests on several ranks run beside each other, after all others."""
    items.sort(key=has_several_ranks)


@pytest.fixture(autouse=True)
def kept_locale():
    """VTK's writers leave the process in the C locale, in which Python reads files as ASCII."""
    before = locale.setlocale(locale.LC_CTYPE)
    yield
    locale.setlocale(locale.LC_CTYPE, before)


@pytest.fixture
def spoc(tmp_path):
    return Program(tmp_path)


@pytest.fixture
def poisson():
    return ROOT / "prm" / "poisson.prm"
