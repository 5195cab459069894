# The floors, from the bottom up. A folder is linked to those of the floors below its own, and so
# sees their headers and no others: not those above it, nor those beside it.
set(below "")

function(floor)
  set(beside "")
  foreach(folder ${ARGN})
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.c)
    list(FILTER sources EXCLUDE REGEX "/main\\.c$")
    add_library(daemon_${folder} STATIC ${sources})
    ledgate_export_headers(daemon_${folder} daemon/${folder})
    target_link_libraries(daemon_${folder} PUBLIC ${below})
    add_dependencies(daemon_${folder} check_includes)
    list(APPEND beside daemon_${folder})
  endforeach()
  set(below ${beside} PARENT_SCOPE)
endfunction()

add_custom_target(check_includes
  COMMAND ${CMAKE_COMMAND} -P ${CMAKE_CURRENT_SOURCE_DIR}/check_includes.cmake)

floor(base)
floor(output)
floor(light)
floor(input show health)
floor(control)
floor(api mqtt state export)
floor(gateway)
floor(commands)

target_compile_definitions(daemon_base PUBLIC
  LEDGATE_VERSION="${PROJECT_VERSION}"
  LEDGATE_VERSION_MAJOR=${PROJECT_VERSION_MAJOR}
  LEDGATE_VERSION_MINOR=${PROJECT_VERSION_MINOR}
  LEDGATE_VERSION_PATCH=${PROJECT_VERSION_PATCH})
target_link_libraries(daemon_base PUBLIC backends config protocols Threads::Threads m)
target_link_libraries(daemon_api PUBLIC web)
target_link_libraries(daemon_base PRIVATE PkgConfig::ZIP)
target_link_libraries(daemon_export PRIVATE PkgConfig::ZIP)
target_link_libraries(daemon_gateway PUBLIC PkgConfig::SYSTEMD)
target_link_libraries(daemon_commands PRIVATE PkgConfig::QRENCODE)

add_executable(ledgate commands/main.c)
target_link_libraries(ledgate PRIVATE daemon_commands)
set_target_properties(ledgate PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
if(CMAKE_INTERPROCEDURAL_OPTIMIZATION)
  include(frame_path.cmake)
endif()
