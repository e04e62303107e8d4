"""A fit, a choice of sensors and a reduction on the mould with 100,000 nodes."""
import math
import pathlib
from typing import Iterator

import actuators
from measuring import Bench, Case, header, row

HEATERS = [(0.0339, 0.014), (0.0339, 0.086), (0.1094, 0.038), (0.1094, 0.11), (0.1661, 0.014),
           (0.1661, 0.086)]


def table(path: pathlib.Path, title: str, rows: list[tuple[float, ...]]) -> pathlib.Path:
    path.write_text(title + "\n" + "".join(",".join(map(str, one)) + "\n" for one in rows))
    return path


def mould(bench: Bench, folder: pathlib.Path) -> Iterator[str]:
    actuators.large_mould(folder)
    mesh = f"Mesh/File={folder / 'mould.msh'}"
    heaters = table(folder / "heaters.csv", "x,y,z,power", [(*at, 0.037, 90) for at in HEATERS])
    probes = table(folder / "probes.csv", "x,y,z", [(*at, 0.055) for at in HEATERS])
    places = table(folder / "places.csv", "x,y,z,sigma", [
        (0.005 + 0.01 * i, 0.006 + 0.012 * j, 0.055, 0.2) for i in range(20) for j in range(10)])
    six = f"Actuators/Candidates={heaters}"
    cases = [
        Case("simulation", "parts/mould-fit.prm", 0, (mesh, "Problem=simulation")),
        Case("two constants", "parts/mould-fit.prm", 0, (mesh,)),
        Case("the same, from a tenth and ten times", "parts/mould-fit.prm", 0,
             (mesh, "Constants=film=140, steel=240, water=330")),
        Case("8 of 200 sensors, for 6 heaters", "parts/mould-thermocouples.prm", 0,
             (mesh, six, f"Sensors/Candidates={places}", "Sensors/Count=8")),
        Case("6 inputs and 6 outputs", "parts/mould-reduction.prm", 0,
             (mesh, six, f"Objective/Sensors={probes}", "Reduction/Inputs=none"))]
    yield header("job", "result", "process (s)", "in simulations", "peak MB", "ratio")
    unit = bench.spoc(cases[0])
    yield row("simulation", f"{unit['size']:,} nodes", f"{unit['wall']:.1f}", 1,
              f"{unit['bytes'] / 1e6:.0f}", 1)
    for case in cases[1:]:
        found = bench.summary(case)
        result = ""
        if "fit" in found:
            result = f"{found['iterations']['outer']} iterations"
        if "sensors" in found:
            result = ("proved" if found["selection"]["proved"]
                      else f"within {math.expm1(found['duality_gap'] / 6):.2%} in the sixth root")
        if "reduction" in found:
            result = "{states} states, error {error:.1e}".format(**found["reduction"])
        yield row(case.name, result, f"{found['wall']:.1f}", f"{found['wall'] / unit['wall']:.1f}",
                  f"{found['peak_memory_mb']:.0f}",
                  f"{1e6 * found['peak_memory_mb'] / unit['bytes']:.1f}")
