"""The counts and errors of doc/papers.md: with spoc's defaults, and run as the papers did."""
import json
import pathlib
import subprocess
import tempfile
from typing import Callable, Iterator

from measuring import ROOT, Figures, header, row

FROM_ZERO = ("Solver/Nested iteration=false", "Study/Warm start=false")
SSN_PMM = (*FROM_ZERO, "Solver/ssn-pmm/Linear solver=minres")
ACTIVE_SET = (*FROM_ZERO, "Solver/active-set/Linear solver=minres")
THESIS = (*FROM_ZERO, "Mesh/Elements=p1", "Solver/Multigrid=algebraic",
          "Solver/abcd/Adaptive restart=false", "Solver/sgs-abcd/Adaptive restart=false")


def counts(run: Figures) -> str:
    found = run["iterations"]
    text = f"{found['outer']} / {found['newton_steps']} / {found['newton_krylov']}"
    return text + (f", after {found['warm_start']}" if found["warm_start"] else "")


def steps_and_error(run: Figures) -> str:
    return f"{run['iterations']['outer']}, {run['errors']['control']:.4g}"


def steps(run: Figures) -> str:
    return str(run["iterations"]["outer"])


# The file, the values of its sweep, the paper's settings, and what a cell shows
TABLES: list[tuple[str, str, tuple[str, ...], Callable[[Figures], str]]] = [
    ("ssn-pmm-table-1", "6, 7, 8, 9; 1e-2", SSN_PMM, counts),
    ("ssn-pmm-table-2", "1e-3, 1e-5, 1e-7; 1e-2, 0", SSN_PMM, counts),
    ("ssn-pmm-table-3", "6, 7, 8, 9; 1e-3", SSN_PMM, counts),
    ("ssn-pmm-table-4", "0.01, 0.02, 0.05; 1e-2", SSN_PMM, counts),
    ("active-set-table-4", "6, 7, 8, 9, 10; 1e-2", ACTIVE_SET, counts),
    ("active-set-table-5", "1e-1, 0", ACTIVE_SET, counts),
    ("thesis-table-6.1", "abcd, sgs-abcd; 3, 4, 5, 6, 7", THESIS, steps_and_error),
    ("thesis-table-6.2", "abcd; 2, 3, 4", THESIS, steps_and_error),
    ("thesis-table-6.3", "abcd, sgs-abcd; 3, 4, 5, 6, 7", THESIS, steps_and_error),
    ("thesis-table-6.4", "3, 4, 5, 6, 7", THESIS, steps),
    ("thesis-table-6.5", "abcd, ssnal, admm, ssn", THESIS, steps),
    ("thesis-table-6.6", "log(5e-1, 5e-5, 5)", THESIS, steps),
    ("thesis-table-6.7", "5e-3; log(5e-1, 5e-5, 5)", THESIS, steps),
    ("thesis-table-6.8", "0; ssnal, admm", THESIS, steps)]


def runs_of(program: pathlib.Path, file: str, keys: tuple[str, ...]) -> list[Figures]:
    """A step that does not converge is a result too."""
    options = [word for key in (*keys, "Accuracy/Estimate=none") for word in ("--set", key)]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([str(program), str(ROOT / "prm/papers" / f"{file}.prm"), *options, "--quiet",
                        "--output", folder], check=False, stderr=subprocess.DEVNULL)
        return list(json.loads(pathlib.Path(folder, "summary.json").read_text())["runs"])


def tables(program: pathlib.Path) -> Iterator[str]:
    yield header("file", "values", "as in the paper", "defaults")
    for file, values, published, cell in TABLES:
        sweep = f"Study/Values={values}"
        for pair in zip(*(runs_of(program, file, (sweep, *keys)) for keys in (published, ()))):
            yield row(file, ", ".join(pair[0]["parameters"].values()),
                      *(cell(run) if run["status"] == "converged" else run["status"]
                        for run in pair))
