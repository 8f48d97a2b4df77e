file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS common/*.cc selection/*.cc link/*.cc)
file(GLOB_RECURSE other_sources CONFIGURE_DEPENDS amplifier/*.cc radio/*.cc reducer/*.cc)
file(GLOB_RECURSE block_sources CONFIGURE_DEPENDS blocks/*.cc)

# The scheduler-free core, as sources, so that the tests can also build it under sanitizers.
add_library(slm-core INTERFACE)
target_sources(slm-core INTERFACE ${core_sources})
target_include_directories(slm-core INTERFACE ${PROJECT_SOURCE_DIR}/include .)
target_link_libraries(slm-core INTERFACE
    gnuradio::gnuradio-fft gnuradio::gnuradio-digital hwy::hwy
    ${SLM_FFTW_THREADS} PkgConfig::SLM_FFTW Threads::Threads)
# Complex products need no infinity recovery: non-finite samples are screened out beforehand.
target_compile_options(slm-core INTERFACE -fno-math-errno -fno-trapping-math -fopenmp-simd
    $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules -Wno-psabi>)
# Reading these takes half the time that a file of the core needs to compile. On arm64, GCC 12
# crashes in arm_sve.h after any precompiled header.
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
    target_precompile_headers(slm-core INTERFACE <algorithm> <array> <cmath> <complex> <deque>
        <functional> <map> <memory> <mutex> <numeric> <optional> <string> <vector>)
endif()

add_library(gnuradio-slm SHARED ${block_sources} ${other_sources})
compile_together(gnuradio-slm blocks ${block_sources})
target_link_libraries(gnuradio-slm
    PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-digital
    PRIVATE slm-core)
target_include_directories(gnuradio-slm PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-slm INTERFACE cxx_std_17)
if(SKBUILD)
    # A wheel holds no links, so its private copy has no versioned names.
    install(TARGETS gnuradio-slm DESTINATION ${package_destination})
else()
    set_target_properties(gnuradio-slm PROPERTIES
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
    install(TARGETS gnuradio-slm EXPORT gnuradio-slm)
endif()
