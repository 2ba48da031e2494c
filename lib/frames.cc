// The blocks of the codes that work on whole frames: the mixed code and the elastic code.
#include <gnuradio/twofaced/elastic.h>
#include <gnuradio/twofaced/mixed.h>

#include "kernels/elastic_graph.h"
#include "kernels/mixed_decoder.h"
#include "stream_shell.h"

namespace gr::twofaced {
namespace {

wiring frame_wiring(const std::string& name, int takes, int sends, int threads)
{
    wiring wires("twofaced_" + name);
    wires.takes = takes;
    wires.sends = sends;
    // Frames differ in their iterations, so each thread needs several to keep the others busy.
    // Short frames share the vector lanes, and need many. Long ones do better within the cache.
    const int least = takes < 4096 ? 1 << 18 : 1 << 16;
    wires.batch = std::clamp(takes * std::min(4 * threads, 256), least, 1 << 24);
    return wires;
}

template <class Api>
std::shared_ptr<Api> make_frame_encoder(const std::string& family, const kernels::MixedGraph& graph,
                                        const framing& words)
{
    using Coder = kernels::FrameCoder<uint8_t>;
    const int bits = graph.frame_len(), symbols = graph.symbols();
    return gnuradio::make_block_sptr<stream_shell<Api, Coder>>(
        Coder([graph](auto... frames) { graph.encode(frames...); }, bits, symbols),
        frame_wiring(family + "_encoder_bb", bits, symbols, 1), words);
}

// Api derives from frame_decoder_block. The tags' keys begin with the family's name.
template <class Api>
class frame_decoder_shell : public stream_shell<Api, kernels::FrameCoder<float>>
{
public:
    frame_decoder_shell(const std::string& family, const kernels::MixedGraph& graph, double p,
                        int max_iterations, int threads, const framing& words)
        : frame_decoder_shell::stream_shell(
              {[this](auto... frames) { decode(frames...); }, graph.symbols(), graph.frame_len()},
              frame_wiring(family + "_decoder_fb", graph.symbols(), graph.frame_len(),
                           std::clamp(threads, 1, 256)),
              words),
          d_p(p), d_decoder(graph, max_iterations, threads), d_ok_key(pmt::intern(family + "_ok")),
          d_iterations_key(pmt::intern(family + "_iterations")), d_prior{p}
    {
    }

    double p() const override { return d_p; }
    size_t frame_len() const override { return d_decoder.graph().frame_len(); }
    uint64_t frames() const override { return d_frames; }
    uint64_t failed_frames() const override { return d_failed_frames; }

    void set_prior(const std::vector<double>& prior, bool estimate) override
    {
        d_decoder.check({prior.data(), prior.size(), estimate}, 1);
        const std::lock_guard<std::mutex> hold(this->d_lock);
        d_prior = prior;
        d_estimate = estimate;
    }

private:
    void decode(const float* llr, uint8_t* x, size_t frames)
    {
        const kernels::MixedPrior prior{d_prior.data(), d_prior.size(), d_estimate};
        for (const auto& report : d_decoder.decode(llr, prior, x, frames))
            d_untagged.push_back(report);
    }

    void coded(uint64_t offset, size_t) override
    {
        for (const auto& report : d_untagged) {
            this->add_item_tag(0, offset, d_ok_key, pmt::from_bool(report.ok));
            this->add_item_tag(0, offset, d_iterations_key, pmt::from_long(report.iterations));
            offset += frame_len();
            ++d_frames;
            d_failed_frames += !report.ok;
        }
        d_untagged.clear();
    }

    const double d_p;
    const kernels::MixedDecoder d_decoder;
    const pmt::pmt_t d_ok_key, d_iterations_key;
    std::vector<double> d_prior;
    bool d_estimate = false;
    std::vector<kernels::MixedReport> d_untagged;
    std::atomic<uint64_t> d_frames{0}, d_failed_frames{0};
};

} // namespace

mixed_encoder_bb::sptr mixed_encoder_bb::make(double p, int frame_len, const std::string& profile,
                                              bool flush)
{
    return make_frame_encoder<mixed_encoder_bb>("mixed", {p, frame_len, profile}, {0, "", flush});
}

mixed_decoder_fb::sptr mixed_decoder_fb::make(double p, int frame_len, const std::string& profile,
                                              int max_iterations, int threads, bool flush)
{
    return gnuradio::make_block_sptr<frame_decoder_shell<mixed_decoder_fb>>(
        "mixed", kernels::MixedGraph(p, frame_len, profile), p, max_iterations, threads,
        framing{0, "", flush});
}

elastic_encoder_bb::sptr elastic_encoder_bb::make(int bits, int symbols, double p,
                                                  const framing& words)
{
    return make_frame_encoder<elastic_encoder_bb>("elastic",
                                                  kernels::elastic_graph(bits, symbols, p), words);
}

elastic_decoder_fb::sptr elastic_decoder_fb::make(int bits, int symbols, double p,
                                                  int max_iterations, int threads,
                                                  const framing& words)
{
    return gnuradio::make_block_sptr<frame_decoder_shell<elastic_decoder_fb>>(
        "elastic", kernels::elastic_graph(bits, symbols, p), p, max_iterations, threads, words);
}

} // namespace gr::twofaced
