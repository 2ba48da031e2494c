// The modem's kernels against literal loops. Arrays have their exact sizes, for the sanitizers.
#include "kernels/modem/detector.h"
#include "kernels/modem/loops.h"
#include "support.h"

#include <algorithm>
#include <cmath>

namespace twofaced::test {
namespace {

using Samples = std::vector<Sample>;
using Exact = std::complex<double>;

Exact turn(double cycles)
{
    return std::polar(1.0, 2 * M_PI * cycles);
}

Samples noise(size_t count, float deviation, std::mt19937& random)
{
    std::normal_distribution<float> normal(0, deviation);
    Samples samples(count);
    for (Sample& sample : samples)
        sample = {normal(random), normal(random)};
    return samples;
}

// Returns BPSK with square pulses on a carrier, in noise.
Samples bpsk(const Bits& bits, size_t sps, double carrier, float deviation, std::mt19937& random)
{
    Samples samples = noise(bits.size() * sps, deviation, random);
    for (size_t i = 0; i < samples.size(); ++i)
        samples[i] += Sample(turn(0.3 + carrier * i / sps) * (2.0 * bits[i / sps] - 1));
    return samples;
}

std::vector<float> signs(Bits::const_iterator first, size_t count)
{
    std::vector<float> values(count);
    std::transform(first, first + count, values.begin(), [](int bit) { return 2 * bit - 1; });
    return values;
}

// Returns values that no radio should deliver, in runs.
Samples wild(size_t count, std::mt19937& random)
{
    const float sizes[] = {0, 1e-42f, 1, 3e38f, INFINITY, NAN};
    Samples samples = noise(count, 1, random);
    for (size_t i = 0; i < count; ++i)
        samples[i] *= sizes[i / 100 % 6];
    return samples;
}

TEST(Modem, TheFilterIsAMixerAndAConvolutionAlsoPastTheEnds)
{
    std::mt19937 random(1);
    for (const size_t width : {4, 22, 40}) {
        const size_t phases = 3;
        std::vector<float> bank(phases * width);
        for (float& tap : bank)
            tap = random() % 200 / 100.0f - 1;
        const Samples samples = noise(1500, 1, random);
        const int64_t first = 70;
        const FilterRequest request{3.2137, 30.0 / width * 0.377, 0.13, 0.5, 901};
        Samples out(request.count);
        Polyphase(bank, phases, 2.5)
            .run({samples.data(), samples.size(), first}, request, out.data());
        for (size_t k = 0; k < out.size(); ++k) {
            const auto place = std::llround((request.time + request.step * k) * 2.5 * phases);
            Exact sum;
            for (size_t tap = 0; tap < width; ++tap) {
                const int64_t index = place / phases + tap - (width / 2 - 1);
                if (index >= first && index - first < int64_t(samples.size()))
                    sum += Exact(samples[index - first]) * turn(-request.carrier / 2.5 * index) *
                           (request.gain * bank[place % phases * width + tap]);
            }
            ASSERT_LT(std::abs(Exact(out[k]) - sum), 1e-3) << width << " taps, output " << k;
        }
    }
}

TEST(Modem, TheDetectorFindsAWordAndNothingInWildSamples)
{
    std::mt19937 random(2);
    const Bits bits = random_bits(3000, 0.5, random);
    std::vector<float> backwards = signs(bits.begin() + 1000, 256);
    std::reverse(backwards.begin(), backwards.end());
    Detector detector(Polyphase({1, 1}, 1, 2), backwards, {32, 256}, {17, 11}, 40, 0.4);
    detector.tune(0.01, 128);
    const Samples samples = bpsk(bits, 2, -0.07, 1, random), bad = wild(6000, random);
    const Excerpt excerpt{samples.data(), samples.size(), 0};
    for (const auto& found : {detector.scan(excerpt, 0, 50), detector.probe(excerpt, 1256)}) {
        ASSERT_EQ(found.size(), 1u);
        const auto [time, carrier, length, score] = found[0];
        EXPECT_NEAR(time, 1256, 0.2);
        EXPECT_NEAR(carrier, -0.07, 0.002);
        EXPECT_EQ(length, 256u);
    }
    EXPECT_TRUE(detector.scan({bad.data(), bad.size(), 0}, 0, 50).empty());
}

TEST(Modem, AHeadIsTurnedUpright)
{
    std::mt19937 random(3);
    for (const size_t sync_len : {32, 256}) {
        const size_t count = 7 * sync_len;
        const Bits bits = random_bits(count, 0.5, random);
        const std::vector<float> sync = signs(bits.begin(), sync_len);
        const double carrier = 0.3 / sync_len;
        std::vector<float> soft(count);
        const auto align = [&](const Samples& head) {
            return align_head(head.data(), head.size(), sync.data(), sync.size(), soft.data());
        };
        EXPECT_NEAR(align(bpsk(bits, 1, carrier, 0.15, random)), carrier, 0.1 / count);
        for (size_t i = 0; i < count; ++i)
            ASSERT_EQ(soft[i] > 0, bits[i]);
        EXPECT_TRUE(std::isfinite(align(wild(count, random))));
    }
}

TEST(Modem, TheRingDecoderMendsErrorsAtAnyPlace)
{
    std::mt19937 random(4);
    const unsigned newest_lowest[] = {0155, 0117, 0127};
    const auto output = [](unsigned inputs) { return __builtin_parity(inputs) ? 1 : -1; };
    std::vector<float> branches;
    for (const unsigned taps : newest_lowest)
        for (unsigned state = 0; state < 32; ++state)
            branches.push_back(output(2 * state & taps));
    for (size_t place = 0; place < 192; place += 7) {
        const uint64_t message = uint64_t(random()) << 32 | random();
        std::vector<double> sums;
        for (int step = 0; step < 64; ++step) {
            unsigned inputs = 0;
            for (int age = 0; age < 7; ++age)
                inputs |= (message >> (63 - (step - age + 64) % 64) & 1) << age;
            for (const unsigned taps : newest_lowest)
                sums.push_back(output(inputs & taps));
        }
        for (size_t i = 0; i < 6; ++i)
            sums[(place + i) % 192] *= -1;
        EXPECT_EQ(decode_ring(sums.data(), branches.data(), 48), message);
    }
}

TEST(Modem, ANotchPullsInAndRemovesAToneHoweverTheStreamIsCut)
{
    const Exact pole = std::exp(0.02 * turn(3.0 / 8));
    const NotchSettings settings{-2 * pole.real(), std::norm(pole), 16, 0.3, 1, 128};
    Samples whole(20000);
    for (size_t i = 0; i < whole.size(); ++i)
        whole[i] = turn(0.1 * i);
    Samples cut = whole;
    for (const auto& [samples, chunk] : {std::pair{&whole, whole.size()}, {&cut, 50}}) {
        std::vector<Exact> state(4);
        NotchTuning tuning{2 * M_PI * 0.1005, 0};
        for (size_t done = 0; done < samples->size(); done += chunk)
            for (const NotchTuning& next :
                 run_notch(&(*samples)[done], chunk, state.data(), settings, tuning, done % 128))
                tuning = next;
        EXPECT_NEAR(tuning.first, 2 * M_PI * 0.1, 1e-6);
    }
    EXPECT_EQ(whole, cut);
    EXPECT_LT(std::abs(whole.back()), 1e-4);
}

TEST(Modem, ThePhaseIsFollowedOverFramesOfAnyLength)
{
    std::mt19937 random(5);
    for (const size_t count : {128, 129, 191, 5000}) {
        const size_t head = 128;
        const Bits bits = random_bits(count, 0.5, random), known(bits.begin(), bits.begin() + head);
        std::vector<float> llr(count - head);
        std::vector<double> cycles((count + kPhaseBlock - 1) / kPhaseBlock);
        const auto follow = [&](const Samples& x) {
            return follow_phase(x.data(), count, known.data(), head, llr.data(), cycles.data());
        };
        const Levels levels = follow(bpsk(bits, 1, 5e-4, 0.2, random));
        EXPECT_NEAR(levels.energy / levels.variance, 25, 8);
        for (size_t i = head; i < count; ++i)
            ASSERT_EQ(llr[i - head] > 0, bits[i]);
        follow(Samples(count));
        EXPECT_EQ(llr, std::vector<float>(count - head));
    }
}

} // namespace
} // namespace twofaced::test
