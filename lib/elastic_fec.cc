#include <gnuradio/twofaced/elastic_fec.h>

#include "elastic_packets.h"
#include "fec_shell.h"

#include <cmath>
#include <map>

namespace gr::twofaced {
namespace {

// What the encoder and the decoder share. Until gr-fec sets a size, they code a stream's frames.
template <class Api>
class elastic_definition : public Api
{
public:
    elastic_definition(const std::string& name, int bits, int symbols, double p, int max_iterations)
        : Api(name), d_p(p), d_packets(bits, symbols), d_bits(bits), d_symbols(symbols),
          d_max_iterations(max_iterations)
    {
        code_for(bits, symbols);
        if (4 * symbols < bits)
            kernels::refuse("symbols must be at least a quarter of the bits, got ", symbols,
                            ". Add one.");
    }

protected:
    // Links send packets of few lengths, so the last few codes are kept.
    const kernels::MixedDecoder& code_for(int bits, int symbols)
    {
        constexpr size_t most_kept = 16;
        if (const auto kept = d_codes.find({bits, symbols}); kept != d_codes.end())
            return kept->second;
        if (d_codes.size() == most_kept)
            d_codes.clear();
        return d_codes
            .try_emplace({bits, symbols}, kernels::elastic_graph(bits, symbols, d_p),
                         d_max_iterations)
            .first->second;
    }

    const double d_p;
    const elastic_packets d_packets;
    // The sizes that gr-fec is told.
    int d_bits, d_symbols;

private:
    const int d_max_iterations;
    std::map<std::pair<int, int>, kernels::MixedDecoder> d_codes;
};

class elastic_encoder final : public elastic_definition<elastic_fec_encoder>
{
public:
    elastic_encoder(int bits, int symbols, double p)
        : elastic_definition("twofaced_elastic_fec_encoder", bits, symbols, p, 1), d_filled(bits),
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
        std::vector<uint8_t> x(d_filled);
        std::copy_n(static_cast<const uint8_t*>(in), d_bits, x.begin());
        auto* const v = static_cast<uint8_t*>(out);
        std::fill_n(v, d_symbols, 0);
        for (const auto& frame : d_packets.frames(d_filled)) {
            if (frame.repeats()) {
                for (size_t i = 0; i < frame.symbols; ++i)
                    v[i] = x[i % frame.bits] & 1;
            } else {
                const auto& graph = code_for(frame.bits, frame.symbols).graph();
                graph.encode(&x[frame.first_bit], v + frame.first_symbol, 1);
            }
        }
    }

private:
    size_t d_filled;
    double d_rate;
};

// Turns soft values of any scale into LLRs for Gaussian noise.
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

class elastic_decoder final : public counting_decoder<elastic_definition<elastic_fec_decoder>>
{
public:
    elastic_decoder(int bits, int symbols, double p, bool true_llrs, int max_iterations)
        : counting_decoder("twofaced_elastic_fec_decoder", bits, symbols, p, max_iterations),
          d_true_llrs(true_llrs), d_rate(double(bits) / symbols)
    {
        // gr-fec truncates its product with the rate, which therefore must not be rounded down.
        if (!d_packets.whole_rate() && std::fma(d_rate, symbols, -bits) < 0)
            d_rate = std::nextafter(d_rate, INFINITY);
        // The code starts to work about 1.5 times above Shannon's SNR.
        const double entropy = -p * std::log2(p) - (1 - p) * std::log2(1 - p);
        d_least_snr = 1.5 * (std::exp2(2 * std::min(d_rate * entropy, 1.0)) - 1);
    }

    double rate() override { return d_rate; }
    int get_input_size() override { return d_symbols; }
    int get_output_size() override { return d_bits; }

    bool set_frame_size(unsigned int size) override
    {
        d_bits = d_packets.meant(size);
        d_symbols = d_packets.without_tail(d_bits);
        return true;
    }

    void generic_work(FecInput in, void* out) override
    {
        auto* const x = static_cast<uint8_t*>(out);
        d_iterations = 0;
        for (const auto& frame : d_packets.frames(d_bits)) {
            const float* const soft = static_cast<const float*>(in) + frame.first_symbol;
            const auto llr = d_true_llrs ? std::vector<float>(soft, soft + frame.symbols)
                                         : to_llrs(soft, frame.symbols, d_least_snr);
            if (frame.repeats())
                add_repeats(llr, x, frame.bits);
            else
                count(code_for(frame.bits, frame.symbols)
                          .decode(llr.data(), {&d_p}, x + frame.first_bit, 1),
                      "The signal may be too weak for this rate, or the encoder may have other "
                      "bits, symbols or p. Unbiased data needs at least 1.1 symbols a bit.");
        }
    }

private:
    void add_repeats(const std::vector<float>& llr, uint8_t* x, size_t bits) const
    {
        for (size_t bit = 0; bit < bits; ++bit) {
            double sum = std::log((1 - d_p) / d_p);
            for (size_t i = bit; i < llr.size(); i += bits)
                sum += std::isnan(llr[i]) ? 0 : llr[i];
            x[bit] = sum > 0;
        }
    }

    const bool d_true_llrs;
    double d_rate, d_least_snr;
};

} // namespace

elastic_fec_encoder::sptr elastic_fec_encoder::make(int bits, int symbols, double p)
{
    return std::make_shared<elastic_encoder>(bits, symbols, p);
}

elastic_fec_decoder::sptr elastic_fec_decoder::make(int bits, int symbols, double p, bool true_llrs,
                                                    int max_iterations)
{
    return std::make_shared<elastic_decoder>(bits, symbols, p, true_llrs, max_iterations);
}

} // namespace gr::twofaced
