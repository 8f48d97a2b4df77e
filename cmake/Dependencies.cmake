# Finds what the build needs, or stops with all that is missing or too old, and the mend.

# Sets oldest_gnuradio-dev and the like, from the list that the scripts hold apt against.
file(STRINGS ${PROJECT_SOURCE_DIR}/scripts/packages/oldest.txt lines)
foreach(line IN LISTS lines)
    string(REGEX MATCH "^([^ ]+) ([^ ]+)" fields "${line}")
    set(oldest_${CMAKE_MATCH_1} ${CMAKE_MATCH_2})
endforeach()

set(lacks "")
set(packages "")

# require(FOUND WHAT DEBIAN_PACKAGE CONDA_PACKAGE [VERSION_SEEN...])
function(require found what debian conda)
    if(${found})
        return()
    endif()
    set(oldest ${oldest_${debian}})
    set(lack "${what} is missing")
    if(oldest)
        set(lack "${what} ${oldest} or later is missing")
    endif()
    set(package ${debian})
    if(conda_prefix)
        set(package ${conda})
    endif()
    foreach(seen IN LISTS ARGN)
        if(seen MATCHES "^[0-9]" AND seen VERSION_LESS oldest)
            set(lack "${what} is ${seen}, but ${oldest} or later is needed")
            set(too_old ON PARENT_SCOPE)
            # apt would only install the same version again.
            if(NOT conda_prefix)
                set(package "")
            endif()
        endif()
    endforeach()
    set(lacks "${lacks}  ${lack}.\n" PARENT_SCOPE)
    set(packages ${packages} ${package} PARENT_SCOPE)
endfunction()

function(stop_if_lacking)
    if(NOT lacks)
        return()
    endif()
    list(REMOVE_DUPLICATES packages)
    list(JOIN packages " " names)
    set(mend "")
    if(conda_prefix)
        set(mend "Run:\n  conda install -p '${conda_prefix}' -c conda-forge ${names}\n")
    elseif(too_old)
        set(mend "Use Debian 12 or later, or conda, or name newer ones in CMAKE_PREFIX_PATH.\n")
    endif()
    if(names AND NOT conda_prefix)
        string(APPEND mend "On Debian or Ubuntu, run:\n  sudo apt-get install ${names}\n")
    endif()
    message(FATAL_ERROR "gr-slm cannot be built here:\n${lacks}${mend}"
                        "docs/install.md lists all that the build needs.")
endfunction()

find_package(Threads REQUIRED)
find_package(PkgConfig)
require(PKG_CONFIG_FOUND "pkg-config" pkgconf pkg-config)

# GNU Radio's own Python look-up would override the chosen interpreter.
set(ENABLE_PYTHON OFF CACHE BOOL "Use GNU Radio's Python look-up")
set(gnuradio_components blocks fft filter analog digital)
find_package(Gnuradio ${oldest_gnuradio-dev} COMPONENTS ${gnuradio_components} ${only_in_conda})
require(Gnuradio_FOUND "The CMake package of GNU Radio" gnuradio-dev
        "'gnuradio>=${oldest_gnuradio-dev}'" ${Gnuradio_CONSIDERED_VERSIONS})

find_package(hwy ${oldest_libhwy-dev} CONFIG QUIET ${only_in_conda})
if(PKG_CONFIG_FOUND)
    # An old Highway may have no CMake package to tell its version.
    if(NOT hwy_FOUND AND NOT conda_prefix)
        pkg_check_modules(SLM_OLD_HWY QUIET libhwy)
    endif()
    pkg_check_modules(SLM_FFTW IMPORTED_TARGET fftw3f)
    find_library(SLM_FFTW_THREADS fftw3f_threads HINTS ${SLM_FFTW_LIBRARY_DIRS})
    require(SLM_FFTW_FOUND "FFTW" libfftw3-dev fftw)
    require(SLM_FFTW_THREADS "FFTW's thread library" libfftw3-dev fftw)
    pkg_check_modules(SLM_ISAL IMPORTED_TARGET libisal)
    require(SLM_ISAL_FOUND "ISA-L" libisal-dev isa-l)
endif()
require(hwy_FOUND "Highway" libhwy-dev libhwy ${hwy_CONSIDERED_VERSIONS} ${SLM_OLD_HWY_VERSION})

find_package(Python ${oldest_python3-dev} COMPONENTS Interpreter Development.Module)
require(Python_FOUND "Python.h of Python" python3-dev "'python>=${oldest_python3-dev}'"
        ${python_version})

# pip will not fetch these (see pyproject.toml), and it hides a build's warnings.
if(SKBUILD)
    foreach(library numpy scipy matplotlib tqdm)
        execute_process(COMMAND ${SLM_PYTHON} ${python_flags} -c "import ${library}"
                        RESULT_VARIABLE failed ERROR_QUIET)
        string(COMPARE EQUAL "${failed}" 0 imported)
        require(imported "Python's ${library}" python3-${library} ${library})
    endforeach()
endif()

# Types cross between modules only if one pybind11 built both, so look beside GNU Radio first.
if(Gnuradio_FOUND AND Python_FOUND)
    get_target_property(gnuradio_includes gnuradio::gnuradio-runtime INTERFACE_INCLUDE_DIRECTORIES)
    list(GET gnuradio_includes 0 gnuradio_include)
    get_filename_component(gnuradio_prefix ${gnuradio_include} DIRECTORY)
    find_package(pybind11 CONFIG QUIET PATHS ${gnuradio_prefix} NO_DEFAULT_PATH)
    find_package(pybind11 CONFIG QUIET ${only_in_conda})
    require(pybind11_FOUND "The pybind11 that GNU Radio was built with" pybind11-dev pybind11)
endif()

stop_if_lacking()
