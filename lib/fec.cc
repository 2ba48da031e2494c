// The mixed and the elastic code as definitions for gr-fec.
#include <gnuradio/twofaced/elastic_fec.h>
#include <gnuradio/twofaced/mixed_fec.h>

#include "fec_packets.h"
#include "kernels/checks.h"
#include "kernels/mixed_decoder.h"

#include <atomic>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

namespace gr::twofaced {
namespace kernels = ::twofaced;
namespace {

// The input of generic_work, which is const in later releases of GNU Radio.
template <class In>
In input_of(void (fec::generic_encoder::*)(In, void*));
using FecInput = decltype(input_of(&fec::generic_encoder::generic_work));

// The mixed code if it has a profile, and otherwise the elastic code.
struct fec_code {
    int bits, symbols;
    double p;
    std::optional<std::string> profile{};
};

// What the encoders and the decoders share. Until gr-fec sets a size, they code a stream's frames.
template <class Api>
class fec_definition : public Api
{
public:
    fec_definition(const std::string& role, const fec_code& code, int max_iterations)
        : Api((code.profile ? "twofaced_mixed_fec_" : "twofaced_elastic_fec_") + role),
          d_code(code), d_packets(code.bits, code.symbols), d_bits(code.bits),
          d_symbols(code.symbols), d_max_iterations(max_iterations)
    {
        code_for(d_bits, d_symbols);
        if (4 * d_symbols < d_bits)
            kernels::refuse("symbols must be at least a quarter of the bits, got ", d_symbols,
                            ". Add one.");
    }

protected:
    // It warns once if frames of the mixed code cannot fill the packet.
    std::vector<kernels::fec_piece> cut(size_t bits)
    {
        if (!d_code.profile)
            return d_packets.elastic_cut(bits);
        const int rest = bits % kernels::MixedGraph::kShortest;
        if (rest && !std::exchange(d_warned, true))
            this->d_logger->warn("got a packet of " + std::to_string(bits) + " bits, whose last " +
                                 std::to_string(rest) +
                                 " go uncoded. Pad packets with zeros to a multiple of 1024 bits.");
        return d_packets.mixed_cut(bits);
    }

    // Links send packets of few lengths, so the last few codes are kept.
    const kernels::MixedDecoder& code_for(int bits, int symbols)
    {
        constexpr size_t most_kept = 16;
        if (const auto kept = d_codes.find({bits, symbols}); kept != d_codes.end())
            return kept->second;
        if (d_codes.size() == most_kept)
            d_codes.clear();
        auto graph = d_code.profile ? kernels::MixedGraph(d_code.p, bits, *d_code.profile)
                                    : kernels::elastic_graph(bits, symbols, d_code.p);
        return d_codes.try_emplace({bits, symbols}, std::move(graph), d_max_iterations)
            .first->second;
    }

    const fec_code d_code;
    const kernels::fec_packets d_packets;
    // The sizes that gr-fec is told.
    int d_bits, d_symbols;

private:
    const int d_max_iterations;
    std::map<std::pair<int, int>, kernels::MixedDecoder> d_codes;
    bool d_warned = false;
};

template <class Api>
class fec_encoder final : public fec_definition<Api>
{
    using fec_definition<Api>::d_packets, fec_definition<Api>::d_bits,
        fec_definition<Api>::d_symbols;

public:
    explicit fec_encoder(const fec_code& code)
        : fec_definition<Api>("encoder", code, 1), d_filled(code.bits),
          d_rate(d_packets.sent(d_packets.filled(8)) / 8.0)
    {
    }

    // The Async Encoder sizes its buffer by this before any packet, so it starts as the most that
    // filling can make it: the rate of one byte.
    double rate() override { return d_rate; }
    int get_input_size() override { return d_bits; }
    int get_output_size() override { return d_symbols; }

    bool set_frame_size(unsigned int size) override
    {
        d_bits = size;
        d_filled = d_packets.filled(size);
        d_symbols = d_packets.sent(d_filled);
        if (size)
            d_rate = double(d_symbols) / size;
        return true;
    }

    void generic_work(FecInput in, void* out) override
    {
        std::vector<uint8_t> filled(d_filled);
        std::copy_n(static_cast<const uint8_t*>(in), d_bits, filled.begin());
        const uint8_t* x = filled.data();
        auto* v = static_cast<uint8_t*>(out);
        std::fill_n(v, d_symbols, 0);
        for (const auto& piece : this->cut(d_filled)) {
            if (piece.repeats) {
                for (size_t i = 0; i < piece.symbols; ++i)
                    v[i] = x[i % piece.bits] & 1;
            } else {
                this->code_for(piece.bits, piece.symbols).graph().encode(x, v, piece.frames);
            }
            x += piece.frames * piece.bits;
            v += piece.frames * piece.symbols;
        }
    }

private:
    size_t d_filled;
    double d_rate;
};

// Turns soft values of any scale into LLRs for Gaussian noise, by the M2M4 estimator.
//
// For y = +-a + noise of variance s, E[y^2] = a^2 + s and E[y^4] = a^4 + 6 a^2 s + 3 s^2, which
// gives a and s; the LLR is 2 a y / s. A short frame shows the SNR, a^2 / s, only roughly, and too
// low a guess costs far more than too high a one. So it counts as at least `least_snr`.
std::vector<float> to_llrs(const float* soft, size_t count, double least_snr)
{
    constexpr double most_snr = 20;
    double second = 0, fourth = 0, known = 0;
    for (size_t i = 0; i < count; ++i) {
        const double square = double(soft[i]) * soft[i];
        if (square > 0 && std::isfinite(square)) {
            second += square;
            fourth += square * square;
            ++known;
        }
    }
    std::vector<float> llr(soft, soft + count);
    if (known) {
        second /= known;
        const double signal = std::sqrt(std::max(2 * second * second - fourth / known, 0.0));
        const double seen = signal / std::max(second - signal, signal / most_snr);
        const double snr = std::max(seen, least_snr);
        const double gain = 2 * std::sqrt(snr * (1 + snr) / second);
        for (float& value : llr)
            value *= gain;
    }
    return llr;
}

template <class Api>
class fec_decoder final : public fec_definition<Api>
{
    using fec_definition<Api>::d_code, fec_definition<Api>::d_packets, fec_definition<Api>::d_bits,
        fec_definition<Api>::d_symbols;

public:
    fec_decoder(const fec_code& code, bool true_llrs, bool estimate, int max_iterations)
        : fec_definition<Api>("decoder", code, max_iterations), d_true_llrs(true_llrs),
          d_estimate(estimate), d_rate(double(d_bits) / d_symbols)
    {
        // gr-fec truncates its product with the rate, which therefore must not be rounded down.
        if (!d_packets.whole_rate() && std::fma(d_rate, d_symbols, -d_bits) < 0)
            d_rate = std::nextafter(d_rate, INFINITY);
        // The code starts to work about 1.5 times above Shannon's SNR.
        const double p = code.p, entropy = -p * std::log2(p) - (1 - p) * std::log2(1 - p);
        d_least_snr = 1.5 * (std::exp2(2 * std::min(d_rate * entropy, 1.0)) - 1);
    }

    double rate() override { return d_rate; }
    int get_input_size() override { return d_symbols; }
    int get_output_size() override { return d_bits; }
    float get_iterations() override { return d_iterations; }
    uint64_t frames() const override { return d_frames; }
    uint64_t failed_frames() const override { return d_failed_frames; }

    bool set_frame_size(unsigned int size) override
    {
        d_bits = d_packets.meant(size);
        d_symbols = d_packets.without_tail(d_bits);
        return true;
    }

    void generic_work(FecInput in, void* out) override
    {
        const auto* soft = static_cast<const float*>(in);
        auto* x = static_cast<uint8_t*>(out);
        d_iterations = 0;
        for (const auto& piece : this->cut(d_bits)) {
            const size_t symbols = piece.frames * piece.symbols;
            const auto llr = d_true_llrs ? std::vector<float>(soft, soft + symbols)
                                         : to_llrs(soft, symbols, d_least_snr);
            if (piece.repeats)
                add_repeats(llr, x, piece.bits);
            else
                count(this->code_for(piece.bits, piece.symbols)
                          .decode(llr.data(), {&d_code.p, 1, d_estimate}, x, piece.frames));
            soft += symbols;
            x += piece.frames * piece.bits;
        }
    }

private:
    void add_repeats(const std::vector<float>& llr, uint8_t* x, size_t bits) const
    {
        for (size_t bit = 0; bit < bits; ++bit) {
            double sum = std::log((1 - d_code.p) / d_code.p);
            for (size_t i = bit; i < llr.size(); i += bits)
                sum += std::isnan(llr[i]) ? 0 : llr[i];
            x[bit] = sum > 0;
        }
    }

    // gr-fec cannot mark a frame that failed, so the log has to say it: at the first, the tenth,
    // the hundredth and so on.
    void count(const std::vector<kernels::MixedReport>& reports)
    {
        const char* const needs =
            d_code.profile
                ? "The mixed code needs true LLRs, and data with as many zeros as p says. For "
                  "unbiased bits or raw symbols, as from BER Curve Gen., use the elastic code."
                : "The signal may be too weak for this rate, or the encoder may have other "
                  "bits, symbols or p. Unbiased data needs at least 1.1 symbols a bit.";
        for (const auto& report : reports) {
            ++d_frames;
            d_iterations = std::max(d_iterations, report.iterations);
            if (report.ok || ++d_failed_frames < d_next_warning)
                continue;
            d_next_warning *= 10;
            this->d_logger->warn(std::to_string(d_failed_frames) + " of " +
                                 std::to_string(d_frames) +
                                 " frames failed, and left as best guesses. " + needs +
                                 " failed_frames() counts them.");
        }
    }

    const bool d_true_llrs, d_estimate;
    double d_rate, d_least_snr;
    int d_iterations = 0; // The most that a frame of the last packet took.
    std::atomic<uint64_t> d_frames{0}, d_failed_frames{0};
    uint64_t d_next_warning = 1;
};

} // namespace

mixed_fec_encoder::sptr mixed_fec_encoder::make(double p, int frame_len, const std::string& profile)
{
    return std::make_shared<fec_encoder<mixed_fec_encoder>>(
        fec_code{frame_len, frame_len, p, profile});
}

mixed_fec_decoder::sptr mixed_fec_decoder::make(double p, int frame_len, const std::string& profile,
                                                bool estimate, int max_iterations)
{
    return std::make_shared<fec_decoder<mixed_fec_decoder>>(
        fec_code{frame_len, frame_len, p, profile}, true, estimate, max_iterations);
}

elastic_fec_encoder::sptr elastic_fec_encoder::make(int bits, int symbols, double p)
{
    return std::make_shared<fec_encoder<elastic_fec_encoder>>(fec_code{bits, symbols, p});
}

elastic_fec_decoder::sptr elastic_fec_decoder::make(int bits, int symbols, double p, bool true_llrs,
                                                    int max_iterations)
{
    return std::make_shared<fec_decoder<elastic_fec_decoder>>(fec_code{bits, symbols, p}, true_llrs,
                                                              false, max_iterations);
}

} // namespace gr::twofaced
