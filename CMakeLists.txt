cmake_minimum_required(VERSION 3.18)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS pyproject.toml)
file(STRINGS pyproject.toml version REGEX "^version = ")
string(REGEX MATCH "[0-9.]+" version "${version}")
project(gr-slm VERSION ${version} LANGUAGES NONE)
if(NOT CMAKE_SYSTEM_NAME STREQUAL Linux)
    message(FATAL_ERROR "This is ${CMAKE_SYSTEM_NAME}, but gr-slm needs Linux. "
                        "Use a virtual machine with Debian.")
endif()
include(cmake/Interpreter.cmake)
include(cmake/Conda.cmake)
enable_language(CXX C)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra)

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Destinations.cmake)

# Programs that only the tests need attach themselves to this target.
add_custom_target(test_programs)

# compile_together(TARGET UNIT SOURCE...): those sources become one translation unit. The libraries'
# headers take longer to compile and to lint than our files that include them.
function(compile_together target unit)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    set_source_files_properties(${ARGN} PROPERTIES UNITY_GROUP ${unit})
endfunction()

# GCC takes the sources of such a unit for headers, where a class must not hold a local type.
set(local_types_allowed $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)

add_subdirectory(lib)
add_subdirectory(python/slm)
add_subdirectory(lib/virtual_radio)
add_subdirectory(apps)
if(NOT SKBUILD)
    add_subdirectory(bench)
    add_subdirectory(tests)
endif()

include(cmake/Install.cmake)
