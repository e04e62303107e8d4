# Defines the target spoc_dependencies, or names everything that is missing in one message.

set(missing "")

find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  list(APPEND missing "deal.II 9.4 or later (set DEAL_II_DIR to its install prefix)")
else()
  foreach(feature MPI P4EST TRILINOS LAPACK)
    if(NOT DEAL_II_WITH_${feature})
      list(APPEND missing "deal.II's feature DEAL_II_WITH_${feature}")
    endif()
  endforeach()
  set(packages Amesos Belos EpetraExt Ifpack ML)
  set(headers Amesos.h BelosMinresIter.hpp EpetraExt_MatrixMatrix.h Ifpack.h
    ml_MultiLevelPreconditioner.h)
  foreach(package header IN ZIP_LISTS packages headers)
    find_file(SPOC_HEADER_${package} ${header} HINTS ${DEAL_II_INCLUDE_DIRS})
    if(NOT SPOC_HEADER_${package})
      list(APPEND missing "${package} in deal.II's Trilinos (no ${header})")
    endif()
  endforeach()
endif()

foreach(package fmt CLI11 nlohmann_json)
  find_package(${package} QUIET)
  if(NOT ${package}_FOUND)
    list(APPEND missing "${package} (add its prefix to CMAKE_PREFIX_PATH)")
  endif()
endforeach()

find_path(MUPARSER_INCLUDE_DIR muParser.h HINTS ${DEAL_II_INCLUDE_DIRS})
find_library(MUPARSER_LIBRARY muparser)
if(NOT MUPARSER_INCLUDE_DIR OR NOT MUPARSER_LIBRARY)
  list(APPEND missing "muparser (add its prefix to CMAKE_PREFIX_PATH)")
endif()

if(missing)
  list(JOIN missing "\n  " missing)
  message(FATAL_ERROR "spoc needs:\n  ${missing}")
endif()

if(NOT TARGET ${DEAL_II_TARGET_RELEASE} AND NOT TARGET ${DEAL_II_TARGET_DEBUG})
  include(${DEAL_II_TARGET_CONFIG})
endif()
if((CMAKE_BUILD_TYPE STREQUAL "Debug" AND DEAL_II_BUILD_TYPE MATCHES "Debug")
   OR NOT DEAL_II_BUILD_TYPE MATCHES "Release")
  set(flavour DEBUG)
else()
  set(flavour RELEASE)
endif()

# deal.II's vector types depend on the instruction set, so its -m flags must carry over. Its other
# flags would add debug information, which triples the build time.
separate_arguments(machine_flags UNIX_COMMAND "${DEAL_II_CXX_FLAGS}")
list(FILTER machine_flags INCLUDE REGEX "^-m|^-fopenmp|^-pthread")

add_library(spoc_dependencies INTERFACE)
target_compile_options(spoc_dependencies INTERFACE ${machine_flags})
target_compile_definitions(spoc_dependencies INTERFACE
  ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${flavour}} OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
target_include_directories(spoc_dependencies SYSTEM INTERFACE
  ${DEAL_II_INCLUDE_DIRS} ${MUPARSER_INCLUDE_DIR})
target_link_libraries(spoc_dependencies INTERFACE
  ${DEAL_II_TARGET_${flavour}} ${MUPARSER_LIBRARY} fmt::fmt CLI11::CLI11 nlohmann_json::nlohmann_json)
