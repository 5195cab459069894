pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

add_library(unit_support STATIC support.c)
target_link_libraries(unit_support PUBLIC backends PkgConfig::CMOCKA m)
# cmocka gives every test a state, which these do not use.
target_compile_options(unit_support PUBLIC -Wno-unused-parameter)

add_custom_target(unit_tests)
foreach(name al58221 al5887 aled1262 any_frames protocols)
  add_executable(test_${name} test_${name}.c)
  target_link_libraries(test_${name} PRIVATE unit_support protocols)
  add_test(NAME ${name} COMMAND test_${name})
  add_dependencies(unit_tests test_${name})
endforeach()
