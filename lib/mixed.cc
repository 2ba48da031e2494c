#include <gnuradio/twofaced/mixed.h>

#include "kernels/mixed_decoder.h"
#include "kernels/mixed_stream.h"
#include "stream_shell.h"

namespace gr::twofaced {
namespace kernels = ::twofaced;
namespace {

wiring mixed_wiring(const std::string& name, int frame_len, int threads)
{
    wiring wires(name);
    // Frames differ in their iterations, so each thread needs several to keep the others busy.
    wires.batch = std::max(1 << 16, frame_len * std::min(4 * threads, 256));
    return wires;
}

class mixed_decoder_shell : public stream_shell<mixed_decoder_fb, kernels::FrameCoder<float>>
{
public:
    mixed_decoder_shell(double p, kernels::MixedDecoder decoder, const wiring& wires, bool flush)
        : stream_shell({[this](auto... frames) { decode(frames...); }, decoder.graph().frame_len()},
                       wires, {0, "", flush}),
          d_p(p), d_decoder(std::move(decoder)), d_prior{p}
    {
    }

    double p() const override { return d_p; }
    size_t frame_len() const override { return d_decoder.graph().frame_len(); }
    uint64_t frames() const override { return d_frames; }
    uint64_t failed_frames() const override { return d_failed_frames; }

    void set_prior(const std::vector<double>& prior, bool estimate) override
    {
        d_decoder.check({prior.data(), prior.size(), estimate}, 1);
        const std::lock_guard<std::mutex> hold(d_lock);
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
            add_item_tag(0, offset, pmt::intern("mixed_ok"), pmt::from_bool(report.ok));
            add_item_tag(0, offset, pmt::intern("mixed_iterations"),
                         pmt::from_long(report.iterations));
            offset += frame_len();
            ++d_frames;
            d_failed_frames += !report.ok;
        }
        d_untagged.clear();
    }

    const double d_p;
    const kernels::MixedDecoder d_decoder;
    std::vector<double> d_prior;
    bool d_estimate = false;
    std::vector<kernels::MixedReport> d_untagged;
    std::atomic<uint64_t> d_frames{0}, d_failed_frames{0};
};

} // namespace

mixed_encoder_bb::sptr mixed_encoder_bb::make(double p, int frame_len, const std::string& profile,
                                              bool flush)
{
    using Coder = kernels::FrameCoder<uint8_t>;
    const kernels::MixedGraph graph(p, frame_len, profile);
    return gnuradio::make_block_sptr<stream_shell<mixed_encoder_bb, Coder>>(
        Coder([graph](auto... frames) { graph.encode(frames...); }, frame_len),
        mixed_wiring("twofaced_mixed_encoder_bb", frame_len, 1), framing{0, "", flush});
}

mixed_decoder_fb::sptr mixed_decoder_fb::make(double p, int frame_len, const std::string& profile,
                                              int max_iterations, int threads, bool flush)
{
    const kernels::MixedDecoder decoder({p, frame_len, profile}, max_iterations, threads);
    return gnuradio::make_block_sptr<mixed_decoder_shell>(
        p, decoder, mixed_wiring("twofaced_mixed_decoder_fb", frame_len, threads), flush);
}

} // namespace gr::twofaced
