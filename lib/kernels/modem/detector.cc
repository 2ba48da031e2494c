#include "kernels/modem/detector.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace twofaced {
namespace {

const std::vector<size_t>& checked(const std::vector<size_t>& lengths, size_t word, size_t gates)
{
    const auto unfit = [](size_t length) { return length <= SyncGate::kLags || length % 4; };
    if (lengths.empty() || lengths.size() != gates || lengths.back() != word || word != 256 ||
        !std::is_sorted(lengths.begin(), lengths.end()) ||
        std::any_of(lengths.begin(), lengths.end(), unfit))
        throw std::invalid_argument("Sync words have rising multiples of 4 symbols, up to 256.");
    return lengths;
}

double vertex(double before, double peak, double after)
{
    const double bend = std::max(2 * peak - before - after, std::abs(after - before) / 2);
    return bend > 0 ? (after - before) / (2 * bend) : 0;
}

} // namespace

Detector::Detector(const Polyphase& filter, const std::vector<float>& backwards,
                   const std::vector<size_t>& lengths, const std::vector<double>& gates,
                   double threshold, double runner_up)
    : filter_(filter), backwards_(backwards),
      lengths_(checked(lengths, backwards.size(), gates.size())), gate_(backwards, lengths, gates),
      threshold_(threshold), runner_up_(runner_up), powers_(lengths.size() * kCarriers),
      values_(2 * kHistory + SyncGate::kMostPlaces)
{
    for (int bin = -kCarriers / 2; bin < kCarriers / 2; ++bin) {
        cosines_.push_back(std::cos(2 * M_PI * bin / kCarriers));
        sines_.push_back(std::sin(2 * M_PI * bin / kCarriers));
    }
}

void Detector::tune(double carrier, int bins)
{
    if (bins < 0 || bins > kCarriers / 4 || !std::isfinite(carrier))
        throw std::invalid_argument("A search reaches at most a quarter of the symbol rate.");
    carrier_ = carrier;
    bins_ = bins;
    resumes_at_.reset();
}

std::vector<Detector::Sighting> Detector::scan(Excerpt excerpt, int64_t time, size_t steps)
{
    Sample* const fresh = &values_[2 * kHistory];
    if (resumes_at_ != time)
        fill(excerpt, time - kHistory, kHistory, values_.data());
    std::vector<Sighting> found, peaks;
    std::vector<size_t> passed;
    while (steps) {
        const size_t batch = std::min(steps, SyncGate::kMostPlaces / (2 * kStep));
        fill(excerpt, time, batch * kStep, fresh);
        passed.clear();
        gate_.run(fresh - 2, 2 * kStep * batch, passed);
        for (size_t i = 0; i < passed.size(); ++i) {
            confirm(fresh - 2 + passed[i], time + passed[i] / 2.0, found);
            if (i + 1 == passed.size() || passed[i + 1] / (2 * kStep) != passed[i] / (2 * kStep))
                keep_peaks(found, peaks);
        }
        std::copy_n(&values_[2 * kStep * batch], 2 * kHistory, values_.begin());
        time += batch * kStep;
        steps -= batch;
    }
    resumes_at_ = time;
    return peaks;
}

std::vector<Detector::Sighting> Detector::probe(Excerpt excerpt, double time)
{
    constexpr int length = kWord + kLevelBlock / 2;
    resumes_at_.reset();
    fill(excerpt, time + 1 - length, length, values_.data());
    std::vector<Sighting> found, peaks;
    for (int half = -1; half <= 1; ++half)
        confirm(&values_[2 * length - 4 + half], time + half / 2.0, found);
    keep_peaks(found, peaks);
    return peaks;
}

// Step by step, so that the rounding does not depend on how many steps there are.
void Detector::fill(Excerpt excerpt, double time, size_t symbols, Sample* values)
{
    for (size_t done = 0; done < symbols; done += kStep) {
        const size_t count = 2 * std::min<size_t>(kStep, symbols - done);
        filter_.run(excerpt, {time + done, 0.5, carrier_, 1, count}, values + 2 * done);
    }
    level_blocks(values, 2 * symbols);
}

// Scores the words whose last symbol is at `last`. The symbol after it is at `time`.
void Detector::confirm(const Sample* last, double time, std::vector<Sighting>& found)
{
    Sample word[kWord];
    for (int k = 0; k < kWord; ++k)
        word[k] = last[-2 * k] * backwards_[k];
    const size_t trials = 2 * bins_ + 1, lowest = kCarriers / 2 - bins_;
    const size_t row = (trials + kCarrierGroup - 1) / kCarrierGroup * kCarrierGroup;
    carrier_powers(word, lengths_, &cosines_[lowest], &sines_[lowest], row, powers_.data());
    const float* powers = powers_.data();
    float energy = 0;
    size_t k = 0;
    for (const size_t length : lengths_) {
        for (; k < length; ++k)
            energy += word[k].real() * word[k].real() + word[k].imag() * word[k].imag();
        const float* best = std::max_element(powers, powers + trials);
        const double share = energy > 0 ? std::min(*best / (double(length) * energy), 0.99) : 0;
        const double score = -std::log1p(-share) * length;
        if (score > threshold_) {
            const int bin = int(best - powers) - bins_;
            const double before = size_on_carrier(last - 1, length, bin);
            const double after = size_on_carrier(last + 1, length, bin);
            const double late = vertex(before, std::sqrt(*best), after) / 2;
            found.emplace_back(time + late, carrier_ + double(bin) / kCarriers, length, score);
        }
        powers += row;
    }
}

double Detector::size_on_carrier(const Sample* last, size_t length, int bin) const
{
    float re = 0, im = 0;
    for (int k = 0; k < int(length); ++k) {
        const size_t turn = unsigned(bin * k + kCarriers / 2) % kCarriers;
        const Sample symbol = last[-2 * k] * backwards_[k];
        re += symbol.real() * cosines_[turn] - symbol.imag() * sines_[turn];
        im += symbol.real() * sines_[turn] + symbol.imag() * cosines_[turn];
    }
    return std::hypot(re, im);
}

// Empties `found`, and appends to `peaks` those of it that no other hides.
void Detector::keep_peaks(std::vector<Sighting>& found, std::vector<Sighting>& peaks) const
{
    for (const Sighting& one : found) {
        const auto hides = [&](const Sighting& other) {
            const auto [time, carrier, length, score] = other;
            const double share = length == std::get<2>(one) ? 1 : runner_up_;
            return std::abs(time - std::get<0>(one)) < 1 && share * score > std::get<3>(one);
        };
        if (std::none_of(found.begin(), found.end(), hides))
            peaks.push_back(one);
    }
    found.clear();
}

} // namespace twofaced
