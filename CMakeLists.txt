cmake_minimum_required(VERSION 3.25)
project(ledgate VERSION 0.1.0 LANGUAGES C
  DESCRIPTION "Art-Net, sACN, DDP and MQTT gateway for LED driver chips")

option(LEDGATE_WERROR "Treat warnings as errors" OFF)
option(LEDGATE_TESTS "Build the unit tests" OFF)
option(LEDGATE_BENCH "Build the benchmark's helpers" OFF)
option(LEDGATE_FUZZ "Build the libFuzzer targets (needs clang)" OFF)
set(LEDGATE_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize=")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo)
endif()
set(CMAKE_C_STANDARD 17)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64)
add_compile_options(-Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes
  -Wvla -Wformat-security)
# Messages are cut to their buffers on purpose.
add_compile_options($<$<C_COMPILER_ID:GNU>:-Wno-format-truncation>)
if(LEDGATE_WERROR)
  add_compile_options(-Werror)
endif()
if(LEDGATE_SANITIZE)
  add_compile_options(-fsanitize=${LEDGATE_SANITIZE} -fno-sanitize-recover=all
    -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${LEDGATE_SANITIZE})
endif()
if(LEDGATE_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

include(GNUInstallDirs)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(GPIOD REQUIRED IMPORTED_TARGET libgpiod>=1.6)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson>=2.14)
pkg_check_modules(MOSQUITTO REQUIRED IMPORTED_TARGET libmosquitto>=2.0)
pkg_check_modules(SYSTEMD REQUIRED IMPORTED_TARGET libsystemd)
pkg_check_modules(UV REQUIRED IMPORTED_TARGET libuv)
pkg_check_modules(WEBSOCKETS REQUIRED IMPORTED_TARGET libwebsockets>=4.1)
pkg_check_modules(ZIP REQUIRED IMPORTED_TARGET libzip)

# A folder sees only the headers of those it links, so a wrong dependency does not build.
# Each is reached through a link of its own name, which makes includes read "config/patch.h".
function(ledgate_export_headers target)
  cmake_path(GET CMAKE_CURRENT_SOURCE_DIR FILENAME folder)
  set(root ${PROJECT_BINARY_DIR}/include/${folder})
  file(MAKE_DIRECTORY ${root})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${root}/${folder} SYMBOLIC)
  target_include_directories(${target} PUBLIC ${root})
endfunction()

add_subdirectory(backends)
add_subdirectory(config)
add_subdirectory(protocols)
add_subdirectory(web)
add_subdirectory(daemon)

if(LEDGATE_TESTS)
  enable_testing()
  add_subdirectory(tests/unit)
endif()
