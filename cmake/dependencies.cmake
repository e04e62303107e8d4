# Defines the target spoc_dependencies, or names everything that is missing in one message.

# The include directories of a target and of all that it links. From version 9.5 on, deal.II names
# those of Trilinos only there.
function(spoc_include_directories_of target result)
  set(pending ${target})
  set(seen "")
  set(found "")
  while(pending)
    list(POP_FRONT pending next)
    if(NOT TARGET "${next}" OR "${next}" IN_LIST seen)
      continue()
    endif()
    list(APPEND seen ${next})
    get_property(directories TARGET ${next} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
    get_property(links TARGET ${next} PROPERTY INTERFACE_LINK_LIBRARIES)
    list(APPEND found ${directories})
    list(APPEND pending ${links})
  endwhile()
  set(${result} ${found} PARENT_SCOPE)
endfunction()

set(missing "")

find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  list(APPEND missing "deal.II 9.4 or later (set DEAL_II_DIR to its install prefix)")
else()
  if(DEAL_II_TARGET_CONFIG AND NOT TARGET "${DEAL_II_TARGET_RELEASE}"
     AND NOT TARGET "${DEAL_II_TARGET_DEBUG}")
    include(${DEAL_II_TARGET_CONFIG})
  endif()
  if((CMAKE_BUILD_TYPE STREQUAL "Debug" AND DEAL_II_BUILD_TYPE MATCHES "Debug")
     OR NOT DEAL_II_BUILD_TYPE MATCHES "Release")
    set(flavour DEBUG)
  else()
    set(flavour RELEASE)
  endif()
  spoc_include_directories_of("${DEAL_II_TARGET_${flavour}}" target_includes)
  set(deal_includes ${DEAL_II_INCLUDE_DIRS} ${target_includes})

  foreach(feature MPI P4EST TRILINOS LAPACK)
    if(NOT DEAL_II_WITH_${feature})
      list(APPEND missing "deal.II's feature DEAL_II_WITH_${feature}")
    endif()
  endforeach()
  set(packages Amesos Belos EpetraExt Ifpack ML Zoltan)
  set(headers Amesos.h BelosMinresIter.hpp EpetraExt_MatrixMatrix.h Ifpack.h
    ml_MultiLevelPreconditioner.h zoltan.h)
  foreach(package header IN ZIP_LISTS packages headers)
    find_file(SPOC_HEADER_${package} ${header} HINTS ${deal_includes})
    if(NOT SPOC_HEADER_${package})
      list(APPEND missing "${package} in deal.II's Trilinos (no ${header})")
    endif()
  endforeach()
endif()

foreach(package fmt CLI11 nlohmann_json pugixml Eigen3 ZLIB)
  find_package(${package} QUIET)
  if(NOT ${package}_FOUND)
    list(APPEND missing "${package} (add its prefix to CMAKE_PREFIX_PATH)")
  endif()
endforeach()

find_path(MUPARSER_INCLUDE_DIR muParser.h HINTS ${deal_includes})
find_library(MUPARSER_LIBRARY muparser)
if(NOT MUPARSER_INCLUDE_DIR OR NOT MUPARSER_LIBRARY)
  list(APPEND missing "muparser (add its prefix to CMAKE_PREFIX_PATH)")
endif()

if(missing)
  list(JOIN missing "\n  " missing)
  message(FATAL_ERROR "spoc needs:\n  ${missing}")
endif()

find_file(SPOC_HEADER_AMESOS_CONFIG Amesos_config.h HINTS ${deal_includes})
file(STRINGS ${SPOC_HEADER_AMESOS_CONFIG} mumps_definition REGEX "^#define HAVE_AMESOS_MUMPS")
if(NOT mumps_definition)
  message(WARNING "This Trilinos has no MUMPS. spoc works, but problems with state bounds, large "
    "jumps in coefficients or strong convection may stall. With Spack, ask for trilinos+mumps.")
endif()

# deal.II's vector types depend on the instruction set, so its -m flags must carry over. Its other
# flags would add debug information, which triples the build time.
separate_arguments(machine_flags UNIX_COMMAND "${DEAL_II_CXX_FLAGS}")
list(FILTER machine_flags INCLUDE REGEX "^-m|^-fopenmp|^-pthread")

# Version 9.4 has its definitions and directories in variables; later ones have them in the target.
add_library(spoc_dependencies INTERFACE)
target_compile_options(spoc_dependencies INTERFACE ${machine_flags})
target_compile_definitions(spoc_dependencies INTERFACE
  ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${flavour}} OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
target_include_directories(spoc_dependencies SYSTEM INTERFACE
  ${DEAL_II_INCLUDE_DIRS} ${MUPARSER_INCLUDE_DIR})
target_link_libraries(spoc_dependencies INTERFACE
  ${DEAL_II_TARGET_${flavour}} ${MUPARSER_LIBRARY} fmt::fmt CLI11::CLI11 nlohmann_json::nlohmann_json
  pugixml::pugixml Eigen3::Eigen)

# For the responses of many actuators. These must be the libraries that deal.II itself links.
add_library(spoc_factors INTERFACE)
get_property(deal_links TARGET ${DEAL_II_TARGET_${flavour}} PROPERTY INTERFACE_LINK_LIBRARIES)
set(deal_folders "")
foreach(link IN LISTS deal_links)
  if(IS_ABSOLUTE "${link}")
    get_filename_component(folder "${link}" DIRECTORY)
    list(APPEND deal_folders ${folder} ${folder}/../include)
  endif()
endforeach()
find_path(MUMPS_INCLUDE_DIR dmumps_c.h HINTS ${deal_includes} ${deal_folders})
find_library(MUMPS_LIBRARY dmumps HINTS ${deal_folders})
if(mumps_definition AND MUMPS_INCLUDE_DIR AND MUMPS_LIBRARY)
  # Version 5.3 was the first to take right-hand sides that are distributed.
  file(STRINGS ${MUMPS_INCLUDE_DIR}/dmumps_c.h takes_distributed REGEX "nloc_rhs")
endif()
if(takes_distributed)
  target_include_directories(spoc_factors SYSTEM INTERFACE ${MUMPS_INCLUDE_DIR})
  target_link_libraries(spoc_factors INTERFACE ${MUMPS_LIBRARY})
  target_compile_definitions(spoc_factors INTERFACE SPOC_HAVE_MUMPS)
else()
  message(WARNING "MUMPS 5.3 or later was not found (set MUMPS_INCLUDE_DIR and MUMPS_LIBRARY). spoc "
    "works, but solves for the responses of actuators one by one, and may stall on state bounds or "
    "large jumps in coefficients.")
endif()
find_path(METIS_INCLUDE_DIR metis.h HINTS ${deal_includes} ${deal_folders})
find_library(METIS_LIBRARY metis HINTS ${deal_folders})
if(METIS_INCLUDE_DIR AND METIS_LIBRARY)
  target_include_directories(spoc_factors SYSTEM INTERFACE ${METIS_INCLUDE_DIR})
  target_link_libraries(spoc_factors INTERFACE ${METIS_LIBRARY})
  target_compile_definitions(spoc_factors INTERFACE SPOC_HAVE_METIS)
endif()

# For mesh files. Without an optional one, a file that needs it is refused by name.
add_library(spoc_file_formats INTERFACE)
target_link_libraries(spoc_file_formats INTERFACE ZLIB::ZLIB ${CMAKE_DL_LIBS})
foreach(name lz4 lzma)
  string(TOUPPER ${name} variable)
  find_path(${variable}_INCLUDE_DIR ${name}.h)
  find_library(${variable}_LIBRARY ${name})
  if(${variable}_INCLUDE_DIR AND ${variable}_LIBRARY)
    target_include_directories(spoc_file_formats SYSTEM INTERFACE ${${variable}_INCLUDE_DIR})
    target_link_libraries(spoc_file_formats INTERFACE ${${variable}_LIBRARY})
    target_compile_definitions(spoc_file_formats INTERFACE SPOC_HAVE_${variable})
  endif()
endforeach()
find_path(EXODUS_INCLUDE_DIR exodusII.h HINTS ${deal_includes})
find_path(NETCDF_INCLUDE_DIR netcdf.h HINTS ${deal_includes})
find_library(EXODUS_LIBRARY NAMES exodus exoIIv2c)
if(EXODUS_INCLUDE_DIR AND NETCDF_INCLUDE_DIR AND EXODUS_LIBRARY MATCHES "\\.so")
  get_filename_component(exodus_library ${EXODUS_LIBRARY} REALPATH)
  target_include_directories(spoc_file_formats SYSTEM INTERFACE
    ${EXODUS_INCLUDE_DIR} ${NETCDF_INCLUDE_DIR})
  target_compile_definitions(spoc_file_formats INTERFACE SPOC_EXODUS_LIBRARY="${exodus_library}")
endif()
