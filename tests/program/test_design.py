"""Checks the tree itself: the direction of includes, and the manual against the program."""
import re

from conftest import ROOT

MAY_INCLUDE = {
    "base": set(),
    "linalg": {"base"},
    "optim": {"base", "linalg"},
    "fem": {"base", "linalg", "optim"},
    "io": {"base", "linalg", "optim", "fem"},
    "applications": {"base", "linalg", "optim", "io"},
    "app": {"base", "linalg", "optim", "fem", "io", "applications", "spoc.h"},
}
LIBRARY_HOMES = {
    r"Belos|Epetra|Teuchos|Amesos|ml_": {"linalg"},
    r"deal\.II/(?!base/mpi\.h)": {"fem"},
    r"muParser": {"base"},
}


def includes_of(path):
    return re.findall(r'^\s*#\s*include\s*[<"](.+?)[>"]', path.read_text(), flags=re.M)


def test_includes_point_down_the_layers():
    files = [*ROOT.glob("src/*/*"), *ROOT.glob("include/spoc/*/*")]
    assert {path.parent.name for path in files} == set(MAY_INCLUDE)
    for path in files:
        layer = path.parent.name
        for name in includes_of(path):
            assert ".." not in name, path
            if name.startswith("spoc/"):
                assert name.split("/")[1] in MAY_INCLUDE[layer] | {layer}, (path, name)
            for pattern, homes in LIBRARY_HOMES.items():
                assert layer in homes or not re.match(pattern, name), (path, name)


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


def test_links_of_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("doc/*.md")]:
        for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), flags=re.M)
                anchors = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
                assert anchor in anchors, (page, file, anchor)
