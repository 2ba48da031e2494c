// The inner loops of the search for sync words. modem/acquire/detector.py explains them.
#pragma once

#include "kernels/modem/polyphase.h"

namespace twofaced {

// Passes the places at which the products of neighbouring symbols look like a sync word's.
//
// The products are rounded to 16 bits. Their signed sums are made once for each four in a row and
// each pattern of signs, which leaves a quarter of the additions.
struct SyncGate {
    static constexpr size_t kLags = 4, kPlaces = 128, kMostPlaces = 1024;

    // The sums of four that reach from one length of word to the next.
    struct Section {
        std::vector<int> added, taken;
    };

    // `backwards` is the longest word from its last symbol on. Lengths are rising multiples of 4.
    SyncGate(const std::vector<float>& backwards, const std::vector<size_t>& lengths,
             const std::vector<double>& gates);

    // Appends the places below `count` that pass. There are two values to a symbol, of unit power.
    // Preconditions: `count` is a multiple of kPlaces and at most kMostPlaces, and `history`
    // values before the first can be read.
    void run(const Sample* values, size_t count, std::vector<size_t>& passed);

    size_t history, row;
    std::vector<int16_t> limits, products, fours, scores;
    std::vector<Section> sections[kLags];
};

// For `count` carriers, a multiple of kCarrierGroup, whose turns a symbol are given, writes the
// power of the sum of `word` up to each of `lengths`, a row for each length.
constexpr size_t kCarrierGroup = 32;
void carrier_powers(const Sample* word, const std::vector<size_t>& lengths, const float* cosines,
                    const float* sines, size_t count, float* powers);

// Scales each block of 32 values to unit power, or sets it to zero if it is not finite.
constexpr size_t kLevelBlock = 32;
void level_blocks(Sample* values, size_t count);

} // namespace twofaced
