#include "kernels/elastic_graph.h"

#include "kernels/checks.h"

#include <algorithm>
#include <climits>
#include <cstdlib>
#include <numeric>
#include <utility>

namespace twofaced {
namespace {

// codes/elastic/designs.py and matrix.py explain these numbers.
constexpr int kShares = 32;
constexpr int kRatioUnit = 64;
constexpr int kLeastColumns = 32;
constexpr int kLeastRows = 48;
constexpr int kLeastHeavyRows = 4;
constexpr int kThin = 5;
constexpr int kThinCandidates = 16;
constexpr int kThickCandidates = 4;
constexpr int kReach = 8;
constexpr int kLeastFolded = 8;
constexpr int kSpread = 64;
constexpr int kCrowdingCost = 128;
constexpr int kSelfMeetingCost = 64;

const ElasticDesign& find_design(int bits, int symbols, double p)
{
    static const std::vector<ElasticDesign> designs = {
#include "../../tables/designs.inc"
    };
    return *std::find_if(designs.rbegin(), designs.rend(), [=](const ElasticDesign& design) {
        return std::max(p, 1 - p) >= design.least_p && bits >= design.least_bits &&
               kRatioUnit * symbols >= design.least_ratio * bits;
    });
}

uint32_t hash(uint32_t counter)
{
    uint32_t z = counter + 1;
    z = (z ^ z >> 16) * 0x85ebca6b;
    z = (z ^ z >> 13) * 0xc2b2ae35;
    return (z ^ z >> 16) >> 1;
}

constexpr int closeness(int offset)
{
    const int slack = kReach + 1 - (offset < 0 ? -offset : offset);
    return slack * slack;
}

// Chooses the addresses of one column after another.
class AddressChooser
{
public:
    AddressChooser(const std::vector<bool>& light, int lanes)
        : rows_(light.size()), lanes_(lanes),
          ring_(rows_ * (lanes < kLeastFolded ? lanes : lanes / 2)), load_(rows_), steps_(rows_),
          harm_(ring_)
    {
        for (int row = 0; row < rows_; ++row)
            (light[row] ? light_rows_ : heavy_rows_).push_back(row);
    }

    std::vector<int> next_column(int light_ones, int heavy_ones)
    {
        const bool thin = light_ones + heavy_ones <= kThin;
        std::vector<int> column;
        for (int i = 0; i < light_ones + heavy_ones; ++i) {
            const int address = best_address(i < light_ones ? light_rows_ : heavy_rows_,
                                             thin ? kThinCandidates : kThickCandidates);
            column.push_back(address);
            load_[address % rows_] += kTaken + 1;
            spots_.push_back(wrap(address));
            add_harm(spots_.back());
        }
        std::fill(harm_.begin(), harm_.end(), 0);
        for (const int spot : spots_) {
            load_[spot % rows_] -= kTaken;
            for (const int other : spots_)
                if (thin && other != spot)
                    steps_[spot % rows_].push_back(wrap(other - spot));
        }
        spots_.clear();
        return column;
    }

private:
    // Added to the load of the rows that the column in hand is in, which rules them out.
    static constexpr int kTaken = 1 << 20;

    // Returns the spot on the ring, for a check that is less than one turn off it.
    int wrap(int check) const { return check + (check < 0) * ring_ - (check >= ring_) * ring_; }

    int cost(int spot) const
    {
        const int row = spot % rows_;
        int total = 0;
        for (int offset = -kReach; offset <= kReach; ++offset)
            total += closeness(offset) * harm_[wrap(spot + offset)];
        for (const int other : spots_) {
            const int gap = std::abs(spot - other);
            total += kCrowdingCost * std::max(kSpread - std::min(gap, ring_ - gap), 0);
            const int row_gap = std::abs(row - other % rows_);
            total += kSelfMeetingCost * closeness(std::min({row_gap, rows_ - row_gap, kReach + 1}));
        }
        return total;
    }

    int best_address(const std::vector<int>& rows, int candidates)
    {
        int least = INT_MAX;
        for (const int row : rows)
            least = std::min(least, load_[row]);
        allowed_.resize(rows.size());
        uint32_t count = 0;
        for (const int row : rows) {
            allowed_[count] = row;
            count += load_[row] == least;
        }
        int best = 0, best_cost = INT_MAX;
        for (int i = 0; i < candidates; ++i) {
            const uint32_t draw = hash(draws_++);
            const int address = allowed_[draw % count] + rows_ * (draw / count & (lanes_ - 1));
            const int its_cost = cost(wrap(address));
            best = its_cost < best_cost ? address : best;
            best_cost = std::min(best_cost, its_cost);
        }
        return best;
    }

    void add_harm(int spot)
    {
        for (int offset = -kReach; offset <= kReach; ++offset) {
            const int near = wrap(spot + offset);
            for (const int step : steps_[near % rows_])
                harm_[wrap(near + step)] += closeness(offset);
        }
    }

    const int rows_, lanes_, ring_;
    std::vector<int> light_rows_, heavy_rows_, allowed_, load_;
    std::vector<std::vector<int>> steps_;
    std::vector<int> harm_;
    std::vector<int> spots_; // Where the addresses of the column in hand lie on the ring.
    uint32_t draws_ = 0;
};

std::vector<uint32_t> place_bits(int bits, int lanes, int columns)
{
    std::vector<uint32_t> places;
    places.reserve(bits);
    for (int lane = 0; lane < lanes; ++lane) {
        const int width = lane < bits - (columns - 1) * lanes ? columns : columns - 1;
        int stride = 3 * width / 8;
        while (std::gcd(stride, width) != 1)
            ++stride;
        int turned = hash(lane) % width;
        for (int i = 0; i < width; ++i) {
            places.push_back(lanes * (columns - width + turned) + lane);
            turned += turned + stride < width ? stride : stride - width;
        }
    }
    return places;
}

} // namespace

MixingMatrix elastic_matrix(int bits, int symbols, const ElasticDesign& design)
{
    int lanes = 1;
    while (2 * lanes <= std::min(bits / kLeastColumns, symbols / kLeastRows))
        lanes *= 2;
    const int rows = (symbols + lanes - 1) / lanes, columns = (bits + lanes - 1) / lanes;

    std::vector<ColumnKind> kinds, ones;
    for (const ColumnKind& kind : design.columns)
        kinds.insert(kinds.end(), kind.share, kind);
    for (int column = 0; column < columns; ++column)
        ones.push_back(kinds[(2 * column + 1) * kShares / (2 * columns)]);
    if (bits % lanes)
        ones[0].heavy += std::exchange(ones[0].light, 0);
    int light_ones = 0;
    for (const ColumnKind& kind : ones)
        light_ones += kind.light;
    const int light_count = std::min(light_ones / design.light_weight, rows - kLeastHeavyRows);
    std::vector<bool> light(rows);
    for (int i = 0; i < rows - 2; ++i)
        light[i + 2] = (i + 1) * light_count / (rows - 2) > i * light_count / (rows - 2);

    AddressChooser chooser(light, lanes);
    Addresses addresses;
    for (const ColumnKind& kind : ones)
        addresses.push_back(chooser.next_column(std::min(kind.light, light_count),
                                                std::min(kind.heavy, rows - light_count)));
    return {size_t(lanes), size_t(rows), addresses, place_bits(bits, lanes, columns),
            size_t(symbols)};
}

MixedGraph elastic_graph(int bits, int symbols, double p)
{
    check_int("bits", bits, kElasticMinBits, kElasticMaxBits,
              " Pad shorter data, and split longer.");
    check_int("symbols", symbols, bits / 4, 8 * bits,
              " That is from a quarter of the bits to 8 times as many.");
    if (!(p > 0 && p < 1))
        refuse("p must be above 0 and below 1, got ", p, ". For unbiased data, pass 0.5.");
    return MixedGraph(elastic_matrix(bits, symbols, find_design(bits, symbols, p)));
}

} // namespace twofaced
