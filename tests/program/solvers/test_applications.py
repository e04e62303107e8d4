"""The applications, each against a model that is written out here."""
import csv

import cvxopt
import numpy as np
import pytest
import scipy.io
from cone_model import minimum

TRIALS = [("active-set", 1), ("active-set", 3), ("ssn-pmm", 1)]


def write_table(spoc, columns):
    header = ",".join(f"c{k}" for k in range(columns.shape[1]))
    np.savetxt(spoc.folder / "data.csv", columns, delimiter=",", header=header, comments="")
    return "data.csv"


@pytest.mark.long
@pytest.mark.parametrize("method, ranks", TRIALS)
@pytest.mark.parametrize("measure", ["cvar", "masd"])
def test_portfolio(spoc, measure, method, ranks):
    returns = np.random.default_rng(1).normal(0.002, 0.02, (80, 10)) * np.linspace(0.5, 2, 10)
    means = returns.mean(axis=0)
    run = spoc.solve({"Problem": f"{measure}-portfolio", "Solver/Method": method,
                      "Application/Data": write_table(spoc, returns),
                      "Application/Largest holding": 0.3}, ranks=ranks)
    # Holdings, excess return, value at risk
    rows = np.array([[*np.ones(10), 0, 0], [*means, -1, 0]])
    is_cvar = measure == "cvar"
    losses = np.hstack([-returns if is_cvar else means - returns, np.tile([0, -is_cvar], (80, 1))])
    best = minimum(np.eye(12)[11] * is_cvar, hinges=(losses / (8 if is_cvar else 80), np.zeros(80)),
                   equalities=(rows, np.array([1, means.mean()])),
                   lower=np.append(np.zeros(11), -1), upper=np.append(np.full(10, 0.3), [1, 1]))
    assert run.summary["objective"] == pytest.approx(best, rel=1e-6)


def regression_data():
    random = np.random.default_rng(2)
    features = random.normal(size=(60, 12)) * (random.random((60, 12)) < 0.5)
    return features, features[:, :3] @ [1, -2, 0.5] + 0.3 + 0.4 * random.normal(size=60)


@pytest.mark.parametrize("method, ranks", TRIALS)
@pytest.mark.parametrize("problem", ["quantile-regression", "svm"])
def test_linear_model(spoc, problem, method, ranks):
    features, response = regression_data()
    design = np.hstack([features, np.ones((60, 1))])
    if problem == "svm":
        labels = np.sign(response)
        hinges = (-labels[:, None] * design / 60, np.ones(60) / 60)
        data = spoc.write("data.svm", "".join(
            f"{label:+.0f}" + "".join(f" {j + 1}:{v:.17g}" for j, v in enumerate(row) if v) + "\n"
            for label, row in zip(labels, features)))
    else:
        hinges = (np.vstack([-0.8 * design, 0.2 * design]) / 60,
                  np.append(0.8 * response, -0.2 * response) / 60)
        data = write_table(spoc, np.column_stack([response, features]))
    run = spoc.solve({"Problem": problem, "Solver/Method": method, "Application/Data": data,
                      "Application/Level": 0.8, "Application/L1 weight": 0.02}, ranks=ranks)
    penalised = np.append(np.ones(12), 0)
    best = minimum(np.zeros(13), 0.01 * np.diag(penalised), hinges, 0.02 * penalised)
    assert run.summary["objective"] == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("ranks", [1, 3])
def test_lasso(spoc, ranks):
    features, response = regression_data()
    run = spoc.solve({"Problem": "lasso", "Application/L1 weight": 4, "Application/L2 weight": 0,
                      "Application/Data": write_table(spoc, np.column_stack([response, features]))},
                     ranks=ranks)
    best = minimum(-features.T @ response, features.T @ features, l1=np.full(12, 4.0))
    assert run.summary["objective"] == pytest.approx(best + response @ response / 2, rel=1e-6)
    assert run.summary["support"] < 0.5


def test_model_predictive_control(spoc):
    random = np.random.default_rng(3)
    a, b, start = random.normal(0, 0.5, (4, 4)), random.normal(size=(4, 2)), np.ones((4, 1))
    keys = {"Problem": "mpc", "Application/Horizon": 8, "Application/L1 weight": 0.3}
    for name, matrix in [("State matrix", a), ("Input matrix", b), ("Initial state", start)]:
        keys[f"Application/{name}"] = spoc.folder / f"{name}.mtx"
        scipy.io.mmwrite(keys[f"Application/{name}"], matrix)
    # All states, then all inputs
    dynamics = np.hstack([np.eye(32) - np.kron(np.eye(8, k=-1), a), -np.kron(np.eye(8), b)])
    is_input = np.arange(48) >= 32
    best = minimum(np.zeros(48), np.diag(np.where(is_input, 0.01, 1)), l1=0.3 * is_input,
                   equalities=(dynamics, np.append(a @ start, np.zeros(28))))
    assert spoc.solve(keys).summary["objective"] == pytest.approx(best, rel=1e-6)


def feedback_cost(modes, weight):
    """The least H2 cost plus L1 norm over all circulant gains, given by their first row."""
    waves = np.fft.fftfreq(modes, 1 / modes)
    symbol = -0.01 - (1 - waves ** 2) ** 2
    fourier = np.cos(2 * np.pi * np.outer(waves, np.arange(modes)) / modes)

    def objective(z=None, factors=None):
        if z is None:
            return 0, cvxopt.matrix(np.append(np.eye(modes)[0], np.full(modes, 2.0)))
        row, bound = np.split(np.array(z).ravel(), 2)
        x = fourier @ row
        if np.any(x <= symbol):
            return None
        value = np.sum((1 + x ** 2) / (2 * (x - symbol))) + weight * bound.sum()
        slope = fourier.T @ (0.5 - (1 + symbol ** 2) / (2 * (x - symbol) ** 2))
        gradient = cvxopt.matrix(np.append(slope, np.full(modes, weight))).T
        if factors is None:
            return value, gradient
        hessian = np.zeros((2 * modes, 2 * modes))
        hessian[:modes, :modes] = fourier.T * ((1 + symbol ** 2) / (x - symbol) ** 3) @ fourier
        return value, gradient, cvxopt.matrix(factors[0] * hessian)

    bounds = np.kron([[1.0, -1.0], [-1.0, -1.0]], np.eye(modes))
    answer = cvxopt.solvers.cp(objective, cvxopt.matrix(bounds), cvxopt.matrix(np.zeros(2 * modes)),
                               options={"show_progress": False, "reltol": 1e-7, "refinement": 2})
    assert answer["status"] == "optimal", answer
    return answer["primal objective"]


def test_swift_hohenberg_feedback_and_its_polishing(spoc):
    summary = spoc.solve({"Problem": "swift-hohenberg", "Application/Modes": 16,
                          "Application/L1 weight": 0.4, "Solver/Polish": "true"}).summary
    assert summary["objective"] == pytest.approx(feedback_cost(16, 0.4), rel=1e-6)
    assert summary["support"] < 1
    assert summary["polished"]["objective"] < summary["polished"]["objective_before"]


def test_pal_newton_ends_superlinearly(spoc):
    run = spoc.solve({"Problem": "swift-hohenberg", "Application/Modes": 16,
                      "Application/L1 weight": 0.4, "Solver/Tolerance": 1e-11,
                      "Solver/pal-newton/Penalty": 1 / 16})
    with open(run.directory / "history.csv") as file:
        *_, before, last = csv.DictReader(file)
    assert int(last["newton"]) == int(before["newton"]) + 1
    assert float(last["kkt_residual"]) < float(before["kkt_residual"]) ** 1.5 < 1e-3


@pytest.mark.parametrize("content, fragment", [
    ("1 1:2\n1 2:1\n", "two different labels"), ("1 0:2\n-1 2:1\n", "index from 1"),
    ("1 1:nan\n-1 2:1\n", "finite")])
def test_bad_samples_are_refused(spoc, content, fragment):
    keys = {"Problem": "svm", "Application/Data": spoc.write("data.svm", content)}
    spoc.run(spoc.write("a.prm", ""), keys=keys).expect_bad_input(fragment)


def test_columns_without_numbers_are_passed_over_with_a_note(spoc):
    spoc.write("plain.csv", "y,a,b\n1,2,3\n2,1,5\n4,3,4\n")
    spoc.write("wide.csv", "# a, remark\ny,a,site,day,gap,b\n1,2,p,q,,3\n2,1,p,q,,5\n4,3,p,q,,4\n")
    plain, wide = (spoc.solve({"Problem": "lasso", "Application/Data": name}).summary
                   for name in ("plain.csv", "wide.csv"))
    assert wide["objective"] == pytest.approx(plain["objective"])
    assert any("passed over: 3, 4, 5" in note for note in wide["notes"])


RANDOM_LASSO = {"Problem": "lasso", "Application/Random samples": 100,
                "Application/Random features": 50, "Application/Weights": "relative"}


def test_both_algorithms_of_pal_newton_agree(spoc):
    keys = {**RANDOM_LASSO, "Application/L1 weight": 0.3, "Application/L2 weight": 0}
    first, second = (spoc.solve({**keys, "Solver/pal-newton/Algorithm": number}).summary
                     for number in (1, 2))
    assert second["objective"] == pytest.approx(first["objective"])
    assert 0 < second["support"] == first["support"] < 1


def test_a_regularisation_path_is_one_sweep_and_resumes(spoc):
    keys = {**RANDOM_LASSO, "Study/Type": "sweep", "Study/Parameter": "Application/L1 weight",
            "Study/Values": "1.001, 0.999, 0.1"}
    whole = spoc.solve(keys).summary["runs"]
    assert [run["support"] for run in whole[:2]] == [0, 1 / 50] and whole[2]["support"] > 0.5
    assert not np.loadtxt(spoc.folder / "out/run-000.mtx", skiprows=2).any()
    assert r"\toprule" in (spoc.folder / "out/study.tex").read_text()
    stopped = spoc.run("empty.prm", keys={**keys, "Checkpoint/Wall time limit": 1e-9}, output="cut")
    assert stopped.status == 4
    resumed = spoc.run("empty.prm", "--resume", keys=keys, output="cut").summary["runs"]
    assert [run["objective"] for run in resumed] == pytest.approx([r["objective"] for r in whole])


def test_weights_of_mpc_give_the_cost_of_the_riccati_recursion(spoc):
    a, b = np.array([[1, 0.3], [0, 0.9]]), np.array([[0.1, 0], [0.4, 1]])
    start = np.array([[2.], [1]])
    q, final, r = np.array([[2, 1], [1, 1.]]), np.diag([9., 0]), np.array([[0.5, 0.1], [0.1, 2]])
    keys = {"Problem": "mpc", "Application/Horizon": 6, "Application/L1 weight": 0}
    for name, matrix in {"State matrix": a, "Input matrix": b, "Initial state": start,
                         "State weight": q, "Final state weight": final, "Input weight": r}.items():
        scipy.io.mmwrite(spoc.folder / f"{name}.mtx", matrix)
        keys["Application/" + name] = f"{name}.mtx"
    cost = final
    for _ in range(6):
        cost = q + a.T @ (cost - cost @ b @ np.linalg.solve(r + b.T @ cost @ b, b.T @ cost)) @ a
    assert spoc.solve(keys).summary["objective"] == pytest.approx(
        (start.T @ (cost - q) @ start).item() / 2)


def test_the_papers_sparse_feedbacks_converge(spoc):
    runs = spoc.solve({}, spoc.root / "prm/papers/second-order-swift-hohenberg.prm").summary["runs"]
    assert runs[0]["support"] > runs[1]["support"] > runs[2]["support"] > 0
