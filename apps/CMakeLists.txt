set(launcher ${CMAKE_CURRENT_SOURCE_DIR}/gr-slm)
set(interpreter ${SLM_PYTHON})
if(interpreter MATCHES " ")
    set(interpreter "/usr/bin/env -S '${interpreter}'")
endif()

if(SKBUILD)
    # pip writes the command itself, and it calls this module.
    set(to_packages .)
    configure_file(${launcher} _gr_slm_launcher.py @ONLY)
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/_gr_slm_launcher.py DESTINATION .)
    return()
endif()

set(to_packages ../import)
configure_file(${launcher} ${PROJECT_BINARY_DIR}/bin/gr-slm @ONLY)

# Python's folder is known only while installing, so the installed copy is filled in then.
install(PROGRAMS ${launcher} TYPE BIN)
install(CODE "
    get_filename_component(prefix \"\${CMAKE_INSTALL_PREFIX}\" ABSOLUTE)
    get_filename_component(programs [[${CMAKE_INSTALL_BINDIR}]] ABSOLUTE BASE_DIR \"\${prefix}\")
    file(RELATIVE_PATH to_packages \"\${programs}\" \"\${prefix}/\${python_dir}\")
    set(interpreter [[${interpreter}]])
    file(READ [[${launcher}]] text)
    string(CONFIGURE \"\${text}\" text @ONLY)
    file(WRITE \"\$ENV{DESTDIR}\${programs}/gr-slm\" \"\${text}\")")

# scripts/env puts this first on PATH, so that python3 is the one with GNU Radio.
configure_file(${PROJECT_SOURCE_DIR}/cmake/python3.in ${PROJECT_BINARY_DIR}/bin/python3 @ONLY)
