// How a packet of any length is sent under gr-fec.
//
// gr-fec's decoders never learn a packet's length: they multiply the number of symbols by the rate,
// and each rounds in its own way. The packed Async Encoder also drops symbols that fill no byte. A
// whole number of symbols a bit survives all that. At any other rate, the bits are filled with
// zeros to whole units, which are coarser than those errors, and the symbols to whole bytes.
#pragma once

#include "kernels/elastic_graph.h"

#include <algorithm>
#include <cstdint>
#include <vector>

namespace twofaced {

// So many frames of one shape, in a row.
struct fec_piece {
    size_t bits, symbols;
    size_t frames = 1;
    // The code has no frame this short, so symbol i repeats bit i % bits.
    bool repeats = false;
};

class fec_packets
{
public:
    fec_packets(uint64_t bits, uint64_t symbols) : d_bits(bits), d_symbols(symbols) {}

    bool whole_rate() const { return d_symbols % d_bits == 0; }

    // The length to which the encoder fills a packet.
    uint64_t filled(uint64_t bits) const
    {
        // Repeating needs a symbol for each bit.
        const uint64_t least = d_symbols < d_bits && bits ? kElasticMinBits : 0;
        return round_up(std::max(bits, least), unit());
    }

    // The filled length that the decoder takes gr-fec's estimate to mean.
    uint64_t meant(uint64_t estimate) const { return estimate / unit() * unit(); }

    // The symbols that carry so many bits, and those that are sent for them.
    uint64_t used(uint64_t bits) const { return (bits * d_symbols + d_bits - 1) / d_bits; }
    uint64_t sent(uint64_t bits) const { return round_up(used(bits), whole_rate() ? 1 : 8); }

    // The most symbols that stand for less than bits + 1/2. gr-fec takes any excess for a tail.
    uint64_t without_tail(uint64_t bits) const
    {
        return whole_rate() ? used(bits) : ((2 * bits + 1) * d_symbols - 1) / (2 * d_bits);
    }

    // Cuts a packet into as few elastic frames as can hold it, of about the same length.
    std::vector<fec_piece> elastic_cut(uint64_t bits) const
    {
        const uint64_t count = round_up(bits, kElasticMaxBits) / kElasticMaxBits;
        const uint64_t bytes = round_up(bits, 8) / 8;
        std::vector<fec_piece> cut;
        for (uint64_t i = 1, first = 0; i <= count; ++i) {
            const uint64_t end = std::min(bytes * i / count * 8, bits);
            cut.push_back({end - first, used(end) - used(first), 1, bits < kElasticMinBits});
            first = end;
        }
        return cut;
    }

    // Cuts a packet into mixed frames of each length in turn, and a rest. It is never padded, since
    // gr-fec sizes its buffers by the rate and would be overrun.
    std::vector<fec_piece> mixed_cut(uint64_t bits) const
    {
        std::vector<fec_piece> cut;
        for (size_t length = d_bits; length >= MixedGraph::kShortest; bits %= length, length /= 4)
            if (bits >= length)
                cut.push_back({length, length, bits / length});
        if (bits)
            cut.push_back({bits, bits, 1, true});
        return cut;
    }

private:
    static uint64_t round_up(uint64_t value, uint64_t step)
    {
        return (value + step - 1) / step * step;
    }

    // gr-fec's estimate is too large by up to the bits of 8 symbols, and of one more if that is
    // more than a bit. Up to a rate of 0.93, the unit is a byte.
    uint64_t unit() const
    {
        if (whole_rate())
            return 1;
        const uint64_t of_eight = (16 * d_bits + d_symbols) / (2 * d_symbols);
        const uint64_t of_one = d_bits > d_symbols ? (d_bits + d_symbols - 1) / d_symbols : 0;
        return round_up(of_eight + of_one + 1, 8);
    }

    uint64_t d_bits, d_symbols;
};

} // namespace twofaced
