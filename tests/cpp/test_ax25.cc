#include "kernels/ax25/search.h"
#include "support.h"

namespace twofaced::test {
namespace {

using ax25::Finding;
using ax25::FrameModel;
using ax25::Search;
using Bytes = std::vector<uint8_t>;

// Appends a burst's LLRs, in noise that turns about one symbol in 300.
void send(Bytes frame, bool scrambled, std::mt19937& random, std::vector<float>& llrs)
{
    unsigned fcs = 0xFFFF;
    for (size_t i = 0; i < 8 * frame.size(); ++i)
        fcs = (fcs >> 1) ^ (((fcs ^ (frame[i / 8] >> i % 8)) & 1) * 0x8408);
    frame.insert(frame.end(), {uint8_t(~fcs), uint8_t(~fcs >> 8)});

    std::normal_distribution<float> noise;
    unsigned sent = random(), level = 0, ones = 0;
    const auto put = [&](unsigned bit) {
        level ^= !bit;
        sent = sent << 1 | ((level ^ (scrambled ? sent >> 11 ^ sent >> 16 : 0)) & 1);
        constexpr float kAmplitude = 2.7f;
        llrs.push_back(2 * kAmplitude * ((sent & 1 ? kAmplitude : -kAmplitude) + noise(random)));
    };
    const auto flags = [&] {
        for (int i = 0; i < 80; ++i)
            put(0x7E >> i % 8 & 1);
    };
    flags();
    for (size_t i = 0; i < 8 * frame.size(); ++i) {
        const unsigned bit = frame[i / 8] >> i % 8 & 1;
        put(bit);
        ones = bit * (ones + 1) % 6;
        if (ones == 5) {
            put(0);
            ones = 0;
        }
    }
    flags();
}

TEST(Ax25, AFrameLikeEarlierOnesIsFoundInNoise)
{
    std::mt19937 random(1);
    for (const size_t length : {15, 100, 2048}) {
        const bool scrambled = length > 15;
        FrameModel model;
        Bytes frame(length);
        std::generate(frame.begin(), frame.end(), std::ref(random));
        for (int time = 0; time < (length < 2048 ? 70 : 4); ++time, ++frame[14])
            model.learn(frame.data(), length, time);

        std::vector<float> llrs;
        send(frame, scrambled, random, llrs);
        llrs.resize(llrs.size() + Search::kDelay);
        Search search(model, scrambled, 32, 0.999f, 100);
        std::vector<Bytes> found;
        for (size_t done = 0; done < llrs.size(); done += 97) {
            const std::vector<float> chunk(&llrs[done],
                                           &llrs[std::min(done + 97, llrs.size()) - 1] + 1);
            for (const Finding& finding : search.push(chunk.data(), chunk.size()))
                if (!finding.bytes.empty() && finding.probability > 0.999f)
                    found.push_back(finding.bytes);
        }
        EXPECT_EQ(found, std::vector<Bytes>{frame});
    }
}

TEST(Ax25, AFrameThatNeverEndsGivesNothing)
{
    std::mt19937 random(2);
    std::vector<float> llrs;
    send(Bytes(2500), true, random, llrs);
    FrameModel model;
    const Bytes zeros(2048);
    model.learn(zeros.data(), zeros.size(), 0);
    for (const Finding& finding : Search(model, true, 8, 0.999f, 0).push(llrs.data(), llrs.size()))
        EXPECT_TRUE(finding.bytes.empty());
    EXPECT_THROW(model.learn(zeros.data(), 14, 0), std::invalid_argument);
}

} // namespace
} // namespace twofaced::test
