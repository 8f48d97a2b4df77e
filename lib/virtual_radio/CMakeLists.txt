find_package(SoapySDR 0.8 CONFIG QUIET)
if(NOT SoapySDR_FOUND)
    message(WARNING "SoapySDR's headers are missing, so there will be no virtual radio.")
    return()
endif()

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(slm-virtual-radio MODULE ${sources} ../radio/resampler.cc)
target_include_directories(slm-virtual-radio PRIVATE ..)
target_link_libraries(slm-virtual-radio PRIVATE SoapySDR gnuradio::gnuradio-blocks Threads::Threads)
target_compile_options(slm-virtual-radio PRIVATE -fno-math-errno -fno-trapping-math)

# It lives in the Python package, where SoapySDR looks only if SOAPY_SDR_PLUGIN_PATH says so.
get_directory_property(package DIRECTORY ${PROJECT_SOURCE_DIR}/python/slm DEFINITION package)
set_target_properties(slm-virtual-radio PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package}/soapy)
install(TARGETS slm-virtual-radio DESTINATION ${package_destination}/soapy)
