// The blocks of the paper's code: its own four, and the MAP and ML decoders.
#include <gnuradio/twofaced/map_decoder.h>
#include <gnuradio/twofaced/ml_decoder.h>
#include <gnuradio/twofaced/paper.h>

#include "kernels/bcjr.h"
#include "kernels/bsc.h"
#include "kernels/erasure.h"
#include "kernels/viterbi.h"
#include "stream_shell.h"

namespace gr::twofaced {
namespace {

// A decoder whose p may change while it runs.
template <class Api, class Coder, class Prior = double>
class prior_shell : public stream_shell<Api, Coder>
{
public:
    using prior_shell::stream_shell::stream_shell;

    double p() const override { return this->locked()->p(); }
    void set_p(Prior p) override { this->locked()->set_p(p); }
};

class bsc_shell : public prior_shell<bsc_decoder_bb, kernels::BscDecoder>
{
public:
    using prior_shell::prior_shell;

    double crossover() const override { return locked()->crossover(); }
    void set_crossover(double crossover) override { locked()->set_crossover(crossover); }
};

} // namespace

encoder_bb::sptr encoder_bb::make(int order, const std::vector<uint8_t>& word, const framing& words)
{
    return gnuradio::make_block_sptr<stream_shell<encoder_bb, kernels::Encoder>>(
        kernels::Encoder(kernels::start_word(order, word)), wiring("twofaced_encoder_bb"), words);
}

inverse_bb::sptr inverse_bb::make(int order, const std::vector<uint8_t>& word, const framing& words)
{
    return gnuradio::make_block_sptr<stream_shell<inverse_bb, kernels::Inverse>>(
        kernels::Inverse(kernels::start_word(order, word)), wiring("twofaced_inverse_bb"), words);
}

erasure_decoder_bb::sptr erasure_decoder_bb::make(int order, const std::vector<uint8_t>& word,
                                                  uint64_t seed, const framing& words)
{
    wiring wires("twofaced_erasure_decoder_bb");
    wires.erasures = true;
    wires.lead = kernels::start_word(order, word);
    return gnuradio::make_block_sptr<stream_shell<erasure_decoder_bb, kernels::ErasureDecoder>>(
        kernels::ErasureDecoder(wires.lead, seed), wires, words);
}

bsc_decoder_bb::sptr bsc_decoder_bb::make(int order, double p, double crossover,
                                          const std::vector<uint8_t>& word, const framing& words)
{
    wiring wires("twofaced_bsc_decoder_bb");
    wires.lead = kernels::start_word(order, word);
    return gnuradio::make_block_sptr<bsc_shell>(kernels::BscDecoder(wires.lead, p, crossover),
                                                wires, words);
}

template <class Out>
typename map_decoder<Out>::sptr map_decoder<Out>::make(int order, std::optional<double> p,
                                                       const std::vector<uint8_t>& word,
                                                       int overlap, const framing& words)
{
    constexpr double first_guess = 0.9;
    kernels::MapDecoder<Out> coder(kernels::start_word(order, word), p.value_or(first_guess),
                                   overlap, !p);
    wiring wires(std::is_same_v<Out, float> ? "twofaced_map_decoder_ff"
                                            : "twofaced_map_decoder_fb");
    wires.lead.resize(coder.lookahead());
    // Enough windows to fill the vector lanes several times.
    wires.batch = 1 << 16;
    using shell = prior_shell<map_decoder, decltype(coder), std::optional<double>>;
    return gnuradio::make_block_sptr<shell>(std::move(coder), wires, words);
}

template class map_decoder<uint8_t>;
template class map_decoder<float>;

ml_decoder_fb::sptr ml_decoder_fb::make(int order, double p, const std::vector<uint8_t>& word,
                                        const framing& words)
{
    kernels::ViterbiDecoder coder(kernels::start_word(order, word, kernels::kMaxViterbiOrder), p,
                                  !words.continuous());
    wiring wires("twofaced_ml_decoder_fb");
    wires.lead.resize(coder.lookahead());
    using shell = prior_shell<ml_decoder_fb, kernels::ViterbiDecoder>;
    return gnuradio::make_block_sptr<shell>(std::move(coder), wires, words);
}

} // namespace gr::twofaced
