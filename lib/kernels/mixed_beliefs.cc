#include "kernels/mixed_beliefs.h"

#include "kernels/mixed_layer.h"
#include "kernels/mixed_planes.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

namespace twofaced {
namespace {

// codes/mixed/arithmetic.py and beliefs.py explain these numbers.
constexpr int kBit = 65536;
constexpr int kMaxPrior = 14 * kNat;
constexpr int kDroppedBits = 18;
constexpr int kScales = 4;
constexpr int kSure = 7 * kNat;
constexpr int kMaxEstimate = 6 * kNat;
constexpr size_t kMarginBits = 32;
constexpr size_t kSymbolsPerMarginBit = 32;
constexpr size_t kRun = 16;
constexpr int kStart = 3 * kNat;
constexpr int kUndoubted = kNat + kNat / 4;

constexpr size_t kBlock = MixedGraph::kBlock;
constexpr uint32_t kInfiniteOdds = 0x7f800000 >> kDroppedBits;

// A value for each belief, found by its byte.
using Table = std::array<int32_t, 256>;

template <class Function>
Table tabulate(Function of_belief)
{
    Table table;
    for (int belief = -128; belief < 128; ++belief)
        table[uint8_t(belief)] = of_belief(double(belief));
    return table;
}

const Table kSize = tabulate([](double belief) { return std::abs(belief); });
const Table kChanceOfOne =
    tabulate([](double belief) { return std::rint(kBit / (1 + std::exp(belief / kNat))); });

const auto kSurprise = [] {
    std::array<Table, kScales> tables;
    for (int scale = 0; scale < kScales; ++scale)
        tables[scale] = tabulate([scale](double belief) {
            const double odds = std::exp(-std::abs(belief) / (kNat << scale));
            return std::abs(belief) == kKnown ? 0 : std::ceil(kBit * std::log2(1 + odds));
        });
    return tables;
}();

const auto kPrior = [] {
    std::array<int8_t, kInfiniteOdds + 1> table;
    for (uint32_t i = 1; i < kInfiniteOdds; ++i) {
        const uint32_t middle = (2 * i + 1) << (kDroppedBits - 1);
        float odds;
        std::memcpy(&odds, &middle, sizeof odds);
        table[i] =
            std::clamp<long>(std::lrint(kNat * std::log(double(odds))), -kMaxPrior, kMaxPrior);
    }
    table.front() = -kKnown;
    table.back() = kKnown;
    return table;
}();

int8_t prior_belief(double p)
{
    const float odds = std::abs(p / (1 - p));
    uint32_t bits;
    std::memcpy(&bits, &odds, sizeof bits);
    return kPrior[bits >> kDroppedBits];
}

int64_t sum_at(const std::vector<uint32_t>& places, const int8_t* planes, const Table& table)
{
    int64_t sum = 0;
#pragma GCC unroll 4
    for (const uint32_t place : places)
        sum += table[uint8_t(planes[place])];
    return sum;
}

// Puts beliefs in their places, and returns their surprise at full scale. Beside the stores, the
// sum costs next to nothing.
int64_t scatter(const int8_t* beliefs, const std::vector<uint32_t>& places, int8_t* planes)
{
    int64_t surprise = 0;
#pragma GCC unroll 4
    for (const uint32_t place : places) {
        const int8_t belief = *beliefs++;
        planes[place] = belief;
        surprise += kSurprise[0][uint8_t(belief)];
    }
    return surprise;
}

} // namespace

MixedBeliefs::MixedBeliefs(const MixedGraph& graph)
    : graph_(graph), in_order_(std::max(graph.frame_len(), graph.symbols())),
      surprises_(graph.slots()), starts_(graph.slots()),
      may_know_(graph.frame_len() * graph.slots() % graph.width())
{
    size_t edges = 0, most_edges = 0;
    for (const auto& layer : graph.layers()) {
        edges += layer.size();
        most_edges = std::max(most_edges, layer.size());
    }
    const size_t size =
        2 * graph.v_end() + edges * graph.width() + most_edges * kScratchBlocks * kBlock;
    memory_ = hwy::AllocateAligned<int8_t>(size);
    if (!memory_)
        throw std::bad_alloc();
    input_ = memory_.get();
    beliefs_ = input_ + graph.v_end();
    messages_ = {beliefs_ + graph.v_end()};
    for (const auto& layer : graph.layers())
        messages_.push_back(messages_.back() + layer.size() * graph.width());
    scratch_ = messages_.back();
    // What load never writes: x's empty places are known zeros, and nothing is known of unsent v.
    std::fill(input_, input_ + graph.v_start(), kKnown);
    std::fill(input_ + graph.v_start(), scratch_, 0);
}

void MixedBeliefs::load(size_t slot, const float* llr, const double* p, bool per_bit)
{
    const int8_t prior = prior_belief(*p);
    const bool alike = !per_bit && std::abs(prior) != kKnown;
    may_know_ |= !alike;
    // The frame before has often left the same prior behind.
    if (!alike || input_[graph_.x_places()[0] + slot] != prior) {
        if (per_bit)
            std::transform(p, p + graph_.frame_len(), in_order_.begin(), prior_belief);
        else
            std::fill_n(in_order_.begin(), graph_.frame_len(), prior);
        surprises_[slot].of_x = scatter(in_order_.data(), graph_.x_places(), input_ + slot);
    }
    channel_beliefs(llr, graph_.symbols(), in_order_.data());
    surprises_[slot].of_v = scatter(in_order_.data(), graph_.v_places(), input_ + slot);
    starts_[slot] = kStart;
    restart_slot(graph_, slot, input_, beliefs_, messages_.front(),
                 messages_.back() - messages_.front());
}

// Calls `action`. Row 0 wraps round to the last v, which makes way for v[-1] meanwhile.
template <class Action>
void MixedBeliefs::visit(size_t row, Action action)
{
    if (row > 0)
        return action(graph_.layers()[row]);
    int8_t* const plane = beliefs_ + graph_.v_end() - graph_.stride();
    const auto swap = [&] {
        std::swap_ranges(starts_.begin(), starts_.end(), plane + graph_.width() - starts_.size());
        std::memcpy(plane + graph_.width(), plane, kBlock);
    };
    swap();
    action(graph_.layers()[row]);
    swap();
}

void MixedBeliefs::sweep(bool backwards)
{
    const size_t rows = graph_.layers().size();
    for (size_t i = 0; i < rows; ++i) {
        const size_t first = i - i % kRun, end = std::min(first + kRun, rows);
        const size_t row = backwards ? end - 1 - (i - first) : i;
        visit(row, [&](const auto& layer) {
            update_layer(layer, beliefs_, graph_.width(), messages_[row], scratch_);
        });
    }
    if (may_know_)
        restore_known(graph_, input_, beliefs_);
}

// Sets the bit of each slot that has one of these positions in a block. Higher bits are junk.
uint64_t MixedBeliefs::slots_of(uint64_t positions) const
{
    for (size_t half = kBlock / 2; half >= graph_.slots(); half /= 2)
        positions |= positions >> half;
    return positions;
}

uint64_t MixedBeliefs::settled(uint64_t slots)
{
    for (size_t plane = 0; slots && plane < graph_.v_start(); plane += graph_.stride())
        slots &= ~slots_of(small_beliefs(beliefs_ + plane, graph_.width(), kSure));
    for (size_t row = 0; slots && row < graph_.layers().size(); ++row)
        visit(row, [&](const auto& layer) {
            slots &= ~slots_of(broken_checks(layer, beliefs_, graph_.width()));
        });
    return slots;
}

void MixedBeliefs::estimate_prior(size_t slot)
{
    const int64_t ones = sum_at(graph_.x_places(), beliefs_ + slot, kChanceOfOne);
    const int8_t before = input_[graph_.x_places()[0] + slot];
    int found = prior_belief(1 - double(ones) / kBit / graph_.frame_len());
    if (found == before) {
        const int64_t expected = graph_.frame_len() * kChanceOfOne[uint8_t(before)];
        found += (ones < expected) - (ones > expected);
    }
    const int8_t prior = std::clamp(found, -kMaxEstimate, kMaxEstimate);
    surprises_[slot].of_x = graph_.frame_len() * kSurprise[0][uint8_t(prior)];
    replace_prior(graph_, slot, prior, input_, beliefs_);
}

void MixedBeliefs::doubt_channel(size_t slot)
{
    for (const uint32_t place : graph_.v_places()) {
        int8_t& belief = beliefs_[place + slot];
        const int given = input_[place + slot];
        const int excess = given - std::clamp(given, -kUndoubted, kUndoubted);
        belief = std::clamp(belief - excess / 4, -kKnown - 1, +kKnown);
    }
    for (size_t plane = graph_.v_start(); plane < graph_.v_end(); plane += graph_.stride())
        std::memcpy(beliefs_ + plane + graph_.width(), beliefs_ + plane, kBlock);
}

int64_t MixedBeliefs::confidence(size_t slot) const
{
    return sum_at(graph_.v_places(), beliefs_ + slot, kSize);
}

bool MixedBeliefs::beats_chance(size_t slot) const
{
    const int64_t overruled = sum_overruled(graph_, slot, input_, beliefs_);
    const size_t margin = std::min(kMarginBits, graph_.symbols() / kSymbolsPerMarginBit);
    for (int scale = 0; scale < kScales; ++scale) {
        const int64_t agreeing =
            scale == 0 ? surprises_[slot].of_x + surprises_[slot].of_v
                       : sum_at(graph_.x_places(), input_ + slot, kSurprise[scale]) +
                             sum_at(graph_.v_places(), input_ + slot, kSurprise[scale]);
        const int64_t per_step = std::ceil(kBit / ((kNat << scale) * std::log(2)));
        if (agreeing + overruled * per_step < int64_t(graph_.symbols() - margin) * kBit)
            return true;
    }
    return false;
}

void MixedBeliefs::decide(size_t slot, uint8_t* x) const
{
    const int8_t* const beliefs = beliefs_ + slot;
#pragma GCC unroll 4
    for (const uint32_t place : graph_.x_places())
        *x++ = beliefs[place] < 0;
}

void MixedBeliefs::sent_llr(size_t slot, float* llr) const
{
    for (const uint32_t place : graph_.v_places())
        *llr++ = beliefs_[place + slot] / float(-kNat);
}

} // namespace twofaced
