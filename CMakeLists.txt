cmake_minimum_required(VERSION 3.18)
project(spoc VERSION 0.3.0 LANGUAGES C CXX
  DESCRIPTION "Sparse optimal control of partial differential equations")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, or Debug for deal.II's assertions" FORCE)
endif()
option(SPOC_TESTS "Build the tests" OFF)
option(SPOC_BENCHMARKS "Build the programs that the benchmark runs beside spoc" OFF)
option(SPOC_PYTHON_PACKAGE "Build the Python package, if Python and pybind11 are there" ON)
option(SPOC_WERROR "Treat warnings as errors" OFF)
option(SPOC_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/compiler.cmake)
include(cmake/page_files.cmake)

# A shared library keeps deal.II and the other dependencies out of its users' builds.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cc)
list(REMOVE_ITEM sources ${PROJECT_SOURCE_DIR}/src/main.cc)
file(GLOB light_sources CONFIGURE_DEPENDS
  src/program/*/*.cc src/tasks/*.cc src/tasks/actuators/*.cc src/tasks/common/*.cc src/tasks/plan/*.cc
  src/tasks/*/*_task.cc src/tasks/density/*.cc src/tasks/simulation/*.cc
  src/physics/review/*.cc src/mesh/abaqus/*.cc src/mesh/readers/*.cc src/physics/*/*settings.cc
  src/physics/model/distortion_*.cc src/output/*/measurement_*.cc src/tasks/measurement/trial.cc
  src/output/text/*.cc src/output/report/*chart*.cc src/output/report/report.cc src/base/config/unit*.cc
  src/tasks/measurement/sensitivity.cc)
list(REMOVE_DUPLICATES light_sources)
# Every number of a large mesh passes through these.
list(FILTER light_sources EXCLUDE REGEX "/(gmsh_reader|token_reader|mesh_share|raw_mesh)\\.cc$")
list(REMOVE_ITEM sources ${light_sources})
add_library(spoc_library SHARED ${sources} ${page_source} $<TARGET_OBJECTS:spoc_light>)
set_target_properties(spoc_library PROPERTIES
  OUTPUT_NAME spoc EXPORT_NAME spoc VERSION ${PROJECT_VERSION} SOVERSION 0.1)
target_include_directories(spoc_library PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(spoc_library PUBLIC cxx_std_17)
target_link_libraries(spoc_library
  PUBLIC $<BUILD_INTERFACE:spoc_dependencies> $<BUILD_INTERFACE:spoc_compiler>
  PRIVATE $<BUILD_INTERFACE:spoc_file_formats> $<BUILD_INTERFACE:spoc_factors>)
target_precompile_headers(spoc_library PRIVATE ${spoc_common_headers})
set_source_files_properties(src/tasks/plan/version.cc
  PROPERTIES COMPILE_DEFINITIONS SPOC_VERSION="${PROJECT_VERSION}" SKIP_PRECOMPILE_HEADERS ON)

# Code that only wires and reads is not worth the time that full optimisation takes. A precompiled
# header holds for one level of optimisation, so these files are a target with its own.
add_library(spoc_light OBJECT ${light_sources})
set_target_properties(spoc_light PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(spoc_light PRIVATE ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(spoc_light PRIVATE spoc_dependencies spoc_compiler spoc_file_formats)
target_compile_options(spoc_light PRIVATE -O1)
target_precompile_headers(spoc_light PRIVATE ${spoc_common_headers})
spoc_group_by_folder(spoc_library ${sources})
spoc_group_by_folder(spoc_light ${light_sources})

add_executable(spoc src/main.cc)
target_link_libraries(spoc PRIVATE spoc_library)

# Debian's Python packages belong to Debian's interpreter, which need not be first on the PATH.
find_program(SPOC_PYTHON python3 HINTS /usr/bin DOC "The interpreter for the package and the tests")
if(SPOC_PYTHON_PACKAGE AND SPOC_PYTHON AND NOT SPOC_SANITIZE)
  set(Python_EXECUTABLE ${SPOC_PYTHON})
  find_package(Python 3.9 QUIET COMPONENTS Interpreter Development.Module)
  if(Python_FOUND)
    find_package(pybind11 2.8 QUIET CONFIG)
  endif()
  if(pybind11_FOUND)
    add_subdirectory(python)
  endif()
endif()

include(cmake/install.cmake)

if(SPOC_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(SPOC_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
