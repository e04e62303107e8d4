"""The package as it lies in the build folder. Each script is a process of its own, as MPI needs."""
import fcntl
import os
import pathlib
import subprocess
import sys
import textwrap

import pytest
from conftest import ROOT

BUILD = pathlib.Path(os.environ["SPOC"]).parent
HEAD = f"""
import pathlib, meshio, numpy as np, pytest, spoc
from pytest import approx
PRM = pathlib.Path({str(ROOT / "prm")!r})
"""
pytestmark = pytest.mark.skipif(bool(os.environ.get("SPOC_USER_FLAGS")),
                                reason="a build with sanitizers has no package")


def run_script(folder, script, ranks=1, path=BUILD / "python"):
    (folder / "script.py").write_text(HEAD + textwrap.dedent(script))
    launcher = [os.environ["SPOC_MPIRUN"], "-np", str(ranks)] if ranks > 1 else []
    (folder / "temporary").mkdir(exist_ok=True)
    environment = {**os.environ, "PYTHONPATH": str(path), "MPLBACKEND": "Agg",
                   "TMPDIR": str(folder / "temporary")}
    process = subprocess.run([*launcher, sys.executable, "script.py"], cwd=folder, env=environment,
                             capture_output=True, text=True, timeout=250)
    assert process.returncode == 0, process.stdout + process.stderr
    assert not list((folder / "temporary").glob("spoc-*"))
    return process.stdout


def test_heaters_from_a_meshio_mesh(tmp_path):
    run_script(tmp_path, """
        mesh = meshio.read(PRM / "parts/mould.msh")
        file = PRM / "parts/mould-heaters.prm"
        result = spoc.solve(file, {"Actuators": {"Count": 4}}, mesh=mesh)
        assert result.objective == approx(0.25974986989533616)
        assert {a["name"]: a["power"] for a in result.actuators} == approx(
            {"H9": 125.963316, "H12": 130, "H34": 130, "H42": 130})
        assert result.mesh.cell_type == "tetra" and len(result.mesh.points) == len(result.state)
        assert result.state.max() == approx(result.summary["state"]["max"])
        assert "srcdoc=" in result._repr_html_() and "<script" not in result._repr_html_()
        result.plot().savefig("heaters.png")
        check = spoc.simulate(file, {"Actuators/Candidates": result.actuators}, mesh=mesh)
        assert check.summary["misfit"] == approx(result.summary["misfit"])
        """)


def test_from_a_fit_to_a_model_for_scipy(tmp_path):
    run_script(tmp_path, """
        from scipy import signal
        rod = {"Mesh": {"Dimension": 1, "Refinements": 4}, "Equation/Diffusion": "k",
               "Actuators/Candidates": [{"x": 0.5, "power": 8}], "Constants": {"k": 1}}
        fit = spoc.solve({**rod, "Problem": "fit", "Fit/Constants": ["k"],
                          "Fit/Upper bounds": {"k": 9},
                          "Objective/Sensors": [{"name": "=a", "x": 0.25, "value": 0.5}]})
        assert fit.fit == approx({"k": 2})
        assert [(r["name"], r["value"]) for r in fit.readings] == [("=a", approx(0.5))]
        rod["Constants"] = fit.fit
        chosen = spoc.solve({**rod, "Problem": "sensors", "Sensors": {
            "Count": 1, "Candidates": [[0.125], [0.375], [0.75]]}}).sensors
        model = spoc.solve({**rod, "Problem": "reduction", "Objective/Sensors": chosen})
        _, response = signal.step(model.state_space, T=np.linspace(0, 2, 5))
        assert 8 * response[-1] + model.offset[0] == approx(0.75)
        """)


def test_cases_and_hardware(tmp_path):
    run_script(tmp_path, """
        keys = {"Constants": {"k": 1}, "Mesh/Refinements": 3, "Equation/Diffusion": "k",
                "Objective": {"Desired state": lambda x, y: x * y, "Tracking": "peak"},
                "Actuators": {"Candidates": [[0.3, 0.7], [0.7, 0.7], [0.7, 0.3]],
                              "Sizes": np.array([0.2, 0.5, 1.0]), "Count": 2}}
        named = spoc.solve({**keys, "Case soft": {"Constants": {"k": 0.5}},
                            "Case hard": {"Constants": {"k": 2}, "Weight": 3}})
        listed = spoc.solve({**keys, "Cases/Table": {"name": ["soft", "hard"], "k": [0.5, 2]}})
        assert list(named.cases) == list(listed.cases) == ["soft", "hard"]
        assert named.objective == approx(listed.objective)
        assert named.objective == approx(max(c["misfit"]["max"] for c in named.cases.values()))
        assert {a["power"] for a in named.actuators} <= {0.2, 0.5, 1.0}
        assert named.fields["state_in_soft"] == approx(4 * named.fields["state_in_hard"])
        """)


def test_arrays_and_functions_as_mesh_and_data(tmp_path):
    run_script(tmp_path, """
        keys = {"Objective/L2 weight": 1e-3, "Objective/L1 weight": 1e-3, "Mesh/Refinements": 3,
                "Equation/Dirichlet": "left: y", "Objective/Desired state": "sin(3*x) + y",
                "Objective/Region": "x > 0.5"}
        box = spoc.solve(keys)
        points, cells = box.mesh.points, box.mesh.cells
        left = np.flatnonzero(points[:, 0] == 0)
        left = left[np.argsort(points[left, 1])]
        mesh = spoc.Mesh(points, cells, boundaries={"left": np.column_stack([left[:-1], left[1:]])},
                         materials={"east": points[cells].mean(axis=1)[:, 0] > 0.5})
        values = np.sin(3 * points[:, 0]) + points[:, 1]
        for target in [values, spoc.Data(points, values), lambda x, y: np.sin(3 * x) + y]:
            own = spoc.solve(keys, {"Mesh/Refinements": 0, "Objective/Region": ["east"],
                                    "Equation/Dirichlet": {"left": lambda y: y},
                                    "Objective/Desired state": target}, mesh=mesh)
            assert own.objective == approx(box.objective)
        assert len(own.plot("adjoint").axes) == 2

        heat = {"Mesh": {"Dimension": 1, "Refinements": 3}, "Time/Steps": 4, "Constants": {"a": 2}}
        course = spoc.simulate(heat, {"Equation/Source": lambda x, t: 2 * x * t})
        assert course.state.shape == (4, 9) and course.times == approx([0.25, 0.5, 0.75, 1])
        assert course.state == approx(spoc.simulate(heat, {"Equation/Source": "a*x*t"}).state)
        course.plot(step=0)
        """)


def test_quadratic_cells_keep_their_nodes(tmp_path):
    run_script(tmp_path, """
        for elements, names in [("q2", ["line3", "quad9", "hexahedron27"]),
                                ("p2", ["line3", "triangle6", "tetra10"])]:
            for dimension, name in enumerate(names, start=1):
                keys = {"Mesh": {"Dimension": dimension, "Refinements": 0, "Elements": elements},
                        "Equation/Source": 1}
                made = spoc.simulate(keys, {"Mesh/Geometry": "ball" if dimension > 1 else "box"})
                assert made.mesh.cell_type == name
                made.plot("state")
                points = np.pad(made.mesh.points, [(0, 0), (0, 3 - dimension)])
                for mesh in [made.mesh, meshio.Mesh(points, [(name, made.mesh.cells)])]:
                    again = spoc.simulate(keys, mesh=mesh)
                    assert again.summary["balance"]["source"] == approx(
                        made.summary["balance"]["source"], rel=2e-3)
        """)


def test_studies_matrices_and_operators(tmp_path):
    run_script(tmp_path, """
        import scipy.sparse as sparse
        sweep = spoc.solve(PRM / "poisson.prm", {
            "Mesh/Refinements": 3, "Study/Type": "sweep", "Study/Parameter": "Objective/L1 weight",
            "Study/Values": np.array([1e-3, 1e3])}, output="kept")
        assert [run.control.any() for run in sweep.runs] == [True, False]
        assert spoc.Result("kept").objective == sweep.objective
        program = spoc.solve({"Problem": "matrices", "Matrices": {
            "Quadratic term": sparse.eye(3), "Linear term": [-1, 2, -3],
            "Lower bounds": np.zeros(3)}})
        assert program.solution == approx([1, 0, 3], abs=1e-6)

        n = 40
        a = sparse.diags([-1, 2, -1], [-1, 0, 1], (n, n)) * n
        target = np.sin(np.linspace(0, 6, n))
        own = spoc.solve_operators(a, sparse.eye(n) / n, desired_state=target, l2_weight=1e-4,
                                   keys={"Solver/Tolerance": 1e-10})
        response = np.linalg.inv(a.toarray()) / n
        expected = np.linalg.solve(response.T @ response + 1e-4 * np.eye(n), response.T @ target)
        assert own.control == approx(expected, abs=1e-5)
        with pytest.raises(spoc.InputError, match="mass has the shape"):
            spoc.solve_operators(a, sparse.eye(3))
        """)


def test_faults_are_exceptions(tmp_path):
    run_script(tmp_path, """
        with pytest.raises(spoc.InputError, match="did you mean 'Objective/L1 weight'"):
            spoc.solve({"Objective/L1 wieght": 1})
        with pytest.raises(spoc.InputError, match="Equation/Source.*x, y, z and t"):
            spoc.solve({"Equation/Source": lambda p: 1})
        with pytest.raises(spoc.InputError, match="node indices"):
            spoc.solve(mesh=(np.eye(3)[:, :2], [[0, 1, 3]]))
        with pytest.raises(ZeroDivisionError):
            spoc.solve({"Objective/Desired state": lambda x: 1 / x})
        short = {"Solver/Method": "primal-dual", "Solver/Max iterations": 2}
        with pytest.raises(spoc.NotConvergedError, match="not converged") as raised:
            spoc.solve(PRM / "small-alpha.prm", short)
        assert not raised.value.result.converged
        assert spoc.solve(PRM / "small-alpha.prm", short, check=False).status == "not_converged"
        """)


def test_ctrl_c_stops_a_solve_and_the_next_one_works(tmp_path):
    run_script(tmp_path, """
        import os, signal, threading
        endless = {"Solver/Method": "primal-dual", "Solver/Max iterations": 10**8,
                   "Solver/Tolerance": 1e-15, "Mesh/Refinements": 7}
        # A shell's background job starts with the signal ignored.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(1.5, os.kill, [os.getpid(), signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            spoc.solve(PRM / "small-alpha.prm", endless)
        assert spoc.solve(PRM / "poisson.prm").converged
        """)


def test_many_solves_hold_no_more_memory_or_files(tmp_path):
    run_script(tmp_path, """
        import ctypes, gc, os

        class Heap(ctypes.Structure):
            _fields_ = [(f"field{k}", ctypes.c_size_t) for k in range(10)]

        heap = ctypes.CDLL(None).mallinfo2
        heap.restype = Heap

        def held_after(n_solves):
            for _ in range(n_solves):
                spoc.solve(PRM / "poisson.prm", {"Mesh/Refinements": 4,
                                                 "Equation/Source": lambda x: x}).state
            gc.collect()
            return heap().field4 + heap().field7, len(os.listdir("/proc/self/fd"))

        before, after = held_after(10), held_after(40)
        assert after[0] - before[0] < 40 * 2000 and after[1] == before[1], (before, after)
        """)


def test_three_ranks_of_mpi4py(tmp_path):
    run_script(tmp_path, """
        import scipy.sparse as sparse
        from mpi4py import MPI
        world = MPI.COMM_WORLD
        keys = {"Objective/Desired state": lambda x, y: x * y, "Objective/L2 weight": 1e-3}
        alone, together = spoc.solve(keys), spoc.solve(keys, comm=world)
        assert (alone.summary["ranks"], together.summary["ranks"]) == (1, 3)
        assert together.objective == approx(alone.objective)
        assert np.sort(together.state) == approx(np.sort(alone.state), abs=1e-6)
        with pytest.raises(ZeroDivisionError if world.rank == 1 else spoc.InputError):
            spoc.solve({"Equation/Source": lambda x: 1 / (world.rank - 1)}, comm=world)

        a, mass = sparse.diags([-1, 3, -1], [-1, 0, 1], (30, 30)).tocsr(), sparse.eye(30).tocsr()
        rows = slice(10 * world.rank, 10 * world.rank + 10)
        data = {"desired_state": 1, "l2_weight": 0.1, "upper_bound": 1}
        assert spoc.solve_operators(a[rows], mass[rows], comm=world, **data).control == approx(
            spoc.solve_operators(a, mass, **data).control[rows], abs=1e-5)
        """, ranks=3)


@pytest.mark.long
def test_installed_package_runs_outside_the_checkout(tmp_path):
    """The manual's test installs it with pip."""
    subprocess.run(["cmake", "--install", BUILD, "--prefix", tmp_path / "prefix"], check=True)
    libraries = run_script(tmp_path, """
        assert spoc.__version__.startswith("0.3") and spoc.solve(PRM / "poisson.prm").converged
        print(*[line for line in open("/proc/self/maps") if "libspoc" in line])
        """, path=tmp_path / "prefix/lib/python3/dist-packages")
    assert str(tmp_path) in libraries and str(BUILD) not in libraries


def test_mpi_may_be_ended_by_the_caller(tmp_path):
    run_script(tmp_path, """
        spoc.solve(keys={"Mesh/Refinements": 2})
        from mpi4py import MPI
        MPI.Finalize()
        with pytest.raises(spoc.RunError, match="finalized"):
            spoc.solve(keys={"Mesh/Refinements": 2})
        """)


def test_operators_may_have_any_type_and_stride(tmp_path):
    run_script(tmp_path, """
        a, target = np.diag(np.arange(1, 7, dtype=np.int16)), np.arange(12, dtype=">f4")[::2]
        result = spoc.solve_operators(a, np.eye(6), desired_state=target, l2_weight=1)
        assert result.state == approx(target / (1 + np.diag(a)**2.0), abs=1e-5)
        result.control[0] = 1
        """)


@pytest.mark.long
def test_editable_install(tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--system-site-packages", tmp_path], check=True)
    with open(BUILD / "tests.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        subprocess.run([tmp_path / "bin/pip", "install", "--no-index", "-e", ROOT], check=True,
                       env={**os.environ, "SPOC_BUILD_DIR": str(BUILD)})
    found = subprocess.check_output(
        [tmp_path / "bin/python", "-Bc", "import spoc; print(spoc.jobs.__file__)"], text=True)
    assert pathlib.Path(found.strip()).resolve() == ROOT / "python/spoc/jobs.py"


def test_a_result_in_pieces_is_the_result_in_one_file(tmp_path):
    run_script(tmp_path, """
        from mpi4py.MPI import COMM_WORLD as world
        keys = {"Mesh/Refinements": 2, "Objective/Desired state": "x * y", "Study/Cycles": 3,
                "Study/Type": "adaptive"}
        whole = spoc.solve(keys, output="whole", comm=world)
        pieces = spoc.solve({**keys, "Output/Parallel": True}, output="pieces", comm=world)
        assert (pieces.directory / "solution.pvtu").exists()
        assert np.array_equal(pieces.mesh.points, whole.mesh.points)
        assert np.array_equal(pieces.mesh.cells, whole.mesh.cells)
        assert pieces.fields.keys() == whole.fields.keys() and pieces.state == approx(whole.state)
        """, ranks=2)
