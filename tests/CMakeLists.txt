add_executable(mutate-bursts EXCLUDE_FROM_ALL native/mutate_bursts.cc)
target_link_libraries(mutate-bursts PRIVATE slm-core)
set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
target_compile_options(mutate-bursts PRIVATE ${sanitizers} -O1 -g1)
# The other vector targets would triple the time that this takes to compile.
target_compile_definitions(mutate-bursts PRIVATE
    _GLIBCXX_ASSERTIONS "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_AVX3)")
target_link_options(mutate-bursts PRIVATE ${sanitizers})
add_dependencies(test_programs mutate-bursts)
