#include <gnuradio/twofaced/paper.h>

#include "kernels/bsc.h"
#include "kernels/checks.h"
#include "kernels/erasure.h"
#include "stream_shell.h"

namespace gr::twofaced {
namespace kernels = ::twofaced;
namespace {

class bsc_shell : public stream_shell<bsc_decoder_bb, kernels::BscDecoder>
{
public:
    using stream_shell::stream_shell;

    double p() const override
    {
        const std::lock_guard<std::mutex> hold(d_lock);
        return d_coder.p();
    }

    double crossover() const override
    {
        const std::lock_guard<std::mutex> hold(d_lock);
        return d_coder.crossover();
    }

    void set_p(double p) override
    {
        const std::lock_guard<std::mutex> hold(d_lock);
        d_coder.tune(p, d_coder.crossover());
    }

    void set_crossover(double crossover) override
    {
        const std::lock_guard<std::mutex> hold(d_lock);
        d_coder.tune(d_coder.p(), crossover);
    }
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

} // namespace gr::twofaced
