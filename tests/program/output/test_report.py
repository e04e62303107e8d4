"""Opens reports in headless Chromium, and asks the page what it has drawn."""
import html
import json
import os
import re
import shutil
import subprocess

import pytest
from conftest import ROOT

PARTS = ROOT / "prm/parts"
PROBE = """<script>
function colours(canvas) {
  const copy = Object.assign(document.createElement('canvas'),
    {width: canvas.width, height: canvas.height});
  copy.getContext('2d').drawImage(canvas, 0, 0);
  const area = copy.getContext('2d').getImageData(70, 20, canvas.width - 160, canvas.height - 70);
  return new Set(new Uint32Array(area.data.buffer)).size;
}
const look = () => [...document.querySelectorAll('figure')].map(figure => ({
  name: figure.textContent, colours: colours(figure.lastChild), height: figure.lastChild.height}));
const solid = document.querySelector('.solid > *');
const picture = () => solid && (solid.toDataURL ? solid.toDataURL() : solid.innerHTML);
const found = {figures: look(), errors, cut: document.querySelector('#cut + output')?.textContent,
  solid: solid && (solid.toDataURL ? colours(solid) : solid.children.length),
  charts: [...document.querySelectorAll('.charts .title')].map(title => title.textContent),
  overflow: document.documentElement.scrollWidth - innerWidth};
if (solid) {
  const before = picture();
  const mouse = (kind, x) => new MouseEvent(kind, {clientX: x, clientY: 300, bubbles: true});
  solid.dispatchEvent(mouse('mousedown', 300));
  document.dispatchEvent(mouse('mousemove', 400));
  found.turns = picture() !== before;
  Object.assign(document.getElementById('cut'), {value: 20}).oninput();
  found.moved = look();
}
document.body.replaceChildren(JSON.stringify(found));
</script>"""
LISTENER = "<script>const errors = []; onerror = message => errors.push(message);</script>"


def drawn(run, *options):
    source = (run.directory / "report.html").read_text()
    page = run.directory / "probed.html"
    page.write_text(source.replace("<body>", "<body>" + LISTENER).replace("</body>", PROBE))
    command = [shutil.which("chromium"), "--headless", "--disable-quic", "--no-first-run",
               "--disable-background-networking", "--disable-component-update", "--disable-sync",
               "--enable-unsafe-swiftshader", f"--user-data-dir={run.directory / 'profile'}",
               "--window-size=1000,800", *(["--no-sandbox"] if os.geteuid() == 0 else []),
               *options, "--dump-dom", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    found = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.S)[1]))
    assert found["errors"] == [] and found["overflow"] <= 0
    return found


@pytest.mark.long
@pytest.mark.parametrize("options", [[], ["--disable-3d-apis"]])
def test_part_can_be_turned_and_cut(spoc, options):
    run = spoc.solve({}, PARTS / "mould-layer.prm")
    found = drawn(run, *options)
    control, state, _, misfit = found["figures"]
    assert 0.032 <= float(found["cut"].removeprefix("z = ")) <= 0.044
    assert control["colours"] > 50 and misfit["colours"] > 50 and state["name"] == "state"
    assert found["solid"] > 50 and found["turns"]
    assert found["moved"][0]["colours"] < control["colours"] / 2
    source = (run.directory / "report.html").read_text()
    assert source.index("misses the target by 0.032") < source.index("duality gap")


@pytest.mark.long
def test_shape_is_shown_with_and_without_heaters(spoc):
    run = spoc.solve({}, PARTS / "mirror.prm")
    names = [figure["name"].split(" on the")[0] for figure in drawn(run)["figures"]]
    assert names == ["control", "state", "misfit", "misfit without control", "displacement",
                     "stress"]
    assert ("normal displacement misses the target by 3.04e-08"
            in (run.directory / "report.html").read_text())


def test_curves_in_time(spoc):
    spoc.write("s.csv", "x,y,t,value\n0.1,0.05,30,320\n0.1,0.05,90,350\n")
    found = drawn(spoc.solve({"Objective/Sensors": "s.csv"}, PARTS / "warm-up.prm"))
    assert found["charts"] == ["Total power", "Misfit", "Sensors", "Convergence"]


def test_study_of_a_long_domain(spoc):
    found = drawn(spoc.solve({
        "Mesh/Upper corner": "100; 1", "Mesh/Refinements": 4, "Objective/Desired state": "x*y",
        "Study/Type": "sweep", "Study/Parameter": "Objective/L1 weight", "Study/Values": 0.01}))
    assert all(figure["height"] > 150 and "stretched" in figure["name"]
               for figure in found["figures"])
    assert "Trade-off" not in found["charts"]


@pytest.mark.long
def test_large_mesh_gives_a_small_page_that_needs_no_network(spoc):
    run = spoc.solve({"Mesh/Dimension": 3, "Mesh/Refinements": 5, "Time/Steps": 10,
                      "Output/Fields": "none", "Objective/Desired state": "x*t"}, ranks=3)
    source = (run.directory / "report.html").read_text()
    assert len(source) < 4e6
    markup = re.sub(r"(<script[^>]*>).*?</script>", r"\1", source, flags=re.S)
    assert not re.search(r"https?:|src=|href=", markup)
    assert all(figure["colours"] > 10 for figure in drawn(run)["figures"][:2])
