// Joint source-channel decoding of AX.25: a beam search (the M-algorithm) over the symbols.
//
// A path is one reading of the symbols so far, as flags and frames. Its mass is the channel's
// likelihood times the model's probability, over that of coin flips. The search takes the FCS as 16
// free bits, so that paths can merge. At a closing flag it lists the likeliest frames, and one
// whose FCS holds is the candidate. Its share of all mass a little later, times the weight of that
// check, is its odds. Until then it gains no mass, so that a frame which goes on can overtake it.
#pragma once

#include "kernels/ax25/flags.h"
#include "kernels/ax25/lattice.h"
#include "kernels/ax25/model.h"

#include <optional>

namespace twofaced::ax25 {

// Times are in symbols. With no bytes, it only tells that a frame seems to start there.
struct Finding {
    std::vector<uint8_t> bytes;
    int64_t start, end;
    float probability;
};

class Search
{
public:
    // Keeps `width` paths at most, and spends no work on frames that cannot reach the probability
    // `least`. The first symbol has the time `origin`.
    Search(FrameModel& model, bool scrambled, size_t width, float least, int64_t origin);

    // Takes finite LLRs of either polarity. A frame comes out kDelay symbols after its end.
    std::vector<Finding> push(const float* llrs, size_t count);

    static constexpr int64_t kAftermath = 48; // symbols heard after a closing flag, before judging
    static constexpr int64_t kDelay = kAftermath + FlagDetector::kLookahead;

private:
    enum class Phase : uint8_t { kFlags, kData, kFcs, kClosing };

    struct Path {
        float mass;
        float credit;     // the part of the mass that descends from the candidate
        float purity;     // the share of the mass that its likeliest past has
        float trust;      // the probability that the model fits this stretch, and not coin flips
        uint32_t symbols; // newest lowest
        Lattice::Past past;
        int64_t start;
        uint32_t context;
        Phase phase;
        uint8_t bits, ones; // so far in this flag, byte or FCS; and in a row
        uint8_t byte;       // so far; between frames, the number of flags

        Path scaled(float factor) const;
    };

    void seed(const float* soft);
    void step(float soft);
    void branch(const Path& path);
    void begin_byte(Path path);
    void extend_data(const Path& path);
    void extend(Path path, bool bit, float probability);
    void merge(const Path& path);
    void close(Path& path);
    void prune();
    void give_up_if_hopeless();
    void drop(const Path& path);
    void report(std::vector<Finding>& findings);
    uint32_t new_context();

    FrameModel& model_;
    const uint32_t taps_;
    const size_t width_;
    const float least_share_;
    FlagDetector detector_;
    Lattice lattice_;
    std::vector<float> soft_; // tanh(LLR / 2), from kMemory symbols before now
    int64_t now_;

    std::vector<Path> paths_, children_;
    std::vector<FrameModel::Context> contexts_; // a ring: each serves for one byte
    uint32_t contexts_made_ = 0;
    std::vector<std::pair<uint64_t, uint32_t>> states_; // a hash table of the children
    std::vector<uint32_t> states_used_;
    float likelihoods_[2] = {}, floor_ = 0;

    float background_ = 1; // the mass of "no frame now", which takes in what is pruned
    float background_credit_ = 0;
    float noise_ = 1; // the mass of "nothing was sent since the search woke"
    std::optional<Finding> candidate_;
    float rivals_ = 0; // the mass of other frames whose FCS holds, over that of the candidate
    int64_t announced_ = INT64_MIN, preamble_end_ = INT64_MIN;
};

} // namespace twofaced::ax25
