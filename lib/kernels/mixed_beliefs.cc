#include "kernels/mixed_beliefs.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace twofaced {
namespace {

// codes/mixed/arithmetic.py explains these numbers, and beliefs.py the last three.
constexpr int kNat = 186;
constexpr int kKnown = 32767;
constexpr int kMaxChannel = 14 * kNat;
constexpr int kBit = 65536;
constexpr int kSure = 7 * kNat;
constexpr int kMaxEstimate = 6 * kNat;
constexpr int kMarginBits = 32;

constexpr size_t kBase = MixedGraph::kBase;

using Table = std::array<int32_t, kMaxChannel + 1>;

template <class Function>
Table tabulate(Function of_odds)
{
    Table table;
    for (int size = 0; size <= kMaxChannel; ++size)
        table[size] = std::ceil(kBit * of_odds(std::exp(-double(size) / kNat)));
    return table;
}

// The probability that a belief of each size is wrong, and -log2 of the probability that it is
// right.
const Table kDoubt = tabulate([](double odds) { return odds / (1 + odds); });
const Table kSurprise = tabulate([](double odds) { return std::log2(1 + odds); });

int16_t prior_belief(double p)
{
    return std::lrint(std::clamp<double>(kNat * std::log(p / (1 - p)), -kKnown, kKnown));
}

int16_t channel_belief(float llr)
{
    const float steps = std::isnan(llr) ? 0 : llr * -kNat;
    const float bounded = std::min<float>(std::max<float>(steps, -kMaxChannel), kMaxChannel);
    return int(bounded + (kMaxChannel + 0.5f)) - kMaxChannel;
}

size_t count_edges(const MixedGraph& graph)
{
    size_t edges = 0;
    for (const auto& layer : graph.layers())
        edges += layer.size() * graph.lanes();
    return edges;
}

} // namespace

MixedBeliefs::MixedBeliefs(const MixedGraph& graph)
    : graph_(graph), lanes_(graph.lanes()), message_count_(count_edges(graph)),
      memory_(
          hwy::AllocateAligned<int16_t>(4 * kBase * (lanes_ + MixedPlanes::kPad) + message_count_)),
      input_{memory_.get(), lanes_}, beliefs_{input_[2 * kBase], lanes_},
      messages_{beliefs_[2 * kBase]}
{
    for (const auto& layer : graph.layers())
        messages_.push_back(messages_.back() + layer.size() * lanes_);
}

void MixedBeliefs::load(const float* llr, const double* p, bool per_bit)
{
    may_know_ = per_bit || std::abs(prior_belief(*p)) == kKnown;
    if (!per_bit)
        std::fill(input_[0], input_[kBase], prior_belief(*p));
    for (size_t lane = 0; lane < lanes_; ++lane) {
        for (size_t i = 0; i < kBase; ++i)
            input_[kBase + i][lane] = channel_belief(*llr++);
        for (size_t i = 0; per_bit && i < kBase; ++i)
            input_[MixedGraph::x_plane(lane, i)][lane] = prior_belief(*p++);
    }
    for (size_t plane = 0; plane < 2 * kBase; ++plane)
        for (size_t lane = 0; lane < MixedPlanes::kPad; ++lane)
            input_[plane][lanes_ + lane] = input_[plane][lane];
    std::copy(input_[0], input_[2 * kBase], beliefs_[0]);
    std::fill(messages_.front(), messages_.back(), 0);
}

// Calls `action`. Row 0 wraps round to the last v, which stands in for the zero before the first.
template <class Action>
void MixedBeliefs::visit(size_t row, Action action)
{
    int16_t& last = beliefs_[2 * kBase - 1][lanes_ - 1];
    if (row > 0)
        return action(graph_.layers()[row]);
    const int16_t saved = last;
    last = kKnown;
    action(graph_.layers()[row]);
    last = saved;
    if (lanes_ <= MixedPlanes::kPad)
        (&last)[lanes_] = saved;
}

void MixedBeliefs::sweep(bool backwards)
{
    for (size_t i = 0; i < kBase; ++i) {
        const size_t row = backwards ? kBase - 1 - i : i;
        visit(row, [&](const auto& layer) { update_layer(layer, beliefs_, messages_[row]); });
    }
    if (may_know_)
        std::transform(input_[0], input_[kBase], beliefs_[0], beliefs_[0],
                       [](auto in, auto x) { return in == kKnown || in == -kKnown ? in : x; });
}

void MixedBeliefs::estimate_prior()
{
    int64_t ones = 0;
    for (size_t plane = 0; plane < kBase; ++plane)
        for (size_t lane = 0; lane < lanes_; ++lane) {
            const int belief = beliefs_[plane][lane];
            const int doubt = kDoubt[std::min(std::abs(belief), kMaxChannel)];
            ones += doubt + (belief < 0) * (kBit - 2 * doubt);
        }
    const double p = 1 - double(ones) / kBit / graph_.frame_len();
    const int prior = std::clamp<int>(prior_belief(p), 0, kMaxEstimate);
    const int change = prior - *input_[0];
    std::transform(beliefs_[0], beliefs_[kBase], beliefs_[0],
                   [change](int belief) { return std::clamp(belief + change, -kKnown, kKnown); });
    std::fill(input_[0], input_[kBase], prior);
}

bool MixedBeliefs::settled()
{
    bool holds = true;
    for (size_t row = 0; holds && row < kBase; ++row)
        visit(row, [&](const auto& layer) { holds = layer_holds(layer, beliefs_); });
    const auto unsure = [](int belief) { return std::abs(belief) < kSure; };
    for (size_t plane = 0; holds && plane < kBase; ++plane)
        holds = std::count_if(beliefs_[plane], beliefs_[plane] + lanes_, unsure) == 0;
    return holds;
}

int64_t MixedBeliefs::surprise(int halvings) const
{
    int64_t agreeing = 0, overruled = 0;
    for (size_t plane = 0; plane < 2 * kBase; ++plane)
        for (size_t lane = 0; lane < lanes_; ++lane) {
            const int given = input_[plane][lane];
            const int size = std::abs(given) >> halvings;
            agreeing += kSurprise[std::min(size, kMaxChannel)];
            overruled += size * ((given ^ beliefs_[plane][lane]) < 0);
        }
    return agreeing + overruled * int64_t(std::ceil(kBit / (kNat * std::log(2))));
}

bool MixedBeliefs::beats_chance() const
{
    for (int halvings = 0; halvings < 4; ++halvings)
        if (surprise(halvings) < int64_t(graph_.frame_len() - kMarginBits) * kBit)
            return true;
    return false;
}

void MixedBeliefs::decide(uint8_t* x) const
{
    // Copies, since x may alias the members.
    const MixedPlanes beliefs = beliefs_;
    for (size_t lane = 0; lane < beliefs.lanes; ++lane)
        for (size_t i = 0; i < kBase; ++i)
            *x++ = beliefs[MixedGraph::x_plane(lane, i)][lane] < 0;
}

} // namespace twofaced
