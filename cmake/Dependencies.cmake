# GNU Radio's own Python look-up would override the interpreter chosen below.
set(ENABLE_PYTHON OFF CACHE BOOL "Use GNU Radio's Python look-up")
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fft filter analog digital)
find_package(hwy 1.0 CONFIG REQUIRED)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(SLM_FFTW REQUIRED IMPORTED_TARGET fftw3f)
find_library(SLM_FFTW_THREADS fftw3f_threads HINTS ${SLM_FFTW_LIBRARY_DIRS} REQUIRED)

if(NOT SLM_PYTHON)
    execute_process(
        COMMAND bash ${PROJECT_SOURCE_DIR}/scripts/find-python
        OUTPUT_VARIABLE python_with_gnuradio OUTPUT_STRIP_TRAILING_WHITESPACE
        RESULT_VARIABLE python_missing)
    if(python_missing)
        message(FATAL_ERROR "No Python can import gnuradio; pass -DSLM_PYTHON=/path/to/python3.")
    endif()
    set(SLM_PYTHON ${python_with_gnuradio} CACHE FILEPATH "The Python that has GNU Radio" FORCE)
endif()
set(Python_EXECUTABLE ${SLM_PYTHON})
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

# Types cross between modules only if one pybind11 built both, so look beside GNU Radio first.
get_target_property(gnuradio_includes gnuradio::gnuradio-runtime INTERFACE_INCLUDE_DIRECTORIES)
list(GET gnuradio_includes 0 gnuradio_include)
get_filename_component(gnuradio_prefix ${gnuradio_include} DIRECTORY)
find_package(pybind11 CONFIG QUIET PATHS ${gnuradio_prefix} NO_DEFAULT_PATH)
find_package(pybind11 CONFIG REQUIRED)
