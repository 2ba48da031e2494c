#include "kernels/mixed_graph.h"

#include "kernels/checks.h"

#include <algorithm>
#include <cstring>
#include <stdexcept>

namespace twofaced {
namespace {

// `count` is a multiple of 8.
void xor_into(uint8_t* sum, const uint8_t* bits, size_t count)
{
    for (size_t i = 0; i < count; i += sizeof(uint64_t)) {
        uint64_t a, b;
        std::memcpy(&a, sum + i, sizeof a);
        std::memcpy(&b, bits + i, sizeof b);
        a ^= b;
        std::memcpy(sum + i, &a, sizeof a);
    }
}

const MixedProfile& find_profile(double p, const std::string& name)
{
    std::string names;
    for (const auto& profile : mixed_profiles()) {
        if (name.empty() ? p <= profile.max_p : name == profile.name)
            return profile;
        names += profile.name + ", ";
    }
    throw std::invalid_argument("profile must be one of " + names + "got '" + name +
                                "'. Leave it out to choose by p.");
}

} // namespace

const std::vector<MixedProfile>& mixed_profiles()
{
    static const std::vector<MixedProfile> profiles = {
#include "../../python/gr_twofaced/codes/mixed/profiles.inc"
    };
    return profiles;
}

MixedGraph::MixedGraph(double p, int frame_len, const std::string& name)
    : MixedGraph(find_profile(check_p(p), name), frame_len)
{
}

MixedGraph::MixedGraph(const MixedProfile& profile, int frame_len)
    : lanes_(frame_len / kBase), layers_(kBase)
{
    if (frame_len != 1024 && frame_len != 4096 && frame_len != 16384 && frame_len != 65536)
        throw std::invalid_argument("frame_len must be 1024, 4096, 16384 or 65536, got " +
                                    std::to_string(frame_len) + ". Pad shorter data with zeros.");
    for (size_t plane = 0; plane < kBase; ++plane)
        for (const size_t address : profile.addresses[plane])
            layers_[address % kBase].push_back(
                {plane, (lanes_ - address / kBase % lanes_) % lanes_});
    for (size_t row = 0; row < kBase; ++row) {
        layers_[row].push_back({kBase + row, 0});
        layers_[row].push_back(row ? Edge{kBase + row - 1, 0} : Edge{2 * kBase - 1, lanes_ - 1});
    }
}

void MixedGraph::encode(const uint8_t* x, uint8_t* v, size_t frames) const
{
    // Each plane stands twice, so that a rotation is an offset. The odd cache line keeps the
    // planes out of each other's cache sets.
    const size_t lanes = lanes_, stride = 2 * lanes + 64;
    std::vector<uint8_t> memory(2 * kBase * stride);
    uint8_t* const planes = memory.data();
    uint8_t* const sums = planes + kBase * stride;
    for (size_t frame = 0; frame < frames; ++frame) {
        for (size_t lane = 0; lane < lanes; ++lane)
            for (size_t i = 0; i < kBase; ++i)
                planes[x_plane(lane, i) * stride + lane] = *x++;
        for (uint8_t* plane = planes; plane < sums; plane += stride)
            std::copy_n(plane, lanes, plane + lanes);

        for (size_t row = 0; row < kBase; ++row) {
            std::fill_n(sums + row * stride, lanes, 0);
            for (const Edge& edge : layers_[row])
                if (edge.plane < kBase)
                    xor_into(sums + row * stride, planes + edge.plane * stride + edge.shift, lanes);
        }

        uint8_t running = 0;
        for (size_t lane = 0; lane < lanes; ++lane)
            for (size_t row = 0; row < kBase; ++row) {
                running ^= sums[row * stride + lane];
                *v++ = running & 1;
            }
    }
}

} // namespace twofaced
