#include "kernels/bcjr.h"
#include "kernels/transform.h"
#include "support.h"

#include <cmath>

namespace twofaced::test {
namespace {

std::vector<float> llrs_of(const Bits& v, float size)
{
    std::vector<float> llr;
    for (const uint8_t bit : v)
        llr.push_back(bit ? size : -size);
    return llr;
}

std::vector<double> brute_force(const std::vector<float>& llr, const Bits& word, double p)
{
    const size_t n = llr.size();
    std::vector<double> weights[2] = {std::vector<double>(n), std::vector<double>(n)};
    for (unsigned x = 0; x < 1u << n; ++x) {
        Bits v = word;
        double weight = 1;
        for (size_t i = 0; i < n; ++i) {
            const int bit = (x >> i) & 1;
            v.push_back((bit + std::count(v.end() - word.size(), v.end(), 1)) % 2);
            weight *= (bit ? 1 - p : p) * std::exp(v.back() * double(llr[i]));
        }
        for (size_t i = 0; i < n; ++i)
            weights[(x >> i) & 1][i] += weight;
    }
    for (size_t i = 0; i < n; ++i)
        weights[1][i] = std::log(weights[1][i] / weights[0][i]);
    return weights[1];
}

TEST(Map, PosteriorsEqualBruteForce)
{
    std::mt19937 random(1);
    for (int order = 1; order <= 10; ++order) {
        for (const double p : {0.9, 1 - 1e-7}) {
            const Bits word = random_bits(order, 0.5, random);
            std::vector<float> llr(10);
            for (float& value : llr)
                value = int(random() % 1000) / 100.0f - 5;
            MapDecoder<float> decoder(word, p, 0, false);
            const auto got = run_word(decoder, llr, 4);
            const auto exact = brute_force(llr, word, p);
            ASSERT_EQ(got.size(), exact.size());
            for (size_t i = 0; i < got.size(); ++i)
                EXPECT_NEAR(got[i], exact[i], 1e-3) << order;
        }
    }
}

TEST(Map, SureBitsOverruleThePriorInEveryLane)
{
    std::mt19937 random(2);
    for (const int order : {1, 3, 4, 6}) {
        for (const double p : {0.99, 1 - 1e-12}) {
            const Bits word = random_bits(order, 0.5, random), x = random_bits(9999, 0.8, random);
            Encoder encoder(word);
            MapDecoder<uint8_t> decoder(word, p, 0, false);
            EXPECT_EQ(run_word(decoder, llrs_of(run_word(encoder, x), INFINITY)), x) << order;
        }
    }
}

TEST(Map, EstimatingDoesNotDependOnChunkSize)
{
    std::mt19937 random(3);
    Encoder encoder(Bits(4));
    Bits v = run_word(encoder, random_bits(60000, 0.03, random));
    for (uint8_t& bit : v)
        bit ^= random() % 50 == 0;
    auto llr = llrs_of(v, std::log(49.0f));
    llr[77] = NAN;
    MapDecoder<float> whole(Bits(4), 0.9, 0, true), cut(Bits(4), 0.9, 0, true);
    EXPECT_EQ(run_word(whole, llr), run_word(cut, llr, 9000));
    EXPECT_NEAR(whole.p(), 0.97, 0.005);
}

TEST(Map, PriorsAloneDecideErasedBits)
{
    std::mt19937 random(4);
    const Bits x = random_bits(2000, 0.5, random);
    std::vector<double> priors;
    for (const uint8_t bit : x)
        priors.push_back(bit ? 0 : 0.6);
    MapDecoder<uint8_t> decoder(Bits(2), 0.9, 0, false);
    decoder.use_priors(priors.data(), priors.size());
    EXPECT_EQ(run_word(decoder, std::vector<float>(x.size(), NAN), 700), x);
}

} // namespace
} // namespace twofaced::test
