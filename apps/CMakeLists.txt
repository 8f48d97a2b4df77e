configure_file(gr-slm ${PROJECT_BINARY_DIR}/bin/gr-slm @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/bin/gr-slm TYPE BIN)

# scripts/env puts this first on PATH, so that python3 is the one with GNU Radio.
configure_file(${PROJECT_SOURCE_DIR}/cmake/python3.in ${PROJECT_BINARY_DIR}/bin/python3 @ONLY)
