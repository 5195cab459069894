pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

add_library(unit_support STATIC support.c)
target_link_libraries(unit_support PUBLIC backends PkgConfig::CMOCKA m)
# cmocka gives every test a state, which these do not use.
target_compile_options(unit_support PUBLIC -Wno-unused-parameter)

add_library(unit_rig STATIC rig.c)
target_link_libraries(unit_rig PUBLIC unit_support daemon_state)

add_custom_target(unit_tests)
function(add_unit_tests library)
  foreach(name ${ARGN})
    add_executable(test_${name} test_${name}.c)
    target_link_libraries(test_${name} PRIVATE ${library} protocols)
    add_test(NAME ${name} COMMAND test_${name})
    add_dependencies(unit_tests test_${name})
  endforeach()
endfunction()

add_unit_tests(unit_support adapters al58221 al5887 aled1262 any_frames chain_length circuits enttec fseq
  lowest_light protocols twins web)
add_unit_tests(unit_rig any_senders bridge budget chores clock continuity date edit groups healing health lights load
  merge meters overlays schedule senders size store turns)
target_link_libraries(test_web PRIVATE web)
target_link_libraries(test_bridge PRIVATE daemon_mqtt)
target_link_options(test_size PRIVATE -Wl,--wrap=must_alloc,--wrap=must_resize,--wrap=outputs_write_row)

add_executable(almanac almanac.c)
target_link_libraries(almanac PRIVATE daemon_control)
target_link_options(test_fseq PRIVATE -Wl,--wrap=pwrite64)
target_link_options(test_turns PRIVATE -Wl,--wrap=thread_cpu_ns)
target_link_options(test_healing PRIVATE -Wl,--wrap=monotonic_ns,--wrap=sleep_until_ns)
