# Writes page_files.cc, which holds the report's style and scripts, so that a report is one file.

find_path(SPOC_THREE_DIR examples/js/controls/OrbitControls.js
  PATHS /usr/share/javascript/three /usr/local/share/javascript/three
  DOC "three.js, of a release that has examples/js (up to r147)")
set(three_files "")
if(SPOC_THREE_DIR)
  list(APPEND three_files build/three.min.js examples/js/controls/OrbitControls.js
    examples/js/renderers/Projector.js examples/js/renderers/SVGRenderer.js)
  list(TRANSFORM three_files PREPEND ${SPOC_THREE_DIR}/)
else()
  message(WARNING "three.js was not found, so reports will show cuts and no surface; set SPOC_THREE_DIR")
endif()

function(spoc_embed name)
  set(text "")
  foreach(file IN LISTS ARGN)
    file(READ ${file} content)
    string(APPEND text "${content}\n")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
  endforeach()
  string(LENGTH "${text}" length)
  file(APPEND ${page_source}.new
    "const std::string_view ${name}{R\"embedded(${text})embedded\", ${length}};\n")
endfunction()

set(page_source ${PROJECT_BINARY_DIR}/page_files.cc)
set(page_scripts elements.js colours.js scene.js marks.js picture.js plane_view.js solid_view.js page.js)
list(TRANSFORM page_scripts PREPEND ${PROJECT_SOURCE_DIR}/src/output/report/page/)
file(WRITE ${page_source}.new "#include \"spoc/output/report/page_files.h\"\nnamespace spoc {\n")
spoc_embed(page_style ${PROJECT_SOURCE_DIR}/src/output/report/page/style.css)
spoc_embed(page_scripts ${page_scripts})
spoc_embed(three_js ${three_files})
file(APPEND ${page_source}.new "}\n")
configure_file(${page_source}.new ${page_source} COPYONLY)
set_source_files_properties(${page_source} PROPERTIES COMPILE_OPTIONS -w SKIP_PRECOMPILE_HEADERS ON)
