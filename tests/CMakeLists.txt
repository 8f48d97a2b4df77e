# add_sanitized(NAME SANITIZERS SOURCE...): a test program with its own copy of the core.
function(add_sanitized name sanitizers)
    add_executable(${name} EXCLUDE_FROM_ALL ${ARGN})
    target_link_libraries(${name} PRIVATE slm-core)
    set(flags -fsanitize=${sanitizers} -fno-sanitize-recover=all)
    target_compile_options(${name} PRIVATE ${flags} -O1 -g1)
    target_link_options(${name} PRIVATE ${flags})
    # The other vector targets would triple the time that this takes to compile.
    target_compile_definitions(${name} PRIVATE
        _GLIBCXX_ASSERTIONS "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_AVX3)")
    add_dependencies(test_programs ${name})
endfunction()

add_sanitized(mutate-bursts address,undefined,float-cast-overflow native/mutate_bursts.cc)

file(GLOB_RECURSE others CONFIGURE_DEPENDS ../lib/amplifier/*.cc ../lib/radio/*.cc)
file(GLOB_RECURSE blocks CONFIGURE_DEPENDS ../lib/blocks/*.cc)
list(FILTER blocks EXCLUDE REGEX blocks/reducer/)
add_sanitized(race-setters thread native/race_setters.cc ${blocks} ${others})
compile_together(race-setters ${blocks})
target_link_libraries(race-setters PRIVATE gnuradio::gnuradio-blocks)

# Each takes the place of a radio's own library, under Debian's real SoapySDR module or gr-iio.
if(TARGET slm-air AND NOT conda_prefix)
    foreach(name hackrf pluto rtlsdr)
        add_library(${name} SHARED EXCLUDE_FROM_ALL radio/stand_ins/${name}.cc)
        target_link_libraries(${name} PRIVATE slm-air)
        set_target_properties(${name} PROPERTIES CXX_VISIBILITY_PRESET default
            LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/stand_ins)
        add_dependencies(test_programs ${name})
    endforeach()
endif()
