// The search for sync words. modem/acquire/detector.py explains it, and holds its settings.
#pragma once

#include "kernels/modem/sync_gate.h"

#include <optional>
#include <tuple>

namespace twofaced {

class Detector
{
public:
    // The time of the first symbol after the word, its carrier, its length and its score.
    using Sighting = std::tuple<double, double, size_t, double>;

    Detector(const Polyphase& filter, const std::vector<float>& backwards,
             const std::vector<size_t>& lengths, const std::vector<double>& gates, double threshold,
             double runner_up);

    void tune(double carrier, int bins);
    std::vector<Sighting> scan(Excerpt excerpt, int64_t time, size_t steps);
    std::vector<Sighting> probe(Excerpt excerpt, double time);

private:
    static constexpr int kWord = 256, kStep = 64, kHistory = kWord + kStep, kCarriers = 2 * kWord;

    void fill(Excerpt excerpt, double time, size_t symbols, Sample* values);
    void confirm(const Sample* last, double time, std::vector<Sighting>& found);
    double size_on_carrier(const Sample* last, size_t length, int bin) const;
    void keep_peaks(std::vector<Sighting>& found, std::vector<Sighting>& peaks) const;

    Polyphase filter_;
    std::vector<float> backwards_;
    std::vector<size_t> lengths_;
    SyncGate gate_;
    double threshold_, runner_up_, carrier_ = 0;
    int bins_ = 0;
    // The turn a symbol of each trial carrier, from that of bin -kCarriers / 2 on.
    std::vector<float> cosines_, sines_, powers_;
    // The filter's output, which begins with the history of a scan from `resumes_at_`.
    std::vector<Sample> values_;
    std::optional<int64_t> resumes_at_;
};

} // namespace twofaced
