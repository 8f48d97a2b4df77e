# The core's files that can share a unit. Highway's include themselves, and these others each have a
# constant whose name another file has too.
get_target_property(core slm-core INTERFACE_SOURCES)
list(FILTER core EXCLUDE REGEX
    "/(burst_shaper|channel_estimator|code_aided_detector|second_pass_demodulator|stated_budget).cc")
foreach(source IN LISTS core)
    file(STRINGS ${source} includes_itself REGEX "foreach_target.h")
    if(includes_itself)
        list(REMOVE_ITEM core ${source})
    endif()
endforeach()

# add_sanitized(NAME SANITIZERS SOURCE...): a test program with its own copy of the core.
function(add_sanitized name sanitizers)
    add_executable(${name} EXCLUDE_FROM_ALL ${ARGN})
    target_link_libraries(${name} PRIVATE slm-core)
    compile_together(${name} core ${core})
    set(flags -fsanitize=${sanitizers} -fno-sanitize-recover=all)
    target_compile_options(${name} PRIVATE ${flags} -O1 -g1 ${local_types_allowed})
    target_link_options(${name} PRIVATE ${flags})
    target_compile_definitions(${name} PRIVATE _GLIBCXX_ASSERTIONS)
    # Only one vector target would run, so no other is compiled: AVX2 if this machine has it.
    if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
        target_compile_options(${name} PRIVATE -march=native -mno-avx512f)
        target_compile_definitions(${name} PRIVATE HWY_COMPILE_ONLY_STATIC)
        target_precompile_headers(${name} PRIVATE <immintrin.h>)
    endif()
    add_dependencies(test_programs ${name})
endfunction()

add_sanitized(mutate-bursts address,undefined,float-cast-overflow native/mutate_bursts.cc)
# Inline checks in the unrolled kernels take longer to compile than calls take to run.
target_compile_options(mutate-bursts PRIVATE
    $<$<CXX_COMPILER_ID:GNU>:--param=asan-instrumentation-with-call-threshold=300>)

file(GLOB_RECURSE others CONFIGURE_DEPENDS ../lib/amplifier/*.cc ../lib/radio/*.cc)
file(GLOB_RECURSE blocks CONFIGURE_DEPENDS ../lib/blocks/*.cc)
list(FILTER blocks EXCLUDE REGEX blocks/reducer/)
add_sanitized(race-setters thread native/race_setters.cc ${blocks} ${others})
compile_together(race-setters blocks native/race_setters.cc ${blocks})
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
