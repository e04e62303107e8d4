"""Tables with units must give what the same tables give when they are converted beforehand."""
import csv
import random

import pytest

SI = {"Units/Length": "m", "Units/Time": "s", "Units/State": "K", "Units/Power": "W"}
BAR = {"Problem": "simulation", "Mesh/Dimension": 1, "Mesh/Refinements": 4}


def readings(run):
    with open(run.directory / "readings.csv") as file:
        return [[float(row[name] or 0) for name in ("x", "t", "measured", "value")]
                for row in csv.DictReader(file)]


@pytest.mark.parametrize("ranks", [1, 3])
def test_all_kinds_of_tables_are_converted(spoc, ranks):
    plain = {
        "heaters": "x,radius,t,power\n0.25,0.05,60,1500\n0.25,0.05,120,500\n",
        "sensors": "x,t,value,sigma\n0.5,60,300,0.5\n0.75,120,310,0.5\n",
        "source": "x,q\n0,2000\n1,4000\n",
        "k": "state,k\n273.15,50\n373.15,70\n",
        "cases": "name,wall\nwarm,293.15\n"}
    given = {
        "heaters": "x [mm],radius [cm],t [min],power [kW]\n250,5,1,1.5\n250,5,2,0.5\n",
        "sensors": "x,t,value,sigma\nmm,h,°C,°F\n500,0.016666666666666666,26.85,0.9\n"
                   "750,0.03333333333333333,36.85,0.9\n",
        "source": "x (cm),q (kW/m³)\n0,2\n100,4\n",
        "k": "state [degF],k [W/(cm K)]\n32,0.5\n212,0.7\n",
        "cases": "name,wall [°C]\nwarm,20\n"}
    keys = {**BAR, **SI, "Constants": "wall=0", "Time/Steps": 4, "Time/End time": 120,
            "Time/Initial state": 290, "Equation/Capacity": 1e4, "Equation/Dirichlet": "all: wall",
            "Equation/Source": "file(source.csv)", "Equation/Diffusion": "file(k.csv)",
            "Actuators/Candidates": "heaters.csv", "Objective/Sensors": "sensors.csv",
            "Cases/Table": "cases.csv"}
    runs = []
    for name, tables in [("plain", plain), ("given", given)]:
        for file, text in tables.items():
            spoc.write(f"{file}.csv", text)
        runs.append(spoc.solve(keys, output=name, ranks=ranks))
    for first, second in zip(*map(readings, runs)):
        assert second == pytest.approx(first, rel=1e-10)
    expected, found = (run.summary for run in runs)
    assert found["chi_square"] == pytest.approx(expected["chi_square"], rel=1e-8)
    assert found["units"] == {"length": "m", "time": "s", "state": "K", "power": "W"}
    assert sum("are converted" in note for note in found["notes"]) == 5
    assert not any("unit" in warning for warning in found["warnings"])
    assert "x [m]" in runs[1].stdout and "enters [J]" in runs[1].stdout


def test_products_of_units(spoc):
    """Columns of a table of cases, each in a random unit, read back as a boundary value"""
    sizes = [{"m": 1, "mm": 1e-3, "in": 0.0254, "µm": 1e-6}, {"s": 1, "min": 60, "h": 3600},
             {"K": 1, "°F": 5 / 9}, {"W": 1, "kW": 1e3, "mW": 1e-3}]
    forms = {"{3}/{0}^2": (-2, 0, 0, 1), "{3}/({0}·{2})": (-1, 0, -1, 1), "{0}/{1}": (1, -1, 0, 0),
             "{3} {1} {0}-3 {2}-1": (-3, 1, -1, 1), "1/{1}": (0, -1, 0, 0),
             "{2}/{1}": (0, -1, 1, 0)}
    draw = random.Random(3)
    for form, exponents in forms.items():
        own, other = ([draw.choice(list(kind)) for kind in sizes] for _ in range(2))
        spoc.write("cases.csv", f"name,c [{form.format(*other)}]\nonly,7\n")
        run = spoc.solve({**BAR, **dict(zip(SI, own)), "Constants": "c=0", "Cases/Table":
                          "cases.csv", "Equation/Dirichlet": "all: c", "Output/Fields": "none"})
        expected = 7
        for kind, mine, theirs, exponent in zip(sizes, own, other, exponents):
            expected *= (kind[theirs] / kind[mine]) ** exponent
        assert run.summary["state"]["max"] == pytest.approx(expected, rel=1e-8), form


@pytest.mark.parametrize("units, table, x, value, warning", [
    ({}, "x [mm],value\n0.5,1\n", 0.5, 1, "units are not converted"),
    ({"Units/Time": "s"}, "x [mm],value\n0.5,1\n", 0.5, 1, "units are not converted"),
    ({"Units/Length": "mm"}, "x [mm],value\n0.5,1\n", 0.5, 1, None),
    ({"Units/Length": "mm"}, "x [m],value\n0.0005,1\n", 0.5, 1, None),
    ({"Units/State": "mg/l"}, "x,value [g/m3]\n0.5,2\n", 0.5, 2, None),
    ({"Units/State": "mg/l"}, "x,value [µg/l]\n0.5,2\n", 0.5, 0.002, None),
    ({"Units/State": "degC"}, "x,value [K]\n0.5,300\n", 0.5, 26.85, None),
    (SI, "x,value (in)\n0.5,2\n", 0.5, 2, "units are not converted"),
    (SI, "x [ms],value\n0.5,2\n", 0.5, 2, "units are not converted"),
    (SI, "x,value [°F],sigma\n0.5,32,1\n", 0.5, 273.15, "have no unit")])
def test_what_is_converted_and_what_is_told(spoc, units, table, x, value, warning):
    spoc.write("s.csv", table)
    run = spoc.solve({**BAR, **units, "Objective/Sensors": "s.csv"})
    assert readings(run)[0][:3] == pytest.approx([x, 0, value])
    about_units = [text for text in run.summary["warnings"] if "unit" in text]
    assert [warning in text for text in about_units] == ([True] if warning else [])


def test_radiation_follows_the_units(spoc):
    """NAFEMS T2 in millimetres, kilowatts and degrees Celsius"""
    run = spoc.solve({
        **BAR, "Units/Length": "mm", "Units/Power": "kW", "Units/State": "°C",
        "Mesh/Upper corner": 100, "Equation/Diffusion": 55.6e-6, "Equation/Dirichlet":
        "left: 726.85", "Equation/Emissivity": "right: 0.98", "Equation/Ambient": "right: 26.85"})
    assert run.summary["state"]["min"] + 273.15 == pytest.approx(927.0, abs=0.05)
    assert run.summary["warnings"] == []


@pytest.mark.parametrize("key, text", [("Units/Length", "s"), ("Units/Time", "fortnight")])
def test_unknown_unit_is_refused(spoc, poisson, key, text):
    spoc.run(poisson, keys={key: text}).expect_bad_input(key, "a unit such as")


def test_without_units_nothing_is_labelled(spoc, poisson):
    run = spoc.solve({"Mesh/Refinements": 3}, poisson)
    assert "[" not in run.stdout and "units" not in run.summary
    assert "\n  state  " in run.stdout and "Patches of control" in run.stdout
