# cmake --install, the package for find_package(spoc), and the Debian package.

include(CMakePackageConfigHelpers)

# The program finds its library wherever the prefix is moved, and both find a cluster's deal.II.
file(RELATIVE_PATH library_from_program ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(spoc PROPERTIES INSTALL_RPATH "$ORIGIN/${library_from_program}")
set_target_properties(spoc spoc_library PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

install(TARGETS spoc)
install(TARGETS spoc_library EXPORT spocTargets)
install(FILES include/spoc/spoc.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/spoc)
install(FILES include/spoc/base/error.h include/spoc/base/runtime.h
  DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/spoc/base)
install(DIRECTORY prm meshes examples DESTINATION ${CMAKE_INSTALL_DATADIR}/spoc)
install(FILES scripts/slurm.sbatch DESTINATION ${CMAKE_INSTALL_DATADIR}/spoc/scripts)
install(FILES README.md CHANGELOG.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY doc DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/spoc)
write_basic_package_version_file(spocConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT spocTargets NAMESPACE spoc:: DESTINATION ${package_folder})
install(FILES cmake/spocConfig.cmake ${PROJECT_BINARY_DIR}/spocConfigVersion.cmake
  DESTINATION ${package_folder})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The spoc developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
if(exodus_library)
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libexodusii5")
endif()
if(matio_library MATCHES "libmatio\\.so\\.([0-9]+)")
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libmatio${CMAKE_MATCH_1}")
endif()
if(TARGET spoc_python)
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", python3-numpy")
endif()
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "cmake, g++, libopenmpi-dev, paraview, python3-matplotlib, \
python3-meshio, python3-mpi4py, python3-scipy")
include(CPack)
