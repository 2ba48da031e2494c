#include <gnuradio/twofaced/map_decoder.h>

#include "kernels/bcjr.h"
#include "kernels/checks.h"
#include "stream_shell.h"

namespace gr::twofaced {
namespace {

template <class Out>
class map_shell : public stream_shell<map_decoder<Out>, ::twofaced::MapDecoder<Out>>
{
public:
    using map_shell::stream_shell::stream_shell;

    double p() const override
    {
        const std::lock_guard<std::mutex> hold(this->d_lock);
        return this->d_coder.p();
    }

    void set_p(std::optional<double> p) override
    {
        const std::lock_guard<std::mutex> hold(this->d_lock);
        if (p)
            this->d_coder.set_p(*p);
        this->d_coder.set_estimate(!p);
    }
};

} // namespace

template <class Out>
typename map_decoder<Out>::sptr map_decoder<Out>::make(int order, std::optional<double> p,
                                                       const std::vector<uint8_t>& word,
                                                       int overlap, const framing& words)
{
    constexpr double first_guess = 0.9;
    ::twofaced::MapDecoder<Out> coder(::twofaced::start_word(order, word), p.value_or(first_guess),
                                      overlap, !p);
    wiring wires(std::is_same_v<Out, float> ? "twofaced_map_decoder_ff"
                                            : "twofaced_map_decoder_fb");
    wires.lead.resize(coder.lookahead());
    // Enough windows to fill the vector lanes several times.
    wires.batch = 1 << 16;
    return gnuradio::make_block_sptr<map_shell<Out>>(std::move(coder), wires, words);
}

template class map_decoder<uint8_t>;
template class map_decoder<float>;

} // namespace gr::twofaced
