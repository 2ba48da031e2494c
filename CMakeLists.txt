cmake_minimum_required(VERSION 3.18...3.31)

file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(gr-twofaced VERSION ${version} LANGUAGES NONE
        DESCRIPTION "Error correction with the redundancy that data already has")

set(ENABLE_CPP AUTO CACHE STRING "Build the C++ backend: ON, OFF, or AUTO for as much as can be")
option(TWOFACED_DEVELOP "Build the tests, fail on warnings, put the bindings in python/" OFF)
option(TWOFACED_KERNELS_ONLY "Build just the kernels and their tests" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(cmake/Dependencies.cmake)

if(HAVE_KERNELS)
    add_subdirectory(lib/kernels)
endif()
if(HAVE_BLOCKS)
    add_subdirectory(lib)
endif()
if(HAVE_BINDINGS)
    add_subdirectory(python/gr_twofaced/bindings)
endif()
if(NOT SKBUILD)
    enable_testing()
    add_subdirectory(tests)
endif()
if(NOT TWOFACED_KERNELS_ONLY)
    include(cmake/Install.cmake)
endif()
