# Sets package_destination, data_destination and package_to_library for the install rules.

# Run paths find every library without ldconfig or LD_LIBRARY_PATH, wherever GNU Radio is.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

if(SKBUILD)
    set(package_destination gnuradio/slm)
    set(data_destination ${SKBUILD_DATA_DIR}/share)
    set(package_to_library .)
    return()
endif()

set(data_destination ${CMAKE_INSTALL_DATADIR})
set(SLM_PYTHON_DIR "" CACHE STRING
    "Where to install the Python package, relative to the prefix; empty: ask Python")
if(IS_ABSOLUTE "${SLM_PYTHON_DIR}")
    message(FATAL_ERROR "Give SLM_PYTHON_DIR relative to the prefix, as in lib/python3/dist-packages.")
elseif(SLM_PYTHON_DIR)
    set(sample_dir ${SLM_PYTHON_DIR})
    install(CODE "set(python_dir [[${SLM_PYTHON_DIR}]])")
else()
    # The folder depends on the prefix, which `cmake --install --prefix` may change, so it is
    # chosen while installing. It is always three levels deep.
    set(sample_dir one/two/three)
    install(CODE "
        get_filename_component(prefix \"\${CMAKE_INSTALL_PREFIX}\" ABSOLUTE)
        execute_process(
            COMMAND [[${SLM_PYTHON}]] [[${CMAKE_CURRENT_LIST_DIR}/python_install_dir.py]] \"\${prefix}\"
            OUTPUT_VARIABLE python_dir OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE failed)
        if(failed)
            message(FATAL_ERROR [[${SLM_PYTHON} does not run; configure again.]])
        endif()")
endif()
set(package_destination "\${python_dir}/gnuradio/slm")
file(RELATIVE_PATH package_to_library
     ${CMAKE_INSTALL_PREFIX}/${sample_dir}/gnuradio/slm ${CMAKE_INSTALL_FULL_LIBDIR})
