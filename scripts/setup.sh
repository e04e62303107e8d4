# Shared by the scripts in this folder: installs what is missing, and builds.
# shellcheck shell=bash

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${SPOC_BUILD_DIR:-$root/build}

program_packages=(g++ cmake ninja-build openmpi-bin libdeal.ii-dev libmuparser-dev libfmt-dev
  libcli11-dev nlohmann-json3-dev libpugixml-dev libeigen3-dev libjs-three
  libopenblas0-serial libmumps-dev libmetis-dev zlib1g-dev liblz4-dev liblzma-dev libexodusii-dev libnetcdf-dev
  libmatio-dev python3-dev pybind11-dev python3-numpy)
test_packages=(libgtest-dev python3-pytest python3-pytest-xdist python3-numpy python3-cvxopt
  python3-scipy python3-meshio python3-h5py python3-netcdf4 python3-mpi4py python3-matplotlib
  python3-vtk9 python3-pip python3-venv git gmsh calculix-ccx chromium dpkg-dev file iproute2)
benchmark_packages=(petsc-dev pkg-config python3-matplotlib python3-scipy python3-meshio gmsh iproute2
  calculix-ccx)
packaging_packages=(dpkg-dev file)
check_packages=(clang-format clang-tidy flake8 mypy)

# Debian's Python packages belong to Debian's interpreter, which need not be first on the PATH.
python=${SPOC_PYTHON:-/usr/bin/python3}

# With DEAL_II_DIR set, the user provides the libraries and apt is left alone.
install_missing() {
  [ -z "${DEAL_II_DIR:-}" ] || return 0
  if ! command -v apt-get >/dev/null; then
    echo "There is no apt-get here, so nothing is installed; see doc/install.md for what is needed." >&2
    return 0
  fi
  local missing=() package as_root=()
  for package in "$@"; do
    [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
      missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  if [ "$(id -u)" -ne 0 ]; then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing and there is no sudo. Ask for: apt-get install ${missing[*]}" >&2
      exit 1
    fi
    as_root=(sudo)
  fi
  echo "Installing with apt-get: ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# configure [CMAKE OPTION]...
configure() {
  local options=("$@")
  if [ ! -f "$build/CMakeCache.txt" ]; then
    if command -v ninja >/dev/null; then options+=(-G Ninja); fi
  elif [ $# -eq 0 ] && { [ -f "$build/build.ninja" ] || [ -f "$build/Makefile" ]; }; then
    return 0
  fi
  [ -z "${DEAL_II_DIR:-}" ] || options+=("-DDEAL_II_DIR=$DEAL_II_DIR")
  cmake -S "$root" -B "$build" --log-level=WARNING "${options[@]}" >&2
}

# compile TARGET...; a compiler needs up to 2 GB for a file with deal.II's headers.
compile() {
  local jobs by_memory
  jobs=$(getconf _NPROCESSORS_ONLN)
  by_memory=$(awk '/MemAvailable/ { print int($2 / 2e6) + 1 }' /proc/meminfo)
  [ "${by_memory:-$jobs}" -ge "$jobs" ] || jobs=$by_memory
  cmake --build "$build" --parallel "${SPOC_JOBS:-$jobs}" --target "$@" >&2
}

# Lets Open MPI start as root, and with more ranks than cores.
allow_test_ranks() {
  export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  # For versions 4 and 5
  export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
  # One machine needs no probing for a network.
  export OMPI_MCA_pml=${OMPI_MCA_pml:-ob1}
}

export OMP_NUM_THREADS=${OMP_NUM_THREADS:-1} OPENBLAS_NUM_THREADS=${OPENBLAS_NUM_THREADS:-1}
