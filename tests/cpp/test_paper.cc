#include "kernels/bsc.h"
#include "kernels/erasure.h"
#include "support.h"

#include <numeric>

namespace twofaced::test {
namespace {

constexpr int kOrders[] = {1, 2, 4, 7, 31, 62, 63, 64, 65, 127, 500};
constexpr size_t kChunks[] = {3, 200, 1 << 20};

// The paper's psi, word for word.
Bits literal_inverse(Bits word, const Bits& v)
{
    const size_t order = word.size();
    word.insert(word.end(), v.begin(), v.end());
    Bits x(v.size());
    for (size_t i = 0; i < x.size(); ++i)
        x[i] = std::accumulate(&word[i], &word[i + order] + 1, 0) % 2;
    return x;
}

int zeros_from(const Bits& x, size_t i, int order)
{
    return std::count(&x[i], &x[i + order] + 1, 0);
}

Bits from_text(const std::string& text)
{
    Bits symbols;
    for (const char letter : text)
        symbols.push_back(letter == '*' ? 2 : letter - '0');
    return symbols;
}

TEST(Transform, BothDirectionsMatchTheLiteralFormula)
{
    std::mt19937 random(1);
    for (const int order : kOrders) {
        const Bits word = random_bits(order, 0.5, random), v = random_bits(3001, 0.5, random);
        const Bits x = literal_inverse(word, v);
        Encoder encoder(word);
        Inverse inverse(word);
        for (const size_t chunk : kChunks) {
            EXPECT_EQ(run_word(encoder, x, chunk), v) << order;
            EXPECT_EQ(run_word(inverse, v, chunk), x) << order;
        }
    }
}

TEST(Transform, AOneRepeatsWithPeriodOrderPlusOneAtTheLargestOrder)
{
    Bits x(200000), v(x.size());
    x[5] = 1;
    for (size_t i = 5; i < v.size(); i += 65537)
        v[i] = v[i + 1] = 1;
    Encoder encoder(Bits(65536));
    Inverse inverse(Bits(65536));
    EXPECT_EQ(run_word(encoder, x), v);
    EXPECT_EQ(run_word(inverse, v), x);
}

TEST(Bsc, MatchesTheLiteralRule)
{
    std::mt19937 random(2);
    for (const int order : kOrders) {
        for (const double ones : {0.02, 0.5, 0.98}) {
            const Bits word = random_bits(order, 0.5, random);
            Encoder encoder(word);
            const Bits x = random_bits(5003, ones, random), v = run_word(encoder, x);
            Bits expected = v;
            for (size_t i = 0; i + order < v.size(); ++i)
                expected[i] ^= zeros_from(x, i, order) < flip_threshold(order, 0.9, 0.05);
            BscDecoder decoder(word, 0.9, 0.05);
            for (const size_t chunk : kChunks)
                EXPECT_EQ(run_word(decoder, v, chunk), expected) << order;
        }
    }
}

TEST(Erasure, LoneErasuresMatchTheLiteralRule)
{
    std::mt19937 random(3);
    for (const int order : kOrders) {
        const Bits word = random_bits(order, 0.5, random);
        Bits expected = random_bits(9001, 0.5, random), symbols = expected;
        for (size_t i = 0; i + order < symbols.size(); i += order + 1 + random() % 9) {
            symbols[i] = 2;
            expected[i] = 1;
        }
        const Bits x = literal_inverse(word, expected);
        for (size_t i = 0; i < symbols.size(); ++i)
            if (symbols[i] == 2)
                expected[i] = 2 * zeros_from(x, i, order) >= order + 1;
        ErasureDecoder decoder(word, 0);
        for (const size_t chunk : kChunks)
            EXPECT_EQ(run_word(decoder, symbols, chunk), expected) << order;
    }
}

TEST(Erasure, CoinsMatchTheGoldenVector)
{
    // The top bits of the first outputs of SplitMix64 from the state 0.
    ErasureDecoder decoder(Bits(3), 0);
    EXPECT_EQ(run_word(decoder, Bits(16, 2), 5), from_text("1001000101011111"));
}

TEST(Erasure, CorrectsThePapersSecondExample)
{
    ErasureDecoder decoder(Bits(2), 0);
    EXPECT_EQ(run_word(decoder, from_text("000*110*10")), from_text("0000110110"));
}

TEST(Checks, BadArgumentsThrow)
{
    EXPECT_THROW(Encoder(Bits{}), std::invalid_argument);
    EXPECT_THROW(Encoder(Bits{0, 2}), std::invalid_argument);
    EXPECT_THROW(BscDecoder(Bits(4), 0.1, 0.01), std::invalid_argument);
    EXPECT_THROW(BscDecoder(Bits(4), 0.9, 0.7), std::invalid_argument);
}

} // namespace
} // namespace twofaced::test
