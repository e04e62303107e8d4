"""What radiation and a conductivity of the state cost beside a linear model of the same part."""
import pathlib
import subprocess
from dataclasses import replace
from typing import Iterator

from measuring import ROOT, Bench, Case, header, medians, row

# The conductivity and the films that the laws have near 873 K
LINEAR = ("Material plate/Diffusion=70", "Equation/Emissivity=none",
          "Equation/Robin=foot: 1500; face: 50; rim: 26; ring1, ring2, ring3, ring4: 14")


def hot_plate(bench: Bench, folder: pathlib.Path) -> Iterator[str]:
    mesh = folder / "hot-plate.msh"
    subprocess.run(["gmsh", "-3", str(ROOT / "prm/parts/hot-plate.geo"), "-clscale", "0.2",
                    "-o", str(mesh)], check=True, capture_output=True)
    yield header("job", "nodes", "process (s), nonlinear / linear", "ratio",
                 "over the linear simulation", "solve (s)", "peak memory (MB)", "ratio")
    unit = 0.0
    for job in ("simulation", "zones", "density"):
        case = Case(job, f"parts/hot-plate-{job}.prm", 0, (f"Mesh/File={mesh}",))
        both = [[bench.summary(one) for _ in range(bench.repeats)]
                for one in (case, replace(case, keys=case.keys + LINEAR))]
        real, linear = (medians([{"wall": s["wall"], "solve": s["seconds"]["solve"],
                                  "memory": s["peak_memory_mb"]} for s in runs]) for runs in both)
        unit = unit or linear["wall"]
        yield row(job, f"{both[0][0]['nodes']:,}", f"{real['wall']:.1f} / {linear['wall']:.1f}",
                  f"{real['wall'] / linear['wall']:.1f}", f"{real['wall'] / unit:.1f}",
                  f"{real['solve']:.1f} / {linear['solve']:.1f}",
                  f"{real['memory']:.0f} / {linear['memory']:.0f}",
                  f"{real['memory'] / linear['memory']:.2f}")
