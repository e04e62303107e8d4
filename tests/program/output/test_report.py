"""Opens reports in headless Chromium, and uses them as a reader would."""
import csv
import io
import math
import re

import matplotlib.image
import numpy as np
import pytest
from browser import Browser
from conftest import ROOT

PARTS = ROOT / "prm/parts"
HELPERS = """
var figure = start => [...document.querySelectorAll('figure')].find(
  one => one.firstChild.textContent.startsWith(start));
var picture = start => [fieldsSection.solid, ...fieldsSection.pictures].find(
  one => one?.element === figure(start));
var texts = selector => [...document.querySelectorAll(selector)].map(one => one.textContent);
var set = (id, property, value) => Object.assign(document.getElementById(id), {[property]: value})
  .dispatchEvent(new Event(property === 'value' ? 'input' : 'change'));
var box = node => {
  const {x, y, width, height} = node.getBoundingClientRect();
  return {x: x + scrollX, y: y + scrollY, width, height};
};
"""
SOLID, CAVITY = "figure('temperature [K]')", "temperature [K] on the observed surface"


class Reader(Browser):
    def show(self, run, width=1000):
        self.resize(width)
        self.open(run.directory / "report.html")
        self.ask(HELPERS)
        return self

    def pixels(self, node):
        """Red, green and blue from 0 to 255, as they are on the screen"""
        self.ask(f"{node}.scrollIntoView({{block: 'center'}})")
        shot = self.screenshot(clip={**self.ask(f"box({node})"), "scale": 1})
        return np.round(255 * matplotlib.image.imread(io.BytesIO(shot))[:, :, :3])

    def colours(self, caption):
        pixels = self.pixels(f"figure('{caption}').children[1]")[20:-50, 70:-30]
        return len(np.unique(pixels.reshape(-1, 3), axis=0))

    def point_at(self, caption, place):
        """Returns the read-out's numbers, and the pixel within the view."""
        pixel, corner = self.ask(f"""(({{view}}) => {{
          view.element.scrollIntoView({{block: 'center'}});
          const margins = view instanceof PlaneView ? [MARGINS.left, MARGINS.top] : [0, 0];
          const {{x, y}} = view.element.getBoundingClientRect();
          return [view.pixelOf({list(place)}).map((p, d) => p + margins[d]), [x, y]];
        }})(picture('{caption}'))""")
        self.mouse("mouseMoved", *np.add(pixel, corner))
        text = self.ask(f"picture('{caption}').readOut.textContent")
        return [float(number) for number in re.findall(r"-?\d[\d.e-]*", text)], pixel

    def overflow(self):
        return self.ask("document.documentElement.scrollWidth - innerWidth")


def started(folder, *options):
    reader = Reader(folder, *options)
    yield reader
    reader.close()


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    yield from started(tmp_path_factory.mktemp("profile"))


@pytest.fixture
def dark_reader_without_webgl(tmp_path):
    yield from started(tmp_path / "profile", "--disable-3d-apis", "--force-dark-mode",
                       "--blink-settings=forceDarkModeEnabled=true")


@pytest.fixture
def mould(spoc):
    return spoc.solve({}, PARTS / "mould-heaters.prm")


def test_coldest_place_is_marked_and_values_are_read_out(spoc, reader):
    places = [(0.12, 0.07, 0.06), (0.17, 0, 0.045)]
    spoc.write("s.csv", "x,y,z\n" + "".join("%g,%g,%g\n" % place for place in places))
    run = spoc.solve({}, PARTS / "mould-heaters.prm")
    spoc.solve({"Problem": "simulation", "Actuators/Candidates": "out/actuators.csv",
                "Objective/Sensors": "s.csv"}, PARTS / "mould-heaters.prm", output="probed")
    with open(spoc.folder / "probed/readings.csv") as file:
        top, side = (float(row["value"]) for row in csv.DictReader(file))
    page = reader.show(run)
    assert page.ask("[document.title, texts('h1')[0]]") == ["Six heaters for the mould"] * 2
    coldest = "▽ lowest observed 375.96 K at (0.147, 0.12, 0.06) m"
    assert coldest in page.ask(f"picture('{CAVITY}').spots.map(spot => spot.text)")
    assert page.ask(f"picture('{CAVITY}').ends.map(end => end.value)") == ["375.96", "390.22"]
    assert page.colours(CAVITY) > 150
    assert page.point_at(CAVITY, places[0])[0] == pytest.approx([top, *places[0]], abs=0.05)

    # A side face has the colour of the bar, with no shading.
    numbers, (x, y) = page.point_at("temperature [K]", places[1])
    assert numbers == pytest.approx([side, *places[1]], abs=0.3)
    colour = page.ask(f"fieldsSection.solid.colouring.colourOf({side})")
    assert page.pixels(SOLID + ".children[1]")[int(y), int(x)] == pytest.approx(colour, abs=8)
    heaters = page.ask("fieldsSection.solid.spots.filter(spot => spot.isLabel)")
    assert [spot["isHidden"] for spot in heaters] == [True] * 6

    page.ask(f"picture('{CAVITY}').ends.forEach((end, k) => end.value = 100 * k);"
             f"picture('{CAVITY}').ends[1].dispatchEvent(new Event('change'))")
    assert page.ask(f"picture('{CAVITY}').colouring.high") == 100
    assert tuple(page.pixels(f"figure('{CAVITY}').children[1]")[120, 300]) == (250, 230, 60)
    page.ask(f"picture('{CAVITY}').scopes[1].click()")
    assert page.ask(f"picture('{CAVITY}').ends.map(end => end.value)") == ["295", "435.9"]
    assert not any("desired" in caption for caption in page.ask("texts('figcaption')"))
    assert "less the target of 380 K" in page.ask("texts('p.legend')[0]")


def check_turning(page):
    view = "document.querySelector('.solid')"
    page.ask(f"{view}.focus()")
    before = page.pixels(view)
    page.press("ArrowLeft")
    assert np.mean(page.pixels(view) != before) > 0.02
    page.press("Home")
    assert np.mean(page.pixels(view) != before) < 0.002
    page.mouse("mousePressed", 500, 450, button="left", clickCount=1)
    page.mouse("mouseMoved", 600, 450, button="left")
    page.mouse("mouseReleased", 600, 450, button="left")
    assert np.mean(page.pixels(view) != before) > 0.02


@pytest.mark.long
def test_part_can_be_turned_and_cut(spoc, reader):
    run = spoc.solve({}, PARTS / "mould-layer.prm")
    page = reader.show(run)
    check_turning(page)
    assert 0.032 <= float(page.ask("texts('#cut + output')[0]").split()[2]) <= 0.044
    through_layer = page.colours("heating [W/m³] at z")
    page.ask("set('cut', 'value', 20)")
    assert page.colours("heating [W/m³] at z") < through_layer - 40
    source = (run.directory / "report.html").read_text()
    assert source.index("misses the target by 0.032") < source.index("duality gap")


@pytest.mark.long
def test_dark_theme_and_no_webgl(mould, dark_reader_without_webgl):
    page = dark_reader_without_webgl.show(mould)
    assert not page.ask("fieldsSection.solid.view.hasWebGl")
    check_turning(page)
    for node, rows in [(f"figure('{CAVITY}').children[2]", slice(19, None)),
                       ("document.querySelector('.charts svg')", slice(0, 20))]:
        brightness = page.pixels(node)[rows].mean(axis=2)
        assert abs(np.median(brightness) - brightness).max() > 150


@pytest.mark.long
def test_narrow_screens_resizing_and_paper(mould, reader):
    page = reader.show(mould, 1200)
    for width in (390, 800):
        page.resize(width)
        assert page.overflow() <= 0
        view, bar = (page.ask(f"box({SOLID}.children[{k}])") for k in (1, 2))
        assert bar["y"] >= view["y"] + view["height"] - 1
        assert page.ask("fieldsSection.solid.view.size[0]") == pytest.approx(view["width"], abs=1)
        assert page.ask("getComputedStyle(document.querySelector('.columns')).fontSize") == "14px"

    page.ask("dispatchEvent(new Event('beforeprint'))")
    page.send("Emulation.setEmulatedMedia", media="print")
    page.resize(680)
    figures = page.ask("""[...document.querySelectorAll('figure')].map(one => [
      getComputedStyle(one).breakInside, box(one).height,
      Math.max(...[...one.querySelectorAll('canvas')].map(c => box(c).x + box(c).width))])""")
    overflow = page.overflow()
    page.send("Emulation.setEmulatedMedia", media="")
    assert overflow <= 0 and len(figures) == 5
    for rule, height, right in figures:
        assert rule == "avoid" and height < 1000 and right <= 681
    assert len(re.findall(rb"/Type\s*/Page\b", page.printed())) <= 4


@pytest.mark.long
def test_menus_agree_with_the_pictures_after_back(spoc, mould, reader):
    page = reader.show(mould)
    page.ask("set('shown', 'selectedIndex', 2); set('axis', 'selectedIndex', 0);"
             "set('open', 'checked', true); addEventListener('unload', () => {})")
    page.open(spoc.write("other.html", "<p>Another page</p>"))
    page.go_back()
    page.ask(HELPERS)
    shown, axis, is_open = page.ask("(f => [f.shown.value, f.axis.value, f.isOpen.checked])"
                                    "(fieldsSection)")
    solid, first_cut = page.ask("texts('figcaption')")[:2]
    assert solid.startswith(shown) and ("opened" in solid) == is_open
    assert f" at {axis} = " in first_cut


@pytest.mark.long
def test_heaters_on_a_face_stay_when_the_part_is_opened_there(spoc, reader):
    page = reader.show(spoc.solve({}, PARTS / "board.prm"))
    page.ask("set('shown', 'selectedIndex', 0); set('open', 'checked', true)")
    pixels = page.pixels("document.querySelector('.solid')")
    assert np.sum(pixels[:, :, 0] - pixels[:, :, 2] > 50) > 1000


@pytest.mark.long
def test_rings_have_marks_of_their_own_and_the_cut_shows_the_plate(spoc, reader):
    run = spoc.solve({}, PARTS / "hot-plate-zones.prm")
    assert [(one["x"], one["y"]) for one in run.summary["actuators"]] == [(0, 0)] * 3
    page = reader.show(run)
    radii = [math.hypot(*mark["ends"][0][:2]) for mark in page.ask("fieldsSection.scene.marks")]
    assert radii == sorted(radii) and min(np.diff(radii)) > 0.02
    assert 860 < page.point_at("temperature [K] at z", (0, 0.08, 0))[0][0] < 960


def test_rods_are_drawn_to_scale_and_have_a_load(spoc, reader):
    spoc.write("rods.csv", "name,x,y,z,x2,y2,z2,radius,power\n"
                           "long,0.1,0.01,0.04,0.1,0.11,0.04,0.005,100\n"
                           "dot,0.03,0.06,0.04,,,,0,50\n")
    run = spoc.solve({"Problem": "simulation", "Actuators/Candidates": "rods.csv"},
                     PARTS / "mould-heaters.prm")
    rod, dot = run.summary["actuators"]
    assert rod["load_per_area"] == pytest.approx(100 / (2 * math.pi * 0.005 * 0.1))
    assert "load_per_area" not in dot and "load per area [W/m²]" in run.stdout
    page = reader.show(run)
    pixels = page.pixels("figure('heating [W] at z').children[1]")
    rows, columns = np.nonzero(np.all(pixels == (103, 0, 31), axis=2))
    per_metre = page.ask("picture('heating [W] at z').view.width") / 0.2
    assert np.ptp(rows) / per_metre == pytest.approx(0.1, abs=0.004)
    assert np.ptp(columns) / per_metre == pytest.approx(0.01, abs=0.004)


@pytest.mark.long
def test_shape_is_shown_with_and_without_heaters(spoc, reader):
    page = reader.show(spoc.solve({}, PARTS / "mirror.prm"))
    assert [text.split("]")[0] for text in page.ask("texts('.tiles figcaption')")] == [
        "heating [W", "temperature [K", "misfit [m", "misfit without heating [m", "displacement [m",
        "stress [Pa"]
    assert "normal displacement misses the target by 3.04e-08 m" in page.ask("texts('.answer')[0]")


def curves(page, title):
    """The heights of each curve's points in a chart"""
    points = page.ask(f"""[...[...document.querySelectorAll('.charts svg')].find(
      chart => chart.firstChild.textContent === '{title}').querySelectorAll('polyline')]
      .map(line => line.getAttribute('points'))""")
    return [[float(point.split(",")[1]) for point in line.split()] for line in points]


def test_search_and_sensors(spoc, reader):
    run = spoc.solve({"Control/Upper bound": 300}, PARTS / "river.prm")
    page = reader.show(run)
    best, bound = curves(page, "The search")
    assert best[-1] == bound[-1] and best[0] < best[-1] - 50
    rows = page.ask("[...document.querySelector('.tables section:last-child table').rows]"
                    ".map(row => [...row.cells].map(cell => cell.textContent))")
    assert rows[0] == ["name", "x", "y", "measured", "computed", "difference", "in sigmas"]
    assert len(rows) == 36
    assert sum(float(row[-1]) ** 2 for row in rows[1:]) == pytest.approx(
        run.summary["chi_square"]["value"], rel=0.01)


def test_curves_in_time(spoc, reader):
    spoc.write("s.csv", "x,y,t,value\n0.1,0.05,30,320\n0.1,0.05,90,350\n")
    page = reader.show(spoc.solve({"Objective/Sensors": "s.csv"}, PARTS / "warm-up.prm"))
    assert page.ask("texts('.charts .title')") == ["Total power", "Misfit", "Sensors",
                                                   "Convergence"]
    page.ask("set('time', 'value', 0)")
    assert page.ask("texts('figcaption')") == [
        "heating [W/m³], t = 6 s", "temperature [K], t = 6 s",
        "misfit [K], for a target of 301 K, t = 6 s"]
    assert " J/m over the whole time" in page.ask("texts('.answer')[0]")


def test_sweep_of_a_long_domain_marks_its_best_step(spoc, reader):
    run = spoc.solve({
        "Mesh/Upper corner": "100; 1", "Mesh/Refinements": 4, "Objective/Desired state": "x*y",
        "Study/Type": "sweep", "Study/Parameter": "Objective/L1 weight",
        "Study/Values": "1, 0.01, 3"})
    assert run.summary["best_step"] == 1
    assert "Step 1, with L1 weight = 0.01, has the least objective." in run.stdout
    page = reader.show(run)
    assert all("stretched" in caption for caption in page.ask("texts('figcaption')"))
    assert page.ask("texts('tr.marked td')")[0] == "0.01"
    assert page.ask("document.querySelectorAll('.highlight').length") == 1


def test_control_of_both_signs_and_names_that_look_like_markup(spoc, reader):
    name = "</script><img src=x onerror=fail()>"
    run = spoc.solve({
        "Mesh/Refinements": 4, "Objective/Desired state": "sin(2*pi*x)", "Output/Title": name,
        "Output/State name": name, "Output/Control name": name, "Units/State": "<b>",
        "Units/Power": "<i>"})
    parts = run.summary["control_by_sign"]
    assert parts["positive"] == pytest.approx(-parts["negative"])
    assert parts["positive"] == pytest.approx(run.summary["control_l1"] / 2)
    page = reader.show(run)
    assert f"of +{parts['positive']:.5g} <i> and {parts['negative']:.5g} <i>" in page.ask(
        "texts('.answer')[0]")
    assert page.ask("document.querySelectorAll('img, b, i').length") == 0
    assert page.ask("texts('h1')") == [name] and f"{name} [<b>]" in page.ask("texts('figcaption')")


@pytest.mark.long
def test_large_mesh_gives_a_small_page_that_needs_no_network(spoc, reader):
    run = spoc.solve({"Mesh/Dimension": 3, "Mesh/Refinements": 5, "Time/Steps": 10,
                      "Output/Fields": "none", "Objective/Desired state": "x*t"}, ranks=3)
    source = (run.directory / "report.html").read_text()
    assert len(source) < 4e6
    markup = re.sub(r"(<script[^>]*>).*?</script>", r"\1", source, flags=re.S)
    assert not re.search(r"https?:|src=|href=", markup)
    page = reader.show(run)
    assert page.colours("control at") > 50 and page.colours("state at") > 50
    marked, drawn = page.ask("(({whole, values}) => [whole[1].value, Math.max(...values)])"
                             "(fieldsSection.scene.fields[1].frames[4])")
    assert 0.9 * marked < drawn < marked * (1 + 1e-4) and marked <= run.summary["state"]["max"]
