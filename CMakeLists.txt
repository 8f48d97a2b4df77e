cmake_minimum_required(VERSION 3.18)
project(gr-slm VERSION 0.1.0 LANGUAGES CXX C)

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

# Programs that only the tests need attach themselves to this target.
add_custom_target(test_programs)

add_subdirectory(lib)
add_subdirectory(python/slm)
add_subdirectory(lib/virtual_radio)
add_subdirectory(apps)
add_subdirectory(bench)
add_subdirectory(tests)

install(DIRECTORY include/ TYPE INCLUDE)
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/slm
        FILES_MATCHING PATTERN "*.grc")
