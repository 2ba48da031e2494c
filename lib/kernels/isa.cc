#include "kernels/isa.h"

#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/isa.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

namespace twofaced::HWY_NAMESPACE {

int64_t running_target()
{
    return HWY_TARGET;
}

} // namespace twofaced::HWY_NAMESPACE

#if HWY_ONCE
namespace twofaced {
namespace {

// Asked once, since Highway reports only the chosen target after a choice.
const std::vector<int64_t>& targets()
{
    static const std::vector<int64_t> all = hwy::SupportedAndGeneratedTargets();
    return all;
}

} // namespace

HWY_EXPORT(running_target);

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> names;
    for (const int64_t target : targets())
        names.emplace_back(hwy::TargetName(target));
    return names;
}

std::string instruction_set()
{
    return hwy::TargetName(HWY_DYNAMIC_DISPATCH(running_target)());
}

void set_instruction_set(const std::string& name)
{
    for (const int64_t target : targets())
        if (name == hwy::TargetName(target))
            return hwy::SetSupportedTargetsForTest(target);
    throw std::invalid_argument("This build and processor have no instruction set " + name + ".");
}

} // namespace twofaced
#endif
