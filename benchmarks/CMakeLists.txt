find_package(PkgConfig REQUIRED)
pkg_check_modules(PETSC REQUIRED IMPORTED_TARGET PETSc)

foreach(program forward_solve part_solve power_problem kernels latency tao_peer)
  add_executable(${program} ${program}.cc)
  target_link_libraries(${program} PRIVATE spoc_library)
endforeach()
target_link_libraries(tao_peer PRIVATE PkgConfig::PETSC)

add_library(mpi_counts MODULE mpi_counts.cc)
target_link_libraries(mpi_counts PRIVATE spoc_dependencies spoc_compiler)
