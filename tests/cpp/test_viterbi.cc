#include "kernels/viterbi.h"
#include "support.h"

#include <cmath>

namespace twofaced::test {
namespace {

double log_weight(const Bits& x, const std::vector<float>& llr, const Bits& word, double p)
{
    Bits v = word;
    double weight = 0;
    for (size_t i = 0; i < x.size(); ++i) {
        v.push_back((x[i] + std::count(v.end() - word.size(), v.end(), 1)) % 2);
        weight += std::log(x[i] ? 1 - p : p) + v.back() * llr[i];
    }
    return weight;
}

TEST(Viterbi, NoShortWordIsLikelier)
{
    std::mt19937 random(1);
    for (int order = 1; order <= kMaxViterbiOrder; ++order) {
        const Bits word = random_bits(order, 0.5, random);
        std::vector<float> llr(11);
        for (float& value : llr)
            value = int(random() % 1000) / 100.0f - 5;
        double best = -INFINITY;
        for (unsigned number = 0; number < 1u << llr.size(); ++number) {
            Bits x;
            for (size_t i = 0; i < llr.size(); ++i)
                x.push_back((number >> i) & 1);
            best = std::max(best, log_weight(x, llr, word, 0.8));
        }
        ViterbiDecoder decoder(word, 0.8, true);
        EXPECT_NEAR(log_weight(run_word(decoder, llr, 4), llr, word, 0.8), best, 1e-4) << order;
    }
}

TEST(Viterbi, SureBitsComeThroughSeveralWindows)
{
    std::mt19937 random(2);
    for (int order = 1; order <= kMaxViterbiOrder; ++order) {
        const Bits word = random_bits(order, 0.5, random), x = random_bits(9999, 0.8, random);
        Encoder encoder(word);
        std::vector<float> llr;
        for (const uint8_t bit : run_word(encoder, x))
            llr.push_back(bit ? INFINITY : -INFINITY);
        ViterbiDecoder decoder(word, 0.99, false);
        EXPECT_EQ(run_word(decoder, llr, 777), x) << order;
    }
}

} // namespace
} // namespace twofaced::test
