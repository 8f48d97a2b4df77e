// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

// Put SLM_WIDE_LOOPS before a function whose plain loops the compiler vectorises. On x86 it then
// has a second body for AVX2, which the loader picks where it can. The loader does so before the
// sanitizers are ready.
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__) &&       \
    !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
#define SLM_WIDE_LOOPS __attribute__((target_clones("avx2", "default"), flatten))
#else
#define SLM_WIDE_LOOPS
#endif
