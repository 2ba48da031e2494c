#include <gnuradio/twofaced/ml_decoder.h>

#include "kernels/checks.h"
#include "kernels/viterbi.h"
#include "stream_shell.h"

namespace gr::twofaced {
namespace {

class ml_shell : public stream_shell<ml_decoder_fb, ::twofaced::ViterbiDecoder>
{
public:
    using stream_shell::stream_shell;

    double p() const override
    {
        const std::lock_guard<std::mutex> hold(d_lock);
        return d_coder.p();
    }

    void set_p(double p) override
    {
        const std::lock_guard<std::mutex> hold(d_lock);
        d_coder.set_p(p);
    }
};

} // namespace

ml_decoder_fb::sptr ml_decoder_fb::make(int order, double p, const std::vector<uint8_t>& word,
                                        const framing& words)
{
    ::twofaced::ViterbiDecoder coder(
        ::twofaced::start_word(order, word, ::twofaced::kMaxViterbiOrder), p, !words.continuous());
    wiring wires("twofaced_ml_decoder_fb");
    wires.lead.resize(coder.lookahead());
    return gnuradio::make_block_sptr<ml_shell>(std::move(coder), wires, words);
}

} // namespace gr::twofaced
