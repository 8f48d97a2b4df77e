add_executable(bench-selection selection.cc)
target_link_libraries(bench-selection PRIVATE gnuradio-slm PkgConfig::SLM_FFTW)
set_target_properties(bench-selection PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
