"""Runs the programs of the benchmark and reads their figures."""
import json
import pathlib
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from typing import Any

ROOT = pathlib.Path(__file__).resolve().parents[1]
Figures = dict[str, Any]


@dataclass(frozen=True)
class Case:
    name: str
    file: str
    refinements: int
    keys: tuple[str, ...] = ()

    def assignments(self) -> list[str]:
        return [f"Mesh/Refinements={self.refinements}", "Output/Fields=none", *self.keys]

    def path(self) -> str:
        return str(ROOT / "prm" / self.file)


def row(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def header(*names: str) -> str:
    return row(*names) + "\n" + row(*["---"] * len(names))


def timed(command: list[str]) -> tuple[str, float]:
    start = time.perf_counter()
    process = subprocess.run(command, capture_output=True, text=True)
    if process.returncode != 0:
        raise SystemExit(f"{command} ended with status {process.returncode}:\n{process.stderr}")
    return process.stdout, time.perf_counter() - start


def can_import(python: str, modules: str) -> bool:
    try:
        subprocess.run([python, "-c", f"import {modules}"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return False
    return True


def medians(samples: list[Figures]) -> Figures:
    return {key: statistics.median(sample[key] for sample in samples) for key in samples[0]}


class Bench:
    def __init__(self, build: pathlib.Path, repeats: int) -> None:
        self.build = build
        self.repeats = repeats
        self.known: dict[tuple[Case, int], Figures] = {}

    def command(self, folder: pathlib.Path, case: Case) -> list[str]:
        options = [word for key in case.assignments() for word in ("--set", key)]
        return [str(self.build / "spoc"), case.path(), *options, "--quiet", "--output", str(folder)]

    def run_into(self, folder: pathlib.Path, case: Case, ranks: int = 1) -> Figures:
        """summary.json of one run, with the wall time of the whole process."""
        launcher = ["mpirun", "-np", str(ranks)] if ranks > 1 else []
        _, wall = timed([*launcher, *self.command(folder, case)])
        return {**json.loads((folder / "summary.json").read_text()), "wall": wall}

    def summary(self, case: Case, ranks: int = 1) -> Figures:
        with tempfile.TemporaryDirectory() as folder:
            return self.run_into(pathlib.Path(folder), case, ranks)

    def spoc_once(self, case: Case, ranks: int = 1) -> Figures:
        summary = self.summary(case, ranks)
        seconds = summary["seconds"]
        return {"solve": seconds["solve"] + seconds["hierarchy"], "mesh": seconds["mesh"],
                "wall": summary["wall"],
                "bytes": 1e6 * summary["peak_memory_mb"],
                "size": summary["nodes"] * max(1, summary["time_steps"]),
                **summary["iterations"]}

    def spoc(self, case: Case, ranks: int = 1) -> Figures:
        if (case, ranks) not in self.known:
            samples = [self.spoc_once(case, ranks) for _ in range(self.repeats)]
            self.known[case, ranks] = medians(samples)
        return self.known[case, ranks]

    def helper(self, name: str, *arguments: str, repeats: int = 1) -> Figures:
        runs = [timed([str(self.build / "benchmarks" / name), *arguments]) for _ in range(repeats)]
        return medians([{**json.loads(output), "wall": wall} for output, wall in runs])

    def tao(self, case: Case, settings: tuple[str, str], limit: float, repeats: int) -> Figures:
        return self.helper("tao_peer", *settings, str(limit), case.path(), *case.assignments(),
                           repeats=repeats)
