cmake_minimum_required(VERSION 3.18)
project(spoc VERSION 0.1.0 LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, or Debug for deal.II's assertions" FORCE)
endif()
option(SPOC_TESTS "Build the tests" OFF)
option(SPOC_BENCHMARKS "Build the programs that the benchmark runs beside spoc" OFF)
option(SPOC_WERROR "Treat warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(cmake/dependencies.cmake)
include(cmake/compiler.cmake)

file(GLOB sources CONFIGURE_DEPENDS src/*/*.cc)
add_library(spoc_library STATIC ${sources})
set_target_properties(spoc_library PROPERTIES OUTPUT_NAME spoc)
target_include_directories(spoc_library PUBLIC include)
target_link_libraries(spoc_library PUBLIC spoc_dependencies spoc_compiler)
set_source_files_properties(src/app/version.cc
  PROPERTIES COMPILE_DEFINITIONS SPOC_VERSION="${PROJECT_VERSION}")

add_executable(spoc src/main.cc)
target_link_libraries(spoc PRIVATE spoc_library)

if(SPOC_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(SPOC_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
