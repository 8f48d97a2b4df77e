file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(slm_python NO_EXTRAS ${binding_sources})
compile_together(slm_python bindings ${binding_sources})
target_link_libraries(slm_python PRIVATE gnuradio-slm PkgConfig::SLM_ISAL)
target_include_directories(slm_python PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_definitions(slm_python PRIVATE SLM_VERSION="${PROJECT_VERSION}")
# conda's GNU Radio names pybind11's ABI itself, and shares its types only under that name.
file(READ ${Gnuradio_DIR}/GrPybind.cmake recipe)
string(REGEX MATCHALL "PYBIND11_(COMPILER_TYPE|STDLIB|BUILD_ABI)=\"[^\"]*\"" abi_name "${recipe}")
target_compile_definitions(slm_python PRIVATE ${abi_name})
# Glue gains nothing from optimisation, and compiles much faster with little of it.
target_compile_options(slm_python PRIVATE -O1)

# In the build tree the package is links to the sources, beside the compiled module.
set(package ${PROJECT_BINARY_DIR}/import/gnuradio/slm)
set_target_properties(slm_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
configure_file(${PROJECT_SOURCE_DIR}/cmake/build_tree_package.py ${package}/../__init__.py COPYONLY)
file(MAKE_DIRECTORY ${package})
# Links to modules that have moved would stay behind in an older build tree.
file(GLOB stale_links ${package}/*.py)
file(REMOVE ${stale_links} ${package}/__init__.py)
file(GLOB modules CONFIGURE_DEPENDS *.py)
file(GLOB subpackages CONFIGURE_DEPENDS */__init__.py)
list(TRANSFORM subpackages REPLACE "/__init__.py$" "")
foreach(source IN LISTS modules subpackages)
    get_filename_component(name ${source} NAME)
    file(CREATE_LINK ${source} ${package}/${name} SYMBOLIC)
endforeach()

set_target_properties(slm_python PROPERTIES INSTALL_RPATH "$ORIGIN/${package_to_library}")
install(TARGETS slm_python DESTINATION ${package_destination})
install(FILES ${modules} DESTINATION ${package_destination})
install(DIRECTORY ${subpackages} DESTINATION ${package_destination} FILES_MATCHING PATTERN "*.py"
        PATTERN __pycache__ EXCLUDE)
