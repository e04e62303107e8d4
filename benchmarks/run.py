"""Measures spoc beside PETSc TAO, a plain forward solve and the memory bandwidth."""
import argparse
import itertools
import json
import pathlib
import statistics
import sys
import tempfile
from dataclasses import replace
from typing import Callable, Iterator

import actuators
import cluster
import distortion
import elements
import heat
import measurement
import nonsmooth
import papers
import parts
import specifications
import svm
from measuring import ROOT, Bench, Case, Figures, header, row, timed

POISSON = Case("Poisson", "poisson.prm", 10)
SMALL_ALPHA = Case("small L2 weight", "small-alpha.prm", 10)
CUBE = Case("Poisson, 3D", "poisson-3d.prm", 7)
HEAT = Case("heat, 64 steps", "heat.prm", 7)
CONVECTION = Case("convection, diffusion 0.02", "convection-diffusion.prm", 9)
DOMINATED = replace(CONVECTION, name="convection, diffusion 0.001",
                    keys=("Equation/Diffusion=0.001",))
DISC = Case("disc, variable diffusion", "ball.prm", 8)
# On meshes small enough for TAO to finish
AGAINST_TAO = [replace(case, refinements=count) for case, count in [
    (POISSON, 8), (SMALL_ALPHA, 8), (CUBE, 5), (HEAT, 5), (CONVECTION, 8), (DOMINATED, 7),
    (DISC, 6)]]
# Whether each takes an L2 weight of 0
METHODS = {"ssnal": True, "ssn-pmm": True, "ssn": False, "pal-newton": False, "active-set": True,
           "interior-point": True,
           "admm": True, "abcd": False, "sgs-abcd": False, "primal-dual": True}


class Report:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.bench = Bench(options.build, options.repeats)

    def best_tao_settings(self, case: Case) -> tuple[str, str]:
        """The TAO method and Krylov tolerance that are fastest on a smaller mesh."""
        pilot = replace(case, refinements=case.refinements - (1 if case.file == CUBE.file else 2))
        best, best_seconds = None, 20.0
        for settings in itertools.product(["blmvm", "bqnls", "bnls"], ["1e-6", "1e-8", "1e-10"]):
            result = self.bench.tao(pilot, settings, best_seconds, 1)
            if result["error"] <= 1e-4 and result["seconds"] < best_seconds:
                best, best_seconds = settings, result["seconds"]
        if best is None:
            raise SystemExit(f"{case.name}: no setting of TAO finishes the pilot")
        return best

    def peer(self) -> Iterator[str]:
        yield header("case", "refinements", "nodes x steps", "Newton, Krylov", "control error",
                     "spoc solve (s)", "TAO (s)", "TAO's settings, PDE solves", "ratio")
        for case in AGAINST_TAO:
            ours = self.bench.spoc(case)
            method, tolerance = self.best_tao_settings(case)
            # A finer mesh may need tighter solves than the pilot did.
            for tighter in (1, 1e-2, 1e-4):
                settings = method, f"{float(tolerance) * tighter:.0e}"
                tao = self.bench.tao(case, settings, 3600, self.options.tao_repeats)
                if tao["error"] <= 1e-4:
                    break
            else:
                raise SystemExit(f"{case.name}: TAO does not reach its goal")
            yield row(case.name, case.refinements, ours["size"],
                      f"{ours['newton']}, {ours['krylov']}", f"{tao['spoc_error']:.0e}",
                      f"{ours['solve']:.3f}", f"{tao['seconds']:.2f}",
                      f"{' '.join(settings)}, {tao['pde_solves']}",
                      f"{tao['seconds'] / ours['solve']:.0f}")

    def parts(self) -> Iterator[str]:
        yield header("case", "nodes x steps", "Newton, Krylov", "solve (s)", "in forward solves",
                     "process (s)", "in forward programs", "kB per node and step")
        with tempfile.TemporaryDirectory() as folder:
            for case in parts.cases(pathlib.Path(folder), self.options.large_mould):
                ours = self.bench.spoc(case)
                forward = self.bench.helper("part_solve", case.path(), *case.assignments(),
                                            repeats=self.bench.repeats)
                yield row(case.name, ours["size"], f"{ours['newton']}, {ours['krylov']}",
                          f"{ours['solve']:.2f}", f"{ours['solve'] / forward['solve']:.0f}",
                          f"{ours['wall']:.1f}", f"{ours['wall'] / forward['wall']:.1f}",
                          f"{ours['bytes'] / ours['size'] / 1e3:.1f}" if ours["size"] > 2e5 else "")

    def scaling(self) -> Iterator[str]:
        spoc = self.bench.spoc
        yield header("measure", "figures", "result")

        def ratio(name: str, first: float, second: float, unit: str) -> str:
            return row(name, f"{first:.3g} / {second:.3g} {unit}", f"{first / second:.2f}")

        def per_node(name: str, total: float, size: int) -> str:
            return row(name, f"{total / 1e6:.0f} MB", f"{total / size:.0f}")

        poisson = spoc(POISSON)
        forward = self.bench.helper("forward_solve", "10", repeats=self.bench.repeats)
        yield ratio("Poisson: solve / forward solve", poisson["solve"], forward["solve"],
                    "s")
        yield ratio("Poisson: whole process with all output / forward program",
                    spoc(replace(POISSON, keys=("Output/Fields=vtu",)))["wall"], forward["wall"],
                    "s")
        yield ratio("Poisson: meshes / solve", poisson["mesh"], poisson["solve"], "s")
        yield per_node("Poisson: bytes per node", poisson["bytes"], poisson["size"])
        yield per_node("3D: bytes per node", spoc(CUBE)["bytes"], spoc(CUBE)["size"])
        idle = self.bench.spoc_once(replace(POISSON, refinements=0))["bytes"]
        yield per_node("heat: bytes per node and step, above the idle process",
                       spoc(HEAT)["bytes"] - idle, spoc(HEAT)["size"])
        small = replace(SMALL_ALPHA, refinements=9)
        yield ratio("L2 weight 0 / small, 9 refinements",
                    spoc(replace(small, keys=("Objective/L2 weight=0",)))["solve"],
                    spoc(small)["solve"], "s")
        thin = self.bench.spoc_once(replace(CONVECTION, keys=("Equation/Diffusion=1e-4",)))
        yield ratio("diffusion 1e-4: Krylov per Newton step", thin["krylov"], thin["newton"], "")
        for finest in range(11, self.options.finest + 1):
            large = self.bench.spoc_once(replace(POISSON, refinements=finest))
            base = spoc(replace(POISSON, refinements=finest - 2))
            name = f"{finest} / {finest - 2} refinements"
            yield ratio(f"{name}: solve", large["solve"], base["solve"], "s")
            yield ratio(f"{name}: whole process", large["wall"], base["wall"], "s")
            yield ratio(f"{name}: memory", large["bytes"] / 1e9, base["bytes"] / 1e9, "GB")
        with tempfile.TemporaryDirectory() as folder:
            many, few = (spoc(parts.many_materials(pathlib.Path(folder), count))["wall"]
                         for count in (4000, 400))
        yield ratio("4,000 materials / 400: whole process", many, few, "s")
        sweep = self.bench.summary(Case("sweep", "sweep.prm", 8))
        apart = sum(self.bench.summary(replace(SMALL_ALPHA, refinements=8, keys=tuple(
            f"{key}={value}" for key, value in run["parameters"].items())))["wall"]
            for run in sweep["runs"])
        yield ratio("20-point sweep / 20 runs, 8 refinements", sweep["wall"], apart, "s")

    def kernels(self) -> Iterator[str]:
        yield header("mesh", "triad (GB/s)", "operator", "smoother")
        for case in [POISSON, DISC, HEAT, replace(CUBE, refinements=6)]:
            rates = self.bench.helper("kernels", case.path(), *case.assignments())
            shares = [f"{rates[name] / rates['triad']:.0%}" for name in ("operator", "smoother")]
            yield row(f"{case.name}, {case.refinements} refinements", f"{rates['triad']:.1f}",
                      *shares)

    def large_mould(self, folder: pathlib.Path) -> pathlib.Path:
        given: pathlib.Path | None = self.options.large_mould
        return given or parts.meshed_mould(folder, 0.13)

    def two_ranks(self) -> Iterator[str]:
        with tempfile.TemporaryDirectory() as name:
            yield from cluster.two_ranks(self.bench, self.large_mould(pathlib.Path(name)))

    def ranks(self) -> Iterator[str]:
        with tempfile.TemporaryDirectory() as name:
            folder = pathlib.Path(name)
            mesh = self.large_mould(folder)
            pieces = cluster.partitioned(mesh, 8, folder)
            yield from cluster.memory(self.bench, mesh, pieces)
            yield ""
            yield from cluster.iterations(self.bench, [
                *(cluster.on_mesh(case, mesh) for case in (cluster.SIMULATION, cluster.DENSITY)),
                cluster.LONG_BOX, replace(SMALL_ALPHA, refinements=9),
                replace(DOMINATED, refinements=8)])
            yield ""
            yield from cluster.weak_scaling(self.bench, pieces, folder)

    def largest(self) -> Iterator[str]:
        with tempfile.TemporaryDirectory() as name:
            folder = pathlib.Path(name)
            mesh = self.options.largest_mould or parts.meshed_mould(folder, 0.06)
            yield from cluster.stages(self.bench, mesh, folder)

    def svm(self) -> Iterator[str]:
        yield header("solver", "L2 weight", "seconds", "peak MB", "objective")
        for weight in (1e-4, 0):
            ours = svm.with_spoc(self.bench.build, weight)
            yield row("`active-set`", weight, f"{ours['seconds']['total']:.1f}",
                      f"{ours['peak_memory_mb']:.0f}", f"{ours['objective']:.6f}")
        peer = svm.with_highs(self.options.peer_limit)
        is_solved = peer["objective"] is not None
        yield row("HiGHS", 0, f"{'' if is_solved else '> '}{peer['seconds']:.1f}", "",
                  f"{peer['objective']:.6f}" if is_solved else "stopped")

    def dense_problem(self, case: Case) -> Figures:
        program = str(self.bench.build / "benchmarks/power_problem")
        problem: Figures = json.loads(timed([program, case.path(), *case.assignments()])[0])
        return problem

    def actuators(self) -> Iterator[str]:
        peer, limit = self.options.search_peer, self.options.peer_limit
        yield header("case", "nodes of the tree", "process (s)", "objective", "gap",
                     *["peer (s)"] * bool(peer))
        with tempfile.TemporaryDirectory() as name:
            folder = pathlib.Path(name)
            choices = actuators.choices(folder)
            for case, count in [*choices, *((case, 0) for case in actuators.FREE)]:
                ours = self.bench.summary(case)
                others = [] if not peer else [""] if count == 0 else [format(actuators.with_peer(
                    peer, self.dense_problem(case), count, limit, folder), ".3g")]
                yield row(case.name, ours["iterations"]["newton"], f"{ours['wall']:.3g}",
                          f"{ours['objective']:.8g}", "proved" if ours["selection"]["proved"]
                          else f"{ours['duality_gap'] / ours['objective']:.0%}", *others)
            case, count = choices[0]
            scip = actuators.with_scip(self.options.scip_python, self.dense_problem(case), count,
                                       limit)
        if scip is None:
            yield "\nSCIP is skipped: --scip-python must name a Python that has pyscipopt."
            return
        yield row(f"SCIP {scip['version']:.0f}, {case.name}, given the responses", scip["nodes"],
                  f"{scip['seconds']:.3g}", f"{scip['objective']:.8g}",
                  f"{1 - scip['lower_bound'] / scip['objective']:.0%}")

    def responses(self) -> Iterator[str]:
        yield header("measure", "figures", "result")

        def ratio(name: str, first: float, second: float) -> str:
            return row(name, f"{first:.3g} / {second:.3g} s", f"{first / second:.3g}")

        with tempfile.TemporaryDirectory() as name:
            folder = pathlib.Path(name)

            def run(case: Case, timer: str, ranks: int = 1) -> Figures:
                summary = self.bench.run_into(folder / "out", case, ranks)
                return {**summary, "timer": actuators.timer_of(folder / "out/log.txt", timer)}

            for case, _ in actuators.choices(folder)[3:5]:
                pairs = [[run(case, "choice", ranks)["timer"] for ranks in (1, 2)]
                         for _ in range(self.bench.repeats)]
                alone, shared = (statistics.median(pair[k] for pair in pairs) for k in (0, 1))
                yield ratio(f"{case.name}: search on 1 rank / on 2", alone, shared)
            large = actuators.large_mould(folder)
            ours = run(large, "responses")
            forward = self.bench.helper("part_solve", large.path(), *large.assignments(), repeats=3)
            yield ratio(f"200 responses on {ours['nodes']} nodes / forward solve", ours["timer"],
                        forward["solve"])
            yield row("the same: kB per node", f"{ours['peak_memory_mb']:.0f} MB",
                      f"{1e3 * ours['peak_memory_mb'] / ours['nodes']:.1f}")
            film = actuators.changing_film(folder)
            simulation = replace(film, keys=(*film.keys, "Problem=simulation", "Control/Value=1"))
            ours, simulated = self.bench.summary(film), self.bench.summary(simulation)
            yield ratio(f"8 heaters, 80 steps, {ours['nodes']} nodes, a film that changes: "
                        "whole run / simulation", ours["seconds"]["total"],
                        simulated["seconds"]["total"])

    def specifications(self) -> Iterator[str]:
        with tempfile.TemporaryDirectory() as name:
            yield from specifications.jobs(self.bench, pathlib.Path(name))
            yield ""
            yield from specifications.many_cases(self.bench, pathlib.Path(name))

    def hot_plate(self) -> Iterator[str]:
        with tempfile.TemporaryDirectory() as name:
            yield from heat.hot_plate(self.bench, pathlib.Path(name))

    def distortion(self) -> Iterator[str]:
        with tempfile.TemporaryDirectory() as name:
            yield from distortion.mirror(self.bench, pathlib.Path(name))
        yield ""
        yield from distortion.refinements(self.bench)

    def measurement(self) -> Iterator[str]:
        with tempfile.TemporaryDirectory() as name:
            yield from measurement.mould(self.bench, pathlib.Path(name))

    def state_bounds(self) -> Iterator[str]:
        yield from nonsmooth.state_bounds(self.bench)
        yield ""
        with tempfile.TemporaryDirectory() as name:
            yield from nonsmooth.beside_clarabel(self.bench, self.options.clarabel_python,
                                                 self.options.peer_limit, pathlib.Path(name))

    def papers(self) -> Iterator[str]:
        yield from papers.tables(self.bench.build / "spoc")

    def potentials(self) -> Iterator[str]:
        yield from nonsmooth.potentials(self.bench)

    def elements(self) -> Iterator[str]:
        yield header("elements", "refinements", "nodes", "Krylov", "largest error (K)",
                     "process (s)", "peak MB")
        with tempfile.TemporaryDirectory() as folder:
            for case, found in elements.errors(self.bench, pathlib.Path(folder)):
                yield row(f"`{case.name}`", case.refinements, found["size"], found["krylov"],
                          f"{found['error']:.3f}", f"{found['wall']:.1f}",
                          f"{found['bytes'] / 1e6:.0f}")

    def semilinear(self) -> Iterator[str]:
        yield header("problem", "term", "outer, Newton, Krylov", "solve (s)", "over linear")
        for base, term in itertools.product([POISSON, SMALL_ALPHA], ["none", "y^3", "exp(y)"]):
            linear = replace(base, refinements=9, keys=("Equation/Nonlinearity=none",))
            found = self.bench.spoc(replace(linear, keys=(f"Equation/Nonlinearity={term}",)))
            yield row(base.name, f"`{term}`",
                      f"{found['outer']}, {found['newton']}, {found['krylov']}",
                      f"{found['solve']:.3f}",
                      f"{found['solve'] / self.bench.spoc(linear)['solve']:.1f}")

    def methods(self) -> Iterator[str]:
        weights = ["0.5", "5e-3", "5e-5", "0"]
        for case in [replace(SMALL_ALPHA, name="Poisson, 129^2", refinements=7),
                     replace(HEAT, name="heat, 33^2 x 16", refinements=5, keys=("Time/Steps=16",))]:
            yield header(case.name, *[f"L2 weight {weight}" for weight in weights])
            for name, takes_zero in METHODS.items():
                yield row(f"`{name}`", *[
                    self.method_cell(case, name, weight) if takes_zero or weight != "0" else "-"
                    for weight in weights])
            yield ""

    def method_cell(self, case: Case, method: str, weight: str) -> str:
        result = self.bench.spoc_once(replace(case, keys=(
            *case.keys, f"Solver/Method={method}", f"Objective/L2 weight={weight}",
            "Objective/L1 discretization=lumped")))
        return f"{result['solve']:.2f} ({result['outer']}, {result['krylov']})"


def main() -> None:
    tables = ["peer", "scaling", "parts", "kernels", "two_ranks", "ranks", "largest", "semilinear",
              "methods", "svm", "actuators", "responses", "specifications", "hot_plate",
              "elements", "state_bounds", "potentials", "distortion", "measurement", "papers"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=pathlib.Path, default=ROOT / "build")
    parser.add_argument("--parts", nargs="+", choices=tables, default=tables)
    parser.add_argument("--repeats", type=int, default=3, help="for the medians")
    parser.add_argument("--tao-repeats", type=int, default=3)
    parser.add_argument("--large-mould", type=pathlib.Path,
                        help="a mesh of the mould with 500,000 nodes; Gmsh makes one by default")
    parser.add_argument("--largest-mould", type=pathlib.Path,
                        help="the same with 4 million nodes, which need about 14 GB")
    parser.add_argument("--peer-limit", "--highs-limit", type=float, default=600,
                        help="seconds for HiGHS, SCIP, Clarabel and the search peer")
    parser.add_argument("--clarabel-python", default=sys.executable,
                        help="a Python with clarabel and scipy, such as conda-forge's")
    parser.add_argument("--scip-python", default=sys.executable,
                        help="a Python with pyscipopt, such as conda-forge's")
    parser.add_argument("--search-peer", type=pathlib.Path,
                        help="another program for the choices; see with_peer in actuators.py")
    parser.add_argument("--finest", type=int, default=11, help="12 needs about 10 GB")
    options = parser.parse_args()
    report = Report(options)
    for part in options.parts:
        lines: Callable[[], Iterator[str]] = getattr(report, part)
        print(f"\n## {part}\n")
        for line in lines():
            print(line, flush=True)


if __name__ == "__main__":
    main()
