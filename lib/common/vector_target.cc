// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/require.h"

#include <gnuradio/slm/vector_target.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/vector_target.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <cstdint>

namespace gr::slm::HWY_NAMESPACE {

const char* target_name()
{
    return hwy::TargetName(HWY_TARGET);
}

} // namespace gr::slm::HWY_NAMESPACE

#if HWY_ONCE
namespace gr::slm {
namespace {

const std::vector<int64_t>& runnable_targets()
{
    // Read once: after use_vector_target, Highway reports only the forced one.
    static const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
    return targets;
}

} // namespace

HWY_EXPORT(target_name);

std::string vector_target()
{
    return HWY_DYNAMIC_DISPATCH(target_name)();
}

std::vector<std::string> vector_targets()
{
    std::vector<std::string> names;
    for (const int64_t target : runnable_targets()) {
        names.emplace_back(hwy::TargetName(target));
    }
    return names;
}

void use_vector_target(const std::string& name)
{
    for (const int64_t target : runnable_targets()) {
        if (name == hwy::TargetName(target)) {
            hwy::SetSupportedTargetsForTest(target);
            return;
        }
    }
    require(false, "name must be one of vector_targets(), not " + name);
}

} // namespace gr::slm
#endif
