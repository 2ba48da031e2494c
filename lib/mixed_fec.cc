#include <gnuradio/twofaced/mixed_fec.h>

#include "fec_shell.h"

#include <cmath>
#include <utility>

namespace gr::twofaced {
namespace {

// The graphs for frame_len and each shorter length.
std::vector<kernels::MixedGraph> packet_graphs(double p, int frame_len, const std::string& profile)
{
    std::vector<kernels::MixedGraph> graphs{{p, frame_len, profile}};
    while ((frame_len /= 4) >= kernels::MixedGraph::kShortest)
        graphs.emplace_back(p, frame_len, profile);
    return graphs;
}

// What the encoder and the decoder share. A packet is never padded, since gr-fec sizes its buffers
// by the rate and would be overrun.
template <class Api>
class fec_definition : public Api
{
public:
    fec_definition(const std::string& name, int frame_len) : Api(name), d_size(frame_len) {}

    double rate() override { return 1; }
    int get_input_size() override { return d_size; }
    int get_output_size() override { return d_size; }

    bool set_frame_size(unsigned int size) override
    {
        d_size = size;
        return true;
    }

protected:
    // Returns the size of the packet, and warns once if frames cannot fill it.
    size_t packet_size()
    {
        const int rest = d_size % kernels::MixedGraph::kShortest;
        if (rest && !std::exchange(d_warned, true))
            this->d_logger->warn("got a packet of " + std::to_string(d_size) +
                                 " bits, whose last " + std::to_string(rest) +
                                 " go uncoded. Pad packets with zeros to a multiple of 1024 bits.");
        return d_size;
    }

private:
    int d_size;
    bool d_warned = false;
};

class fec_encoder final : public fec_definition<mixed_fec_encoder>
{
public:
    fec_encoder(double p, int frame_len, const std::string& profile)
        : fec_definition("twofaced_mixed_fec_encoder", frame_len),
          d_graphs(packet_graphs(p, frame_len, profile))
    {
    }

    void generic_work(FecInput in, void* out) override
    {
        const auto* const x = static_cast<const uint8_t*>(in);
        auto* const v = static_cast<uint8_t*>(out);
        const size_t size = packet_size();
        size_t done = 0;
        for (const auto& graph : d_graphs) {
            const size_t frames = (size - done) / graph.frame_len();
            graph.encode(x + done, v + done, frames);
            done += frames * graph.frame_len();
        }
        std::copy(x + done, x + size, v + done);
    }

private:
    const std::vector<kernels::MixedGraph> d_graphs;
};

class fec_decoder final : public counting_decoder<fec_definition<mixed_fec_decoder>>
{
public:
    fec_decoder(double p, int frame_len, const std::string& profile, bool estimate,
                int max_iterations)
        : counting_decoder("twofaced_mixed_fec_decoder", frame_len), d_p(p), d_estimate(estimate)
    {
        for (const auto& graph : packet_graphs(p, frame_len, profile))
            d_decoders.emplace_back(graph, max_iterations);
    }

    void generic_work(FecInput in, void* out) override
    {
        const auto* const llr = static_cast<const float*>(in);
        auto* const x = static_cast<uint8_t*>(out);
        const size_t size = packet_size();
        size_t done = 0;
        d_iterations = 0;
        for (const auto& decoder : d_decoders) {
            const size_t frames = (size - done) / decoder.graph().frame_len();
            count(decoder.decode(llr + done, {&d_p, 1, d_estimate}, x + done, frames),
                  "The mixed code needs true LLRs, and data with as many zeros as p says. For "
                  "unbiased bits or raw symbols, as from BER Curve Gen., use the elastic code.");
            done += frames * decoder.graph().frame_len();
        }
        const double threshold = std::log(d_p / (1 - d_p));
        std::transform(llr + done, llr + size, x + done,
                       [threshold](float value) { return value > threshold; });
    }

private:
    const double d_p;
    const bool d_estimate;
    std::vector<kernels::MixedDecoder> d_decoders;
};

} // namespace

mixed_fec_encoder::sptr mixed_fec_encoder::make(double p, int frame_len, const std::string& profile)
{
    return std::make_shared<fec_encoder>(p, frame_len, profile);
}

mixed_fec_decoder::sptr mixed_fec_decoder::make(double p, int frame_len, const std::string& profile,
                                                bool estimate, int max_iterations)
{
    return std::make_shared<fec_decoder>(p, frame_len, profile, estimate, max_iterations);
}

} // namespace gr::twofaced
