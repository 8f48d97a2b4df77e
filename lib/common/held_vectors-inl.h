// SPDX-License-Identifier: GPL-3.0-or-later
// Highway includes this once for each target.
#if defined(SLM_HELD_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_HELD_VECTORS_INL_H
#undef SLM_HELD_VECTORS_INL_H
#else
#define SLM_HELD_VECTORS_INL_H
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE {

/*!
 * Keeps a vector that is used twice in a register. On x86, GCC would otherwise load it again for
 * each use, or add up its terms again.
 */
template <class V>
HWY_INLINE V held(V vector)
{
#if HWY_ARCH_X86 && HWY_COMPILER_GCC && HWY_TARGET <= HWY_SSSE3
    asm("" : "+v"(vector.raw));
#endif
    return vector;
}

template <class D, class T>
HWY_INLINE auto load_held(D d, const T* from)
{
    return held(hwy::HWY_NAMESPACE::LoadU(d, from));
}

} // namespace gr::slm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
