"""Takes the cookbooks' pictures from spoc's own reports. Usage: report_pictures.py PATH_TO_SPOC"""
import json
import os
import pathlib
import subprocess
import sys
import tempfile

from PIL import Image, ImageChops

ROOT = pathlib.Path(__file__).resolve().parents[1]
SURFACE = "temperature [K] on the observed"
DRAWING = ["Objective/Tracking=peak", "Actuators/Spacing=0.03", "Actuators/Zones=2",
           "Actuators/Total power=560", "Control/Upper bound=260"]
# By picture: the example, its further keys, and how the captions of the parts to keep start
PICTURES: dict[str, tuple[str, list[str], list[str]]] = {
    "mould-heaters": ("parts/mould-heaters", [], ["heating [W] at", SURFACE]),
    "mould-cases": ("parts/mould-cases", DRAWING, ["heating [W] at", "misfit [K] on"]),
    "river": ("parts/river", [], ["state", "misfit"]),
    "hot-plate": ("parts/hot-plate-density", [], ["heating [W/m²] at", SURFACE]),
    "mirror": ("parts/mirror", [], ["misfit [m] on", "misfit without heating"]),
    "mould-fit": ("parts/mould-fit", [], ["Measured against computed"]),
    "orders": ("refinement", ["Study/Columns=control_error, state_error, state_h1_error"],
               ["Errors"]),
}
KEEP = """<script>
const kept = [...document.querySelectorAll('.tiles figure, .charts svg')].filter(
  part => %s.some(start => part.firstChild.textContent.startsWith(start)));
for (const part of document.querySelectorAll('body *'))
  if (part.matches('.controls, .read-out') ||
      !kept.some(one => one.contains(part) || part.contains(one))) part.style.display = 'none';
</script></body>"""


def take(program: str, name: str, folder: pathlib.Path) -> None:
    example, keys, captions = PICTURES[name]
    subprocess.run([program, str(ROOT / "prm" / f"{example}.prm"), "--quiet", "--output",
                    str(folder / name), *(word for key in keys for word in ("--set", key))],
                   check=True)
    page, shot = folder / "page.html", folder / "shot.png"
    source = (folder / name / "report.html").read_text()
    page.write_text(source.replace("</body>", KEEP % json.dumps(captions)))
    subprocess.run(["chromium", "--headless", "--enable-unsafe-swiftshader",
                    "--window-size=1000,1000", f"--user-data-dir={folder / 'profile'}",
                    *(["--no-sandbox"] if os.geteuid() == 0 else []), f"--screenshot={shot}",
                    page.as_uri()], check=True, capture_output=True)
    image = Image.open(shot).convert("RGB")
    used = ImageChops.difference(image, Image.new("RGB", image.size, "white")).getbbox()
    image.crop(used).quantize(256).save(ROOT / "doc/images" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        for picture in PICTURES:
            take(sys.argv[1], picture, pathlib.Path(temporary))
