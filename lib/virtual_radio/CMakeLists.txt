find_package(SoapySDR 0.8 CONFIG QUIET)
if(NOT SoapySDR_FOUND)
    message(WARNING "SoapySDR's headers are missing, so there will be no virtual radio.")
    return()
endif()

# The tests' stand-ins for libhackrf, libiio and librtlsdr share the air and its two ends.
set(air air.cc options.cc path.cc receiver.cc rx_front_end.cc transmitter.cc tx_front_end.cc)
add_library(slm-air STATIC ${air} amplifier.cc ../radio/resampler.cc)
compile_together(slm-air air ${air})
target_include_directories(slm-air PUBLIC ..)
target_link_libraries(slm-air PUBLIC SoapySDR gnuradio::gnuradio-blocks Threads::Threads)
target_compile_options(slm-air PRIVATE -fno-math-errno -fno-trapping-math ${local_types_allowed})
# Boost 1.74's JSON parser uses a header that Boost itself has deprecated, and says so.
set_source_files_properties(amplifier.cc PROPERTIES
    COMPILE_DEFINITIONS BOOST_BIND_GLOBAL_PLACEHOLDERS)

set(device burst_log.cc controls.cc device.cc)
add_library(slm-virtual-radio MODULE ${device})
compile_together(slm-virtual-radio device ${device})
target_link_libraries(slm-virtual-radio PRIVATE slm-air)

# It lives in the Python package, where SoapySDR looks only if SOAPY_SDR_PLUGIN_PATH says so.
get_directory_property(package DIRECTORY ${PROJECT_SOURCE_DIR}/python/slm DEFINITION package)
set_target_properties(slm-virtual-radio PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package}/soapy)
install(TARGETS slm-virtual-radio DESTINATION ${package_destination}/soapy)
