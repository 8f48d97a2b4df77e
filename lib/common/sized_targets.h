// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The search needs vectors whose size is known when it is compiled, so it runs on NEON where there
// is SVE. This comes before any of Highway's headers.
#if defined(__aarch64__) || defined(__riscv)
#undef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#endif
