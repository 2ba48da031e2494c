// The decoder with the lowest BER for the paper's code: MAP, bit by bit, in overlapping windows.
#pragma once

#include "kernels/checks.h"
#include "kernels/trellis.h"

#include <cmath>
#include <optional>

namespace twofaced {

// Decides each run of 512 bits from its LLRs and `overlap` more on each side. The windows lie on a
// grid from the start of the word. Out is uint8_t for bits, or float for posterior LLRs.
template <class Out>
class MapDecoder
{
public:
    using Input = float;
    using Output = Out;

    // An overlap of 0 means max(128, 32 * order). With `estimate`, p moves after every 8,192 bits,
    // half of the way to their expected share of zeros.
    MapDecoder(const Bits& word, double p, int overlap, bool estimate)
        : order_(start_word(int(word.size()), word, kMaxMapOrder).size()),
          overlap_(overlap ? overlap : std::max<size_t>(128, 32 * order_)), p_(check_p(p)),
          estimate_(estimate)
    {
        if (overlap_ < order_ || overlap_ > kMaxOverlap)
            refuse("overlap must be from the order to 65536, got ", overlap, ".");
        // The start word enters as bits received for sure.
        start_.assign(overlap_ - order_, 0);
        for (const uint8_t bit : word)
            start_.push_back(bit ? INFINITY : -INFINITY);
        llr_ = start_;
    }

    double p() const { return p_; }
    // With no p, it estimates one from now on.
    void set_p(std::optional<double> p)
    {
        p_ = check_p(p.value_or(p_));
        estimate_ = !p;
    }

    // Takes the probability of a 0, from 0 to 1, for each bit of the word, in place of p.
    void use_priors(const double* priors, size_t n) { priors_.assign(priors, priors + n); }

    size_t lookahead() const { return kCore + overlap_ - 1; }

    void push(const float* llr, size_t n, Sink<Out>& sink)
    {
        for (size_t done = 0; done < n; done += kSlice) {
            llr_.insert(llr_.end(), llr + done, llr + std::min(done + kSlice, n));
            while (llr_.size() >= kCore + 2 * overlap_) {
                size_t windows = (llr_.size() - 2 * overlap_) / kCore;
                if (estimate_)
                    windows = std::min(windows, (kEpoch - epoch_bits_ + kCore - 1) / kCore);
                decide(windows, overlap_, kCore, overlap_, sink);
            }
        }
    }

    void finish(Sink<Out>& sink)
    {
        while (const size_t rest = llr_.size() - overlap_) {
            const size_t core = std::min(rest, kMostWeights >> order_);
            decide(1, std::min<uint64_t>(overlap_, position_ + order_), core, rest - core, sink);
        }
        llr_ = start_;
        position_ = 0;
    }

private:
    static constexpr size_t kCore = 512;
    static constexpr size_t kEpoch = 16 * kCore;
    static constexpr size_t kSlice = 256 * kCore;
    static constexpr int kMaxOverlap = 1 << 16;
    // A window keeps a vector for each state and step of its core: at most 128 MB.
    static constexpr size_t kMostWeights = 1 << 21;

    void decide(size_t windows, size_t left, size_t core, size_t right, Sink<Out>& sink)
    {
        const size_t count = windows * core;
        std::vector<double> priors(priors_.empty() ? 0 : left + count + right);
        for (size_t i = 0; i < priors.size(); ++i)
            priors[i] = priors_[std::clamp<int64_t>(position_ + i - left, 0, priors_.size() - 1)];
        std::vector<double> ones(windows);
        Posteriors out;
        out.ones = estimate_ ? ones.data() : nullptr;
        if constexpr (std::is_same_v<Out, float>)
            out.llr = sink.append(count);
        else
            out.bits = sink.append(count);
        run_trellis({int(order_), windows, left, core, right, &llr_[overlap_ - left],
                     priors.empty() ? nullptr : priors.data(), p_},
                    out, scratch_);
        llr_.erase(llr_.begin(), llr_.begin() + count);
        position_ += count;
        if (estimate_)
            learn(ones, core);
    }

    void learn(const std::vector<double>& ones, size_t core)
    {
        for (const double expected : ones)
            excess_ones_ += expected - (1 - p_) * core;
        epoch_bits_ += ones.size() * core;
        if (epoch_bits_ >= kEpoch) {
            p_ = 1 - std::clamp(1 - p_ + excess_ones_ / epoch_bits_ / 2, 1e-4, 0.499);
            excess_ones_ = 0;
            epoch_bits_ = 0;
        }
    }

    size_t order_, overlap_;
    double p_;
    bool estimate_;
    std::vector<float> start_, llr_;
    std::vector<double> priors_, scratch_;
    uint64_t position_ = 0;
    double excess_ones_ = 0;
    size_t epoch_bits_ = 0;
};

} // namespace twofaced
