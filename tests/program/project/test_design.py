"""Checks the tree itself: the direction of includes, and the manual against the program."""
import re

from conftest import ROOT

# A room includes only those before it.
LAYERS = {
    "base": ". config",
    "algebra": "linear factors operators multigrid forward blocks elastic",
    "optimization": "selection selection/tree control/problem control/certificate control/newton "
                    "control/schemes control/methods control/pmm control/nonlinear control/drivers "
                    "control/joint quadratic potential estimation",
    "mesh": "cells readers abaqus loading import . contact hierarchy",
    "physics": "terms equation tables elements matrices stencils general nonlinear assembly review "
               "outputs findings structure model accuracy",
    "output": "models files text report",
    "tasks": "applications plan actuators/responses common actuators/places actuators simulation "
             "measurement density potential matrices .",
    "program": "study command library",
}
FOLDERS = [f"{layer}/{room}".removesuffix("/.") for layer, rooms in LAYERS.items()
           for room in rooms.split()]
# Rooms that must know less than their place allows
ONLY = {
    "optimization/selection": {"base", "algebra/linear"},
    "optimization/estimation": {"base", "algebra/linear", "optimization/control/certificate"},
    "optimization/selection/tree": {"base", "algebra/linear", "optimization/selection"},
    "tasks/actuators/responses": {"base", "algebra/linear", "optimization/selection",
                                  "physics/outputs", "physics/model"},
    "tasks/applications": {folder for folder in FOLDERS
                           if not folder.startswith(("mesh", "physics"))} | {"physics/tables"},
}
LIBRARY_HOMES = {
    r"Belos|Epetra|Teuchos|Amesos|ml_|zoltan": {"algebra/linear", "algebra/multigrid",
                                                "algebra/elastic"},
    r"dmumps|metis": {"algebra/factors"},
    r"deal\.II/(?!base/mpi\.h)": {"mesh", "mesh/cells", "physics/elements", "physics/general"},
    r"muParser": {"base/config"},
}


def includes_of(path):
    return re.findall(r'^\s*#\s*include\s*[<"](.+?)[>"]', path.read_text(), flags=re.M)


def files_by_folder():
    folders = {}
    for top in (ROOT / "src", ROOT / "include/spoc"):
        for path in [*top.glob("*/**/*.cc"), *top.glob("*/**/*.h")]:
            folders.setdefault(str(path.parent.relative_to(top)), []).append(path)
    return folders


def test_includes_point_down_the_layers():
    folders = files_by_folder()
    assert set(folders) == set(FOLDERS)
    for folder, files in folders.items():
        allowed = set(FOLDERS[:FOLDERS.index(folder) + 1])
        allowed &= ONLY.get(folder, allowed) | {folder}
        for path in files:
            for name in includes_of(path):
                assert ".." not in name, path
                if name == "spoc/spoc.h":
                    assert folder == "program/library", path
                elif name.startswith("spoc/"):
                    assert "/".join(name.split("/")[1:-1]) in allowed, (path, name)
                for pattern, homes in LIBRARY_HOMES.items():
                    assert folder in homes or not re.match(pattern, name), (path, name)


def test_simulations_and_actuators_know_the_physics_by_its_interfaces_alone():
    folders = files_by_folder()
    for folder in ("tasks/simulation", "tasks/actuators", "tasks/actuators/places",
                   "tasks/actuators/responses", "tasks/measurement"):
        for path in folders[folder]:
            text = path.read_text()
            found = re.search(r"\b(Operators|DiscreteProblem|HeatModel|problems\()", text)
            assert found is None, (path, found)


def test_no_folder_is_crowded():
    for folder, files in files_by_folder().items():
        assert sum(path.suffix == ".cc" for path in files) <= 16, folder


def test_public_headers_need_no_others():
    public = {"spoc/spoc.h", "spoc/base/error.h", "spoc/base/runtime.h"}
    for header in public:
        for name in includes_of(ROOT / "include" / header):
            assert name in public or name == "mpi.h" or "." not in name, (header, name)


def test_documented_parameters_are_current(spoc):
    printed = spoc.run("--print-parameters", output=None).stdout
    assert printed == (ROOT / "doc/parameters.prm").read_text()


def test_documented_method_table_is_current(spoc):
    printed = spoc.run("--print-methods", output=None).stdout
    assert "primal-dual" in printed and printed + "\n" in (ROOT / "doc/methods.md").read_text()


def test_documented_combinations_are_current(spoc):
    printed = spoc.run("--print-combinations", output=None).stdout
    assert "`p2`" in printed and printed + "\n" in (ROOT / "doc/limits.md").read_text()


def test_links_of_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("doc/*.md")]:
        for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), flags=re.M)
                anchors = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
                assert anchor in anchors, (page, file, anchor)
