#include "kernels/elastic_graph.h"
#include "kernels/mixed_decoder.h"
#include "support.h"

#include <cmath>
#include <limits>
#include <tuple>

namespace twofaced::test {
namespace {

constexpr int kFrameLens[] = {1024, 4096, 16384, 65536};
constexpr double kP = 0.9;

// The test pattern of docs/formats.md, with one bit in `one_in` set.
Bits pattern(size_t n, uint32_t one_in)
{
    Bits bits(n);
    uint32_t state = 0;
    for (uint8_t& bit : bits) {
        state = 1664525 * state + 1013904223;
        bit = (state >> 16) % one_in == 0;
    }
    return bits;
}

// CRC-32, as zlib has it, of the unpacked bits.
uint32_t crc32(const Bits& bits)
{
    uint32_t crc = ~0u;
    for (const uint8_t byte : bits) {
        crc ^= byte;
        for (int i = 0; i < 8; ++i)
            crc = crc >> 1 ^ (crc & 1) * 0xedb88320;
    }
    return ~crc;
}

Bits encoded(const MixedGraph& graph, const Bits& x)
{
    const size_t frames = x.size() / graph.frame_len();
    Bits v(frames * graph.symbols());
    graph.encode(x.data(), v.data(), frames);
    return v;
}

// The LLRs after a BSC that flips one bit in 17.
std::vector<float> received(const Bits& v)
{
    const Bits flips = pattern(v.size(), 17);
    std::vector<float> llr(v.size());
    for (size_t i = 0; i < v.size(); ++i)
        llr[i] = v[i] != flips[i] ? 2.75f : -2.75f;
    return llr;
}

TEST(Mixed, EncoderMatchesTheGoldenVectors)
{
    const std::vector<std::pair<std::string, std::vector<uint32_t>>> golden = {
#include "../golden/mixed.inc"
    };
    ASSERT_EQ(golden.size(), mixed_profiles().size());
    for (const auto& [name, checksums] : golden)
        for (size_t i = 0; i < 4; ++i) {
            const MixedGraph graph(kP, kFrameLens[i], name);
            EXPECT_EQ(crc32(encoded(graph, pattern(kFrameLens[i], 10))), checksums[i]) << name;
        }
}

TEST(Mixed, AnUnfinishedDecodeMatchesNumpyToTheBit)
{
    const uint32_t from_numpy[] = {0x335eee0d, 0x2dfd45b3, 0xfb505fde, 0x4157634c};
    for (size_t i = 0; i < 4; ++i) {
        const MixedGraph graph(kP, kFrameLens[i]);
        Bits x = pattern(kFrameLens[i], 10);
        const auto llr = received(encoded(graph, x));
        EXPECT_FALSE(MixedDecoder(graph, 3).decode(llr.data(), {&kP, 1, true}, x.data(), 1)[0].ok);
        EXPECT_EQ(crc32(x), from_numpy[i]);
    }
}

TEST(Mixed, ThreadsDecodeNoisyFramesWithEveryKindOfPrior)
{
    const MixedDecoder decoder({kP, 4096}, 100, 2);
    const Bits x = pattern(3 * 4096, 10);
    const auto llr = received(encoded(decoder.graph(), x));
    const std::vector<double> p(x.size(), kP);
    for (const size_t count : {size_t(1), size_t(4096), x.size()}) {
        Bits decoded(x.size());
        for (const auto& report : decoder.decode(llr.data(), {p.data(), count}, decoded.data(), 3))
            EXPECT_TRUE(report.ok);
        EXPECT_EQ(decoded, x);
    }
}

TEST(Mixed, ExtremeInputIsNeverAGoodFrame)
{
    const float infinity = std::numeric_limits<float>::infinity();
    const MixedDecoder decoder({0.995, 1024}, 5);
    const Bits signs = pattern(1024, 2);
    Bits x(1024);
    for (const float size : {0.f, 1e-30f, 1.f, 3e38f, infinity, std::nanf("")})
        for (const double p : {0.0, 1e-300, 0.5, 0.995, 1.0}) {
            std::vector<float> llr;
            for (const uint8_t sign : signs)
                llr.push_back(sign ? size : -size);
            for (const bool estimate : {false, true})
                EXPECT_FALSE(decoder.decode(llr.data(), {&p, 1, estimate}, x.data(), 1)[0].ok);
        }
}

TEST(Mixed, ChunksDoNotMatterAndTheLastFrameIsFilled)
{
    const MixedGraph graph(kP, 1024);
    FrameCoder<uint8_t> coder([&](auto... frames) { graph.encode(frames...); }, 1024);
    const Bits x = pattern(5000, 10);
    Bits filled = x;
    filled.resize(5120);
    for (const size_t chunk : {3, 1500, 1 << 20})
        EXPECT_EQ(run_word(coder, x, chunk), encoded(graph, filled));
}

TEST(Mixed, BadArgumentsThrow)
{
    EXPECT_THROW(MixedGraph(0.1, 1024), std::invalid_argument);
    EXPECT_THROW(MixedGraph(kP, -1), std::invalid_argument);
    EXPECT_THROW(MixedGraph(kP, 1024, "best"), std::invalid_argument);
    EXPECT_THROW(MixedDecoder({kP, 1024}, 0), std::invalid_argument);
    EXPECT_THROW(MixedDecoder({kP, 1024}, 1, 0), std::invalid_argument);
    const double p[] = {2, kP, kP};
    EXPECT_THROW(MixedDecoder({kP, 1024}).check({p, 1}, 1), std::invalid_argument);
    EXPECT_THROW(MixedDecoder({kP, 1024}).check({p + 1, 2}, 1), std::invalid_argument);
}

TEST(Elastic, EncoderMatchesTheGoldenVectors)
{
    const std::vector<std::tuple<int, int, double, uint32_t>> golden = {
#include "../golden/elastic.inc"
    };
    for (const auto& [bits, symbols, p, checksum] : golden)
        EXPECT_EQ(crc32(encoded(elastic_graph(bits, symbols, p), pattern(bits, 10))), checksum)
            << bits << " to " << symbols;
}

TEST(Elastic, FramesOfEveryWidthDecodeSideBySide)
{
    const double p = 0.5;
    for (const int bits : {64, 131, 300, 1001, 2048, 4999}) {
        const MixedDecoder decoder(elastic_graph(bits, 3 * bits + 1), 100, 2);
        const size_t frames = 6000 / bits + 1;
        const Bits x = pattern(frames * bits, 2), v = encoded(decoder.graph(), x);
        const auto llr = received(v);
        Bits decoded(x.size()), sent(v.size());
        std::vector<float> soft(v.size());
        for (const auto& report :
             decoder.decode(llr.data(), {&p}, decoded.data(), frames, {soft.data(), true}))
            EXPECT_TRUE(report.ok) << bits;
        std::transform(soft.begin(), soft.end(), sent.begin(), [](float s) { return s > 0; });
        EXPECT_EQ(decoded, x) << bits;
        EXPECT_EQ(sent, v) << bits;
    }
}

TEST(Elastic, AStreamGivesSymbolsForBits)
{
    const MixedGraph graph = elastic_graph(100, 257);
    FrameCoder<uint8_t> coder([&](auto... frames) { graph.encode(frames...); }, 100, 257);
    const Bits x = pattern(1000, 2);
    EXPECT_EQ(run_word(coder, x, 333), encoded(graph, x));
}

TEST(Elastic, BadArgumentsThrow)
{
    EXPECT_THROW(elastic_graph(63, 100), std::invalid_argument);
    EXPECT_THROW(elastic_graph(1 << 30, 100), std::invalid_argument);
    EXPECT_THROW(elastic_graph(100, 24), std::invalid_argument);
    EXPECT_THROW(elastic_graph(100, 801), std::invalid_argument);
    EXPECT_THROW(elastic_graph(100, 200, std::nan("")), std::invalid_argument);
}

} // namespace
} // namespace twofaced::test
