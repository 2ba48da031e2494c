#pragma once

#include "kernels/coder.h"

#include <gtest/gtest.h>

#include <random>

namespace twofaced::test {

inline Bits random_bits(size_t n, double ones, std::mt19937& random)
{
    Bits bits(n);
    for (uint8_t& bit : bits)
        bit = random() < ones * 0x1p32;
    return bits;
}

// Returns the output for one word, pushed in chunks of random sizes up to `longest`.
template <class Coder>
std::vector<typename Coder::Output>
run_word(Coder& coder, const std::vector<typename Coder::Input>& word, size_t longest = 1 << 20)
{
    std::mt19937 random(word.size());
    Sink<typename Coder::Output> sink;
    for (size_t done = 0; done < word.size();) {
        const size_t count = std::min<size_t>(random() % (longest + 1), word.size() - done);
        // A copy, so that the sanitizers see a read past the chunk.
        const std::vector<typename Coder::Input> chunk(&word[done], &word[done] + count);
        coder.push(chunk.data(), count, sink);
        done += count;
        EXPECT_GE(sink.queued() + coder.lookahead(), done);
    }
    coder.finish(sink);
    std::vector<typename Coder::Output> output(sink.queued());
    sink.open(output.data(), output.size());
    return output;
}

} // namespace twofaced::test
