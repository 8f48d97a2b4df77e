function(require found what package)
    if(NOT ${found})
        message(FATAL_ERROR "${what} is missing. On Debian or Ubuntu, run:\n"
                            "  sudo apt-get install ${package}\n"
                            "scripts/packages/build.txt lists all that the build needs.")
    endif()
endfunction()

# GNU Radio's own Python look-up would override the chosen interpreter.
set(ENABLE_PYTHON OFF CACHE BOOL "Use GNU Radio's Python look-up")
set(gnuradio_components blocks fft filter analog digital)
find_package(Gnuradio 3.10 COMPONENTS ${gnuradio_components})
require(Gnuradio_FOUND "The CMake package of GNU Radio 3.10" gnuradio-dev)
find_package(hwy 1.0 CONFIG)
require(hwy_FOUND "Highway 1.0 or later" libhwy-dev)
find_package(Threads REQUIRED)
find_package(PkgConfig)
require(PKG_CONFIG_FOUND "pkg-config" pkgconf)
pkg_check_modules(SLM_FFTW IMPORTED_TARGET fftw3f)
require(SLM_FFTW_FOUND "FFTW" libfftw3-dev)
find_library(SLM_FFTW_THREADS fftw3f_threads HINTS ${SLM_FFTW_LIBRARY_DIRS})
require(SLM_FFTW_THREADS "FFTW's thread library" libfftw3-dev)
find_package(Python 3.11 COMPONENTS Interpreter Development.Module)
require(Python_FOUND "Python.h of Python 3.11 or later" python3-dev)

# Types cross between modules only if one pybind11 built both, so look beside GNU Radio first.
get_target_property(gnuradio_includes gnuradio::gnuradio-runtime INTERFACE_INCLUDE_DIRECTORIES)
list(GET gnuradio_includes 0 gnuradio_include)
get_filename_component(gnuradio_prefix ${gnuradio_include} DIRECTORY)
find_package(pybind11 CONFIG QUIET PATHS ${gnuradio_prefix} NO_DEFAULT_PATH)
find_package(pybind11 CONFIG)
require(pybind11_FOUND "The pybind11 that GNU Radio was built with" pybind11-dev)

# pip will not fetch these (see pyproject.toml), and it hides a build's warnings.
if(SKBUILD)
    foreach(library numpy scipy matplotlib tqdm)
        execute_process(COMMAND ${SLM_PYTHON} ${python_flags} -c "import ${library}"
                        RESULT_VARIABLE failed ERROR_QUIET)
        string(COMPARE EQUAL "${failed}" 0 imported)
        require(imported "Python's ${library}" python3-${library})
    endforeach()
endif()
