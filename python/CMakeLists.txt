# The package is put together in the build folder, so PYTHONPATH=build/python finds it.
set(package ${CMAKE_CURRENT_BINARY_DIR}/spoc)
file(GLOB modules CONFIGURE_DEPENDS spoc/*.py spoc/*.pyi spoc/py.typed)
file(MAKE_DIRECTORY ${package})
foreach(module IN LISTS modules)
  get_filename_component(name ${module} NAME)
  file(CREATE_LINK ${module} ${package}/${name} SYMBOLIC COPY_ON_ERROR)
endforeach()

Python_add_library(spoc_python MODULE WITH_SOABI core.cc)
target_link_libraries(spoc_python PRIVATE spoc_library pybind11::headers)
target_compile_options(spoc_python PRIVATE -O1)
add_dependencies(spoc spoc_python)

set(SPOC_PYTHON_DIR lib/python3/dist-packages CACHE STRING "Where below the prefix the package goes")
file(RELATIVE_PATH library_from_package
  ${CMAKE_INSTALL_PREFIX}/${SPOC_PYTHON_DIR}/spoc ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(spoc_python PROPERTIES
  OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package} CXX_VISIBILITY_PRESET hidden
  INSTALL_RPATH "$ORIGIN;$ORIGIN/${library_from_package}" INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS spoc_python DESTINATION ${SPOC_PYTHON_DIR}/spoc)
install(FILES ${modules} DESTINATION ${SPOC_PYTHON_DIR}/spoc)

# A wheel has the library inside the package.
install(TARGETS spoc_python spoc_library
  LIBRARY DESTINATION spoc COMPONENT wheel EXCLUDE_FROM_ALL NAMELINK_SKIP)
install(FILES ${modules} DESTINATION spoc COMPONENT wheel EXCLUDE_FROM_ALL)
