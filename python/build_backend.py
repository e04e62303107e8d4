"""Lets pip build the package with CMake (PEP 517). It needs nothing from a package index."""
from __future__ import annotations

import base64
import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VERSION = re.findall(r"project\(spoc VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0]
METADATA = f"""Metadata-Version: 2.1
Name: spoc
Version: {VERSION}
Summary: Sparse optimal control of partial differential equations
License: LGPL-2.1-or-later
Requires-Python: >=3.9
Requires-Dist: numpy
"""
SOURCES = ["CHANGELOG.md", "CMakeLists.txt", "LICENSE", "README.md", "cmake", "doc", "examples",
           "include", "meshes", "prm", "pyproject.toml", "python", "scripts", "src"]
MODULE = f"python/spoc/_core{sysconfig.get_config_var('EXT_SUFFIX')}"


def cmake(*arguments: object) -> None:
    subprocess.run(["cmake", *map(str, arguments)], check=True)


def compiler_count() -> int:
    """A compiler needs up to 2 GB."""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    cores = len(os.sched_getaffinity(0))
    return int(os.environ.get("SPOC_JOBS", max(1, min(cores, int(memory / 2e9)))))


def configured_folder() -> Path:
    """The scripts' build folder if it serves this source and this Python, or else a new one."""
    usual = Path(os.environ.get("SPOC_BUILD_DIR", ROOT / "build"))
    if (usual / MODULE).exists() and (
            f"CMAKE_HOME_DIRECTORY:INTERNAL={ROOT}\n" in (usual / "CMakeCache.txt").read_text()):
        return usual
    folder = ROOT / f"build-{sys.implementation.cache_tag}"
    generator = ["-G", "Ninja"] if shutil.which("ninja") and not folder.exists() else []
    cmake("-S", ROOT, "-B", folder, f"-DSPOC_PYTHON={sys.executable}", *generator)
    if not (folder / "python").exists():
        sys.exit("spoc's Python package needs Python's headers and pybind11; "
                 "on Debian, python3-dev and pybind11-dev")
    return folder


def built_folder() -> Path:
    folder = configured_folder()
    cmake("--build", folder, "--target", "spoc_python", "--parallel", compiler_count())
    return folder.resolve()


def package_files() -> dict[str, bytes]:
    folder = built_folder()
    with tempfile.TemporaryDirectory() as staged:
        cmake("--install", folder, "--component", "wheel", "--prefix", staged, "--strip")
        paths = sorted(Path(staged).glob("spoc/*"))
        # A wheel has no links, so the library takes the name of its link.
        linked = {path.resolve() for path in paths if path.is_symlink()}
        return {f"spoc/{path.name}": path.read_bytes() for path in paths
                if path.is_symlink() or path.resolve() not in linked}


def record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
    return f"{name},sha256={digest},{len(content)}\n"


def write_wheel(wheel_directory: str, files: dict[str, bytes]) -> str:
    python = f"cp{sys.version_info.major}{sys.version_info.minor}"
    tag = f"{python}-{python}-{re.sub('[-.]', '_', sysconfig.get_platform())}"
    info = f"spoc-{VERSION}.dist-info"
    files[f"{info}/METADATA"] = METADATA.encode()
    files[f"{info}/LICENSE"] = (ROOT / "LICENSE").read_bytes()
    files[f"{info}/WHEEL"] = (
        f"Wheel-Version: 1.0\nGenerator: spoc\nRoot-Is-Purelib: false\nTag: {tag}\n".encode())
    record = "".join(record_line(*file) for file in files.items()) + f"{info}/RECORD,,\n"
    files[f"{info}/RECORD"] = record.encode()
    name = f"spoc-{VERSION}-{tag}.whl"
    with zipfile.ZipFile(Path(wheel_directory, name), "w", zipfile.ZIP_DEFLATED) as wheel:
        for path, content in files.items():
            wheel.writestr(path, content)
    return name


def build_wheel(wheel_directory: str, config_settings: object = None,
                metadata_directory: object = None) -> str:
    return write_wheel(wheel_directory, package_files())


def build_editable(wheel_directory: str, config_settings: object = None,
                   metadata_directory: object = None) -> str:
    """Points Python to the package in the build folder, whose modules are links to the source."""
    return write_wheel(wheel_directory, {"spoc.pth": f"{built_folder() / 'python'}\n".encode()})


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    stem = f"spoc-{VERSION}"
    with tarfile.open(Path(sdist_directory, f"{stem}.tar.gz"), "w:gz") as archive, \
            tempfile.TemporaryDirectory() as folder:
        for source in SOURCES:
            archive.add(ROOT / source, f"{stem}/{source}",
                        filter=lambda entry: None if "__pycache__" in entry.name else entry)
        Path(folder, "PKG-INFO").write_text(METADATA)
        archive.add(Path(folder, "PKG-INFO"), f"{stem}/PKG-INFO")
    return f"{stem}.tar.gz"
