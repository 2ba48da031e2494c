#include "kernels/mixed_graph.h"

#include "kernels/checks.h"

#include <algorithm>
#include <cstring>

namespace twofaced {
namespace {

constexpr size_t kBase = 64;

void xor_block(uint8_t* sum, const uint8_t* bits)
{
    uint8_t block[MixedGraph::kBlock];
    std::memcpy(block, bits, sizeof block);
    for (size_t i = 0; i < sizeof block; ++i)
        sum[i] ^= block[i];
}

const MixedProfile& find_profile(double p, const std::string& name)
{
    std::string names;
    for (const auto& profile : mixed_profiles()) {
        if (name.empty() ? p <= profile.max_p : name == profile.name)
            return profile;
        names += profile.name + ", ";
    }
    refuse("profile must be one of ", names, "got '", name, "'. Leave it out to choose by p.");
}

MixingMatrix square_matrix(const MixedProfile& profile, int frame_len)
{
    if (frame_len != 1024 && frame_len != 4096 && frame_len != 16384 && frame_len != 65536)
        refuse("frame_len must be 1024, 4096, 16384 or 65536, got ", frame_len,
               ". Pad shorter data with zeros.");
    const size_t lanes = frame_len / kBase;
    std::vector<uint32_t> places(frame_len);
    for (size_t j = 0; j < places.size(); ++j)
        places[j] = lanes * ((j + j / kBase) % kBase) + j / kBase;
    return {lanes, kBase, profile.addresses, places, places.size()};
}

} // namespace

const std::vector<MixedProfile>& mixed_profiles()
{
    static const std::vector<MixedProfile> profiles = {
#include "../../tables/profiles.inc"
    };
    return profiles;
}

MixedGraph::MixedGraph(double p, int frame_len, const std::string& name)
    : MixedGraph(square_matrix(find_profile(check_p(p), name), frame_len))
{
}

MixedGraph::MixedGraph(const MixingMatrix& matrix)
    : slots_(std::max<size_t>(1, kBlock / matrix.lanes)), width_(slots_ * matrix.lanes),
      v_start_(matrix.addresses.size() * stride()), layers_(matrix.rows)
{
    const uint32_t lanes = matrix.lanes, rows = matrix.rows, columns = matrix.addresses.size();
    const auto edge = [&](size_t plane, size_t lanes_back) {
        return Edge{uint32_t(plane * stride()), uint32_t(-lanes_back % lanes * slots_)};
    };
    for (size_t column = 0; column < columns; ++column)
        for (const uint32_t address : matrix.addresses[column])
            layers_[address % rows].push_back(edge(column, address / rows));
    for (size_t row = 0; row < rows; ++row) {
        layers_[row].push_back(edge(columns + row, 0));
        layers_[row].push_back(row ? edge(columns + row - 1, 0) : edge(columns + rows - 1, 1));
    }

    x_places_.reserve(matrix.places.size());
    for (const uint32_t place : matrix.places)
        x_places_.push_back(place / lanes * stride() + place % lanes * slots_);
    const size_t unsent = rows * lanes - matrix.symbols;
    v_places_.reserve(matrix.symbols);
    for (size_t lane = 0; lane < lanes; ++lane)
        for (size_t row = lane < unsent; row < rows; ++row)
            v_places_.push_back(v_start_ + row * stride() + lane * slots_);
}

MixedGraph MixedGraph::with_slips() const
{
    // The slips take over the planes of v, which moves behind them.
    MixedGraph graph = *this;
    const uint32_t added = v_end() - v_start_;
    graph.v_start_ += added;
    for (Layer& layer : graph.layers_) {
        layer.insert(layer.end() - 2, layer.end()[-2]);
        layer.end()[-2].plane += added;
        layer.end()[-1].plane += added;
    }
    for (uint32_t& place : graph.v_places_) {
        graph.x_places_.push_back(place);
        place += added;
    }
    return graph;
}

// Fills the planes of v from those of x.
void MixedGraph::mix(uint8_t* planes) const
{
    const size_t width = width_, step = stride(), slots = slots_;
    for (uint8_t* plane = planes; plane < planes + v_start_; plane += step)
        std::copy_n(plane, kBlock, plane + width);

    // First the running XOR down each lane, as if the lane before it ended in 0.
    uint8_t* const v = planes + v_start_;
    for (size_t i = 0; i < width; i += kBlock) {
        uint8_t running[kBlock] = {};
        for (size_t row = 0; row < layers_.size(); ++row) {
            for (const Edge& edge : layers_[row])
                if (edge.plane < v_start_)
                    xor_block(running, planes + edge.plane + ((i + edge.shift) & (width - 1)));
            std::copy_n(running, kBlock, v + row * step + i);
        }
    }
    const uint8_t* const last = planes + v_end() - step;
    std::vector<uint8_t> carries(width);
    for (size_t i = slots; i < width; ++i)
        carries[i] = carries[i - slots] ^ last[i - slots];
    for (uint8_t* plane = v; plane <= last; plane += step)
        for (size_t i = 0; i < width; i += kBlock)
            xor_block(plane + i, &carries[i]);
}

void MixedGraph::encode(const uint8_t* x, uint8_t* v, size_t frames) const
{
    std::vector<uint8_t> memory(v_end());
    uint8_t* const planes = memory.data();
    for (size_t first = 0; first < frames; first += slots_) {
        const size_t count = std::min(slots_, frames - first);
        for (size_t slot = 0; slot < count; ++slot)
            for (const uint32_t place : x_places_)
                planes[place + slot] = *x++ & 1;
        mix(planes);
        for (size_t slot = 0; slot < count; ++slot)
            for (const uint32_t place : v_places_)
                *v++ = planes[place + slot];
    }
}

} // namespace twofaced
