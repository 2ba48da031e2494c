// Biased bits over a binary symmetric channel, uncoded and with the MAP decoder, with no Python.
#include <gnuradio/blocks/add_const_ff.h>
#include <gnuradio/blocks/char_to_float.h>
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/blocks/xor_blk.h>
#include <gnuradio/top_block.h>
#include <gnuradio/twofaced/map_decoder.h>
#include <gnuradio/twofaced/paper.h>

#include <cmath>
#include <iostream>
#include <random>

int main()
{
    constexpr int order = 4;
    constexpr double p = 0.95, crossover = 0.02;
    std::mt19937 random(1);
    std::vector<uint8_t> sent(200000), flips(sent.size());
    for (size_t i = 0; i < sent.size(); ++i) {
        sent[i] = std::bernoulli_distribution(1 - p)(random);
        flips[i] = std::bernoulli_distribution(crossover)(random);
    }

    gr::twofaced::framing whole;
    whole.flush = true;
    const float trust = std::log((1 - crossover) / crossover);
    const auto channel = gr::blocks::xor_bb::make();
    const auto decoder = gr::twofaced::map_decoder_fb::make(order, p, {}, 0, whole);
    const auto sink = gr::blocks::vector_sink_b::make();
    const std::vector<gr::basic_block_sptr> chain = {
        gr::blocks::vector_source_b::make(sent),
        gr::twofaced::encoder_bb::make(order),
        channel,
        gr::blocks::char_to_float::make(1, 1 / (2 * trust)),
        gr::blocks::add_const_ff::make(-trust),
        decoder,
        sink,
    };
    const auto graph = gr::make_top_block("bsc");
    for (size_t i = 1; i < chain.size(); ++i)
        graph->connect(chain[i - 1], 0, chain[i], 0);
    graph->connect(gr::blocks::vector_source_b::make(flips), 0, channel, 1);
    graph->run();

    const std::vector<uint8_t> decoded = sink->data();
    double uncoded = 0, coded = 0;
    for (size_t i = 0; i < sent.size(); ++i) {
        uncoded += flips[i];
        coded += decoded.at(decoder->delay() + i) != sent[i];
    }
    std::cout << "BER uncoded " << uncoded / sent.size() << ", MAP " << coded / sent.size() << "\n";
    return coded < uncoded / 2 ? 0 : 1;
}
