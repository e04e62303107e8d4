# Defines the target spoc_compiler: warnings, and what the vectorised loops need.

add_library(spoc_compiler INTERFACE)
target_compile_options(spoc_compiler INTERFACE
  -Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${SPOC_WERROR}>:-Werror>
  -fopenmp-simd -fno-math-errno -fno-trapping-math -ffp-contract=fast $<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition>)

if(SPOC_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(spoc_compiler INTERFACE ${sanitizers})
  target_link_options(spoc_compiler INTERFACE ${sanitizers})
  target_compile_definitions(spoc_compiler INTERFACE _GLIBCXX_ASSERTIONS)
endif()

# Nearly every file reads these, which takes longer than compiling most of them.
set(spoc_common_headers <algorithm> <array> <chrono> <cmath> <filesystem> <functional> <map>
  <memory> <numeric> <optional> <string> <vector> <fmt/format.h> <mpi.h>)

include(CheckCXXSourceCompiles)
check_cxx_source_compiles([[
  __attribute__((target_clones("arch=x86-64-v3", "default")))
  int twice(int x) { return 2 * x; }
  int main() { return twice(0); }]] SPOC_HAVE_TARGET_CLONES)
if(SPOC_HAVE_TARGET_CLONES AND NOT SPOC_SANITIZE)
  target_compile_definitions(spoc_compiler INTERFACE SPOC_HAVE_TARGET_CLONES)
endif()

# With CMAKE_UNITY_BUILD, the files of a folder are read as one. clang-tidy spends most of its time in
# the headers, so that makes it several times faster.
function(spoc_group_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS ARGN)
    get_filename_component(folder "${source}" DIRECTORY)
    get_filename_component(folder "${folder}" NAME)
    set_source_files_properties("${source}" PROPERTIES UNITY_GROUP ${folder})
  endforeach()
endfunction()
