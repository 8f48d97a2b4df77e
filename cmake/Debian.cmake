# The .deb that scripts/deb makes.

set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
# Naming the one component keeps cpack off install_manifest.txt, which may be root's.
set(CPACK_INSTALL_CMAKE_PROJECTS ${PROJECT_BINARY_DIR} ${PROJECT_NAME} Unspecified /)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

set(CPACK_PACKAGE_CONTACT "The gr-slm developers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "low-PAPR OFDM for GNU Radio")
set(CPACK_PACKAGE_DESCRIPTION
    "Class III selected mapping lowers the peaks of OFDM without distorting it.
This package holds the blocks, their Python and C++ interfaces, examples
and the gr-slm command.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/debian/prerm)

# dpkg-shlibdeps names the libraries, and so the release of GNU Radio.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
math(EXPR next_python "${Python_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= ${Gnuradio_VERSION})"
    "python3 (>= 3.${Python_VERSION_MINOR}~)" "python3 (<< 3.${next_python})"
    python3-matplotlib python3-numpy python3-pyqt5 python3-pyqtgraph python3-scipy python3-tqdm)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gir1.2-gtk-3.0, soapysdr-module-hackrf")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, uhd-host, uhd-soapysdr")
include(CPack)
