// The tables of the mixed decoder. codes/mixed/arithmetic.py explains them and their numbers.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace twofaced {

constexpr int kNat = 8;
constexpr int kKnown = 127;
constexpr int kMaxChannel = 14 * kNat;
constexpr int kBit = 65536;
constexpr int kMaxPrior = 14 * kNat;
constexpr int kDroppedBits = 18;
constexpr int kScales = 4;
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

inline int8_t prior_belief(double p)
{
    const float odds = std::abs(p / (1 - p));
    uint32_t bits;
    std::memcpy(&bits, &odds, sizeof bits);
    return kPrior[bits >> kDroppedBits];
}

} // namespace twofaced
