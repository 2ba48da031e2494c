// Predicts a frame bit by bit, in the order of sending, by context mixing (as in Mahoney's PAQ).
//
// Each expert picks a context, and keeps for it the frequency of each next bit. Some count the byte
// itself, and some its difference from a guess, which follows counters and slow sensors: the low
// bits of a difference depend only on the low bits of the byte, and those are sent first. Online
// logistic regression mixes the experts. None of this is part of any format.
#pragma once

#include "kernels/ax25/archive.h"

namespace twofaced::ax25 {

class FrameModel
{
public:
    static constexpr int kExperts = 14;
    static constexpr int kPeriods = 32; // the longest repeat that is followed inside a frame
    // A question is the bits of a byte so far, below a leading 1; or whether the frame ends here.
    static constexpr unsigned kEndsHere = 0;

    // What the first bytes of a frame tell about the next one.
    struct Context {
        Archive::Column frame_misses;                 // running means of wrong guesses, by slot
        std::array<uint16_t, kPeriods> period_misses; // and by distance
        std::array<uint8_t, kPeriods> recent;         // newest first
        std::array<uint32_t, kExperts> keys;
        std::array<uint8_t, kExperts> guesses;
        uint32_t station; // a hash of the header and the first byte of the payload
        uint16_t position;
        uint8_t nearest_closeness, alike_hits; // of the last 4 bytes, and of the last 8
        uint8_t mixer;
        bool backwards; // the nearest frame is a later one, so counters seem to run down
    };

    FrameModel();

    void begin(Context& context) const;
    void advance(const Context& context, uint8_t byte, Context& next) const;
    // Returns the probability of a 1, or of yes.
    float predict(const Context& context, unsigned question) const;

    // Takes in a frame of kShortestFrame to kLongestFrame bytes, heard at `time`. Returns the bits
    // of information that it held.
    float learn(const uint8_t* frame, size_t length, int64_t time);

    Archive archive;

private:
    struct Counter {
        int16_t logit;
        uint16_t count : 6, confidence : 4, check : 6;
    };
    struct Opinion {
        uint32_t counter, weight;
        float logit;
        bool inverts; // the bit counted is the opposite of the bit sent
    };
    using Opinions = std::array<Opinion, kExperts>;

    void choose_contexts(Context& context) const;
    float consult(const Context& context, unsigned question, Opinions& opinions) const;
    float update(const Context& context, unsigned question, bool bit);

    std::vector<Counter> counters_;
    std::vector<float> weights_;
};

} // namespace twofaced::ax25
