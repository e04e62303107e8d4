# Defines the target spoc::spoc.

include(CMakeFindDependencyMacro)
set(MPI_CXX_SKIP_MPICXX ON)
find_dependency(MPI COMPONENTS CXX)

if(NOT TARGET spoc::spoc)
  include("${CMAKE_CURRENT_LIST_DIR}/spocTargets.cmake")
  target_link_libraries(spoc::spoc INTERFACE MPI::MPI_CXX)
endif()
