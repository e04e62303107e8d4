"""No row is lost and no column guessed in silence, and what spoc writes it reads."""
import csv
import random

import pytest

ROD = {"Problem": "simulation", "Mesh/Dimension": 1, "Mesh/Refinements": 3}
ACTUATORS = {**ROD, "Actuators/Candidates": "a.csv"}
SENSORS = {**ROD, "Equation/Dirichlet": "all: 20.5", "Objective/Sensors": "s.csv"}
IN_TIME = {"Equation/Dirichlet": "none", "Time/Steps": 10, "Time/End time": 10}


def remarks(summary):
    return " ".join(summary["notes"] + summary["warnings"])


@pytest.mark.parametrize("text, powers, fragment", [
    ("name,x,power\n#2 centre,0.5,1\n%,0.25,2\n", {"#2 centre": 1, "%": 2}, "part of a name: 2, 3"),
    ("name,x,power\n# old,0.5,1\nb,0.25,2\n", {"b": 2}, "skipped as comments or titles: 2"),
    ("0.5,1\nx,power\n0.25,2\n", {"A1": 2}, "skipped as comments or titles: 1"),
    ('name,x,power\n3" rod,0.5,1\n"a\n""b""",0.25,2\n', {'3" rod': 1, 'a\n"b"': 2}, ""),
    ("Name;x;Power\nA;0,5;1.500,25\nB;0,25;2.000\n", {"A": 1500.25, "B": 2000}, ""),
    ('name,x,power\nA,0.5,"1,500.25"\nB,0.25,"2,000"\n', {"A": 1500.25, "B": 2000}, ""),
    ("name;x;power;radius\nA;0,5;1\u00a0500,5;#NV\n", {"A": 1500.5}, ""),
    ("x [m],power [kW]\n0.5,1\n", {"A1": 1}, "the numbers of power [kW]"),
    ("x,power\nmm,W\n0.5,1\n", {"A1": 1}, "the numbers of x [mm]"),
], ids=range(9))
def test_every_row_is_read_or_named(spoc, text, powers, fragment):
    spoc.write("a.csv", text)
    summary = spoc.solve(ACTUATORS).summary
    assert {found["name"]: found["power"] for found in summary["actuators"]} == powers
    assert fragment in remarks(summary)


@pytest.mark.parametrize("text, fragments", [
    ("x,power,name\nO.5,1,a\n0.25,2,b\n", ["a.csv:2", "'O.5'"]),
    ("name,x,power\na,,1\nb,0.25,2\n", ["a.csv:2", "gap"]),
    ('name,x,power\n"a,0.5,1\nb,0.25,2 W\n', ["a.csv:3", "'2 W'"]),
    ("x;power\n0,5;1.500,00\n0,25;1.5\n", ["ambiguous"]),
], ids=range(4))
def test_a_damaged_row_is_an_error(spoc, text, fragments):
    spoc.write("a.csv", text)
    spoc.run(spoc.write("empty.prm", ""), keys=ACTUATORS).expect_bad_input(*fragments)


def test_a_capital_t_is_a_temperature_or_ambiguous(spoc):
    for header in ("Nr;x;T", "Point ID;Points_0;T [K]"):
        spoc.write("s.csv", header + "\n1;0,25;20,5\n2;0,5;20,5\n")
        summary = spoc.solve(SENSORS).summary
        assert summary["misfit"]["max"] < 1e-9 and "'T' is taken as the values" in remarks(summary)
    spoc.write("s.csv", "Kanal;x;T\n1;0,25;20,5\n2;0,5;20,5\n")
    spoc.run("empty.prm", keys=SENSORS).expect_bad_input("ambiguous", "kanal, T")
    spoc.write("s.csv", "x,t,T\n0.5,5,20.5\n0.5,10,20.5\n")
    summary = spoc.solve({**SENSORS, **IN_TIME, "Time/Initial state": 20.5}).summary
    assert summary["misfit"]["max"] < 1e-9


def test_tables_in_time(spoc):
    spoc.write("a.csv", "x,t,power\n0.5,2,0\n0.5,3,100\n0.25,10,1\n0.5,10,0\n")
    spoc.write("q.csv", "time;q\n0;0\n5;2\n10;2\n")
    summary = spoc.solve({**ACTUATORS, **IN_TIME, "Equation/Source": "file(q.csv)"}).summary
    assert len(summary["actuators"]) == 2 and summary["warnings"] == []
    assert [summary["balance"][key] for key in ("control", "source")] == pytest.approx([110, 16])


def test_a_capital_t_that_fits_the_run_is_the_time(spoc):
    spoc.write("q.csv", "X,T,Q\n0,0,0\n1,0,0\n0,10,2\n1,10,2\n")
    summary = spoc.solve({**ROD, **IN_TIME, "Equation/Source": "file(q.csv)"}).summary
    assert summary["balance"]["source"] == pytest.approx(11)
    assert "T is taken as the time" in summary["warnings"][0]


def test_a_design_without_actuators_is_read_back(spoc):
    spoc.write("a.csv", "x\n0.5\n")
    design = spoc.solve({**ACTUATORS, "Problem": "pde", "Objective/Desired state": -1,
                         "Control/Lower bound": 0}).summary
    check = spoc.solve({**ROD, "Actuators/Candidates": "out/actuators.csv"}, output="check").summary
    assert design["actuators"] == check["actuators"] == [] and "no rows" in remarks(check)


def odd_names(dice, count):
    parts = ["#", "%", '"', "'", ",", ";", "|", "\t", "\n", " ", "=", "-", "+", "@", "x", "t", "1",
             "0,5", "1.500,00", "é", "[mm]", "NaN", "\\", "name"]
    names = set()
    while len(names) < count:
        names.add("".join(dice.choices(parts, k=dice.randint(1, 5))).strip().lstrip("'") or "x")
    return sorted(names)


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(k, marks=pytest.mark.long)
                                               for k in range(4, 24))])
def test_spoc_reads_back_the_tables_that_it_writes(spoc, seed):
    dice = random.Random(seed)
    dimension = seed % 3 + 1
    names = odd_names(dice, 12)
    for file, columns in [("a.csv", ["lower", "upper"]), ("s.csv", ["value", "sigma"])]:
        with open(spoc.folder / file, "w", newline="", encoding="utf-8") as stream:
            csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC).writerows(
                [["name", *"xyz"[:dimension], *columns]] +
                [[name, *(dice.uniform(0.1, 0.9) for _ in range(dimension)),
                  10 ** dice.uniform(-6, 0), 2] for name in names])
    keys = {"Mesh/Dimension": dimension, "Mesh/Refinements": 2, "Time/Steps": 3 * (seed % 2),
            "Objective/L2 weight": 1}
    design = spoc.solve({**keys, "Actuators/Candidates": "a.csv", "Objective/Sensors": "s.csv"})
    assert [found["name"] for found in design.summary["actuators"]] == names
    written = {**keys, "Actuators/Candidates": "out/actuators.csv",
               "Objective/Sensors": "out/readings.csv"}
    check = spoc.solve({**written, "Problem": "simulation"}, output="check")
    assert check.summary["actuators"] == [pytest.approx(found, rel=1e-12) for found in [
        {key: value for key, value in found.items() if key != "standard_errors"}
        for found in design.summary["actuators"]]]
    assert check.summary["misfit"]["max"] < 1e-7 * design.summary["state"]["max"]
    first, second = ([row["name"] for row in csv.DictReader(
        open(run.directory / "readings.csv", newline="", encoding="utf-8"))]
        for run in (design, check))
    assert first == second and "skipped" not in remarks(check.summary)
    assert spoc.run("empty.prm", "--check", keys=written).status == 0


def test_a_column_named_field_may_hold_the_values(spoc):
    rows = "0,0,1\n1,0,2\n0,1,3\n1,1,4\n"
    spoc.write("named.csv", "x,y,field\n" + rows)
    spoc.write("plain.csv", "x,y,value\n" + rows)
    for key, form in (("Objective/Desired state", "file({})"), ("Objective/Sensors", "{}")):
        named, plain = (spoc.solve({"Mesh/Refinements": 2, key: form.format(name)}).summary
                        for name in ("named.csv", "plain.csv"))
        assert named["objective"] == plain["objective"]


def test_a_missed_reading_needs_no_sigma_and_a_label_no_structure(spoc):
    spoc.write("s.csv", "x,y,value,sigma,field\n0.5,0.5,1,0.1,x\n0.25,0.5,,broken,x\n")
    summary = spoc.solve({"Mesh/Refinements": 2, "Objective/Sensors": "s.csv"}).summary
    assert summary["sensor_misfit"]["rms"] == summary["sensor_misfit"]["max"]
