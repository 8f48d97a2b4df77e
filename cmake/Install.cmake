# What is installed besides the targets, and the last steps of an installation.

install(DIRECTORY grc/ DESTINATION ${data_destination}/gnuradio/grc/blocks
        FILES_MATCHING PATTERN "*.yml")
install(DIRECTORY examples/ DESTINATION ${data_destination}/gnuradio/examples/slm
        FILES_MATCHING PATTERN "*.grc" PATTERN __pycache__ EXCLUDE)
if(SKBUILD)
    return()
endif()

# gr-slm doctor and register look for the blocks in share/ above the package, here too.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/gnuradio/grc)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/grc ${PROJECT_BINARY_DIR}/share/gnuradio/grc/blocks SYMBOLIC)

install(DIRECTORY include/ TYPE INCLUDE)
install(DIRECTORY docs/ TYPE DOC)
install(FILES LICENSE TYPE DOC RENAME copyright)

include(CMakePackageConfigHelpers)
set(config_destination ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-slm)
set(config ${PROJECT_BINARY_DIR}/package/gnuradio-slmConfig)
list(JOIN gnuradio_components " " components)
configure_file(cmake/gnuradio-slmConfig.cmake.in ${config}.cmake @ONLY)
write_basic_package_version_file(${config}Version.cmake COMPATIBILITY SameMinorVersion)
install(FILES ${config}.cmake ${config}Version.cmake DESTINATION ${config_destination})
install(EXPORT gnuradio-slm NAMESPACE gnuradio:: FILE gnuradio-slmTargets.cmake
        DESTINATION ${config_destination})

configure_file(cmake/finish_install.cmake.in finish_install.cmake @ONLY)
install(SCRIPT ${PROJECT_BINARY_DIR}/finish_install.cmake)

add_custom_target(uninstall
    COMMAND ${SLM_PYTHON} ${PROJECT_SOURCE_DIR}/cmake/uninstall.py ${CMAKE_INSTALL_PREFIX} VERBATIM)

include(cmake/Debian.cmake)
