import itertools

import numpy as np
import pytest

KEYS = {"Mesh/Refinements": 3, "Objective/L2 weight": 1e-4}
ROWS = [(x, y, x * y + 0.5 * x) for x, y in itertools.product([0, 0.25, 1], [0, 0.5, 1])]


def table(rows=ROWS, header="x,y,value", separator=","):
    return "\n".join([header] + [separator.join(map(str, row)) for row in rows]) + "\n"


def objective(spoc, target, **keys):
    return spoc.solve({**KEYS, "Objective/Desired state": target, **keys}).summary["objective"]


VARIANTS = {
    "clean": table(),
    "bom and crlf": b"\xef\xbb\xbf" + table().replace("\n", "\r\n").encode(),
    "utf-16 with tabs": table().replace(",", "\t").encode("utf-16"),
    "decimal commas": table().replace(",", ";").replace(".", ","),
    "title and empty rows": "Run 7, plate, 2024\n\n" + table().replace("\n", "\n,,\n"),
    "order, case and units": table([r[::-1] for r in ROWS[::-1]], '"T [K]", Y (m), X'),
    "no header": table(header="# from the sensor", separator="  "),
}


def test_table_variants_give_the_result_of_the_formula(spoc):
    expected = objective(spoc, "x*y + 0.5*x")
    for name, content in VARIANTS.items():
        spoc.write("my data (1).csv", content)
        assert objective(spoc, "file(my data (1).csv)") == pytest.approx(expected, rel=1e-12), name


def test_scattered_points_reproduce_a_linear_function(spoc):
    points = np.random.default_rng(1).uniform(-0.05, 1.05, (300, 2))
    spoc.write("cloud.txt", table([(x, y, 1 + x - 2 * y) for x, y in points], "x y v", " "))
    assert objective(spoc, "file(cloud.txt)") == pytest.approx(objective(spoc, "1 + x - 2*y"))


def test_series_feeds_coefficients_source_and_bounds(spoc):
    rows = [(t, x, y, 1 + x * t, y - t) for t in (0, 0.4, 1) for x, y, _ in ROWS]
    spoc.write("case/series.csv", table(rows, "time,x,y,k,f"))
    file = spoc.write("case/case.prm", """
subsection Equation
  set Diffusion = file(series.csv, k)
  set Source = 2 * file("series.csv", F)
  set Wind = file(series.csv, f); 0
end
subsection Control
  set Upper bound = file(series.csv, k)
end""")
    keys = {**KEYS, "Time/Steps": 4, "Objective/Desired state": 1}
    run = spoc.solve(keys, file, ranks=3)
    expected = objective(spoc, 1, **{
        "Time/Steps": 4, "Equation/Diffusion": "1 + x*t", "Equation/Source": "2*(y - t)",
        "Equation/Wind": "y - t; 0", "Control/Upper bound": "1 + x*t"})
    assert run.summary["objective"] == pytest.approx(expected, rel=1e-8)
    again = spoc.solve({}, spoc.write("moved.prm", (run.directory / "parameters.prm").read_text()))
    assert again.summary["objective"] == pytest.approx(expected, rel=1e-8)


def test_field_of_an_earlier_run(spoc):
    keys = {"Mesh/Geometry": "ball", "Time/Steps": 2, "Mesh/Refinements": 2}
    first = spoc.solve({**KEYS, **keys, "Objective/Desired state": "t * exp(x)"}, output="first",
                       ranks=3)
    stored = "file(first/solution.pvd, desired_state)"
    assert objective(spoc, stored, **keys) == pytest.approx(first.summary["objective"], rel=1e-8)
    finer = {**keys, "Mesh/Refinements": 3}
    assert objective(spoc, stored, **finer) == pytest.approx(
        objective(spoc, "t * exp(x)", **finer), rel=0.02)


@pytest.mark.parametrize("content, fragments", [
    (table(ROWS[:4] + ROWS[5:]), ["gap", "x = 0.25, y = 0.5"]),
    (table().replace("0.25,0.5,0.25", "0.25,0.5,"), ["data.csv:6", "gap"]),
    (table(ROWS[:6]), ["do not cover"]),
    (table([(x / 9 + y / 99, y / 9, 1) for x, y, _ in ROWS]), ["do not cover"]),
    (table(ROWS + [(1, 1, 9)]), ["ambiguous", "line 10"]),
    (table([row + (1,) for row in ROWS], "x,y,a,b"), ["ambiguous", "a, b"]),
    (table().replace(".", ","), ["columns", "decimal commas"]),
    ("x;y;v\n0;0;1,250\n0;1;1,500\n1;0;2,000\n1;1;3,000", ["thousands"]),
    (table(header="east,north,value"), ["header"]),
    ("", ["no row of numbers"]),
], ids=range(10))
def test_doubtful_tables_are_refused(spoc, content, fragments):
    spoc.write("data.csv", content)
    keys = {**KEYS, "Equation/Source": "file(data.csv)"}
    spoc.run(spoc.write("empty.prm", ""), keys=keys).expect_bad_input("Source", *fragments)


def test_a_cluster_among_scattered_points_leaves_no_gap(spoc):
    draw = np.random.default_rng(1)
    axis = np.linspace(0, 1, 21)
    points = np.array(np.meshgrid(axis, axis)).reshape(2, -1).T + draw.normal(0, 1e-3, (441, 2))
    points = np.vstack([points, draw.normal(0.425, 1e-3, (14, 2))])
    np.savetxt(spoc.folder / "data.csv", np.column_stack([points, 1 + points[:, 0]]), delimiter=",",
               header="x,y,value", comments="")
    keys = {"Problem": "simulation", "Mesh/Refinements": 6, "Equation/Source": "file(data.csv)"}
    assert spoc.solve(keys).summary["balance"]["source"] == pytest.approx(1.5)
