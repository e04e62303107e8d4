find_package(GTest REQUIRED)
find_program(SPOC_MPIRUN NAMES mpirun mpiexec REQUIRED)

file(GLOB test_sources CONFIGURE_DEPENDS library/*/*.cc)
add_executable(spoc_tests ${test_sources})
spoc_group_by_folder(spoc_tests ${test_sources})
target_include_directories(spoc_tests PRIVATE library/support)
target_link_libraries(spoc_tests PRIVATE spoc_library GTest::gtest)
target_compile_definitions(spoc_tests PRIVATE SPOC_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(spoc_tests PRIVATE -O1)
target_precompile_headers(spoc_tests PRIVATE ${spoc_common_headers} <gtest/gtest.h> <random>)

# The parsers and counts of iterations on large meshes are checked once; all else on 1 rank and on 3.
# Tests with the label "long" are for scripts/test --long.
set(slow "Scaling.*:*heat_abcd*:*heat_pal*:*heat_primal*:Order.Thesis*:HangingNodes.AllMethods*")
set(quick_on_3 "*Kernels.*:Spaces.*:Agreement.*:Interface.*:Placement.*:Spread.*:*Simplices*:*OwnTerm*")
set(on_3_ranks ${SPOC_MPIRUN} -np 3 $<TARGET_FILE:spoc_tests> --gtest_brief=1)
set(pytest ${SPOC_PYTHON} -B -m pytest -q -n 2 -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/program)
# The tests on 1 rank come in two halves, which run side by side.
foreach(half 0 1)
  set(in_half ${CMAKE_COMMAND} -E env GTEST_TOTAL_SHARDS=2 GTEST_SHARD_INDEX=${half}
    $<TARGET_FILE:spoc_tests> --gtest_brief=1)
  add_test(NAME library_1_rank_${half} COMMAND ${in_half} --gtest_filter=-${slow})
  add_test(NAME library_1_rank_long_${half} COMMAND ${in_half} --gtest_filter=${slow})
endforeach()
add_test(NAME library_3_ranks COMMAND ${on_3_ranks} --gtest_filter=${quick_on_3})
add_test(NAME program COMMAND ${pytest} -m "not long")
add_test(NAME library_3_ranks_long COMMAND ${on_3_ranks} --gtest_filter=-Scaling.*:Fuzz.*:${quick_on_3})
add_test(NAME program_long COMMAND ${pytest} -m long)
set_tests_properties(library_3_ranks library_3_ranks_long program program_long PROPERTIES RUN_SERIAL ON)
set(long_tests library_1_rank_long_0 library_1_rank_long_1 library_3_ranks_long program_long)
set_tests_properties(${long_tests} PROPERTIES LABELS long)
list(JOIN sanitizers " " user_flags)
set(environment "SPOC=$<TARGET_FILE:spoc>" "SPOC_MPIRUN=${SPOC_MPIRUN}" "SPOC_USER_FLAGS=${user_flags}"
  # Open MPI does not free its memory at the end.
  ASAN_OPTIONS=detect_leaks=0)
set_tests_properties(library_1_rank_0 library_1_rank_1 library_3_ranks program ${long_tests} PROPERTIES
  ENVIRONMENT "${environment}" TIMEOUT 7200)
