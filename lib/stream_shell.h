// Turns any coder into a stream block: delay, frames, tags, and the end of a finite stream.
#pragma once

#include "kernels/coder.h"
#include "kernels/packed.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/twofaced/coder_block.h>

#include <atomic>
#include <mutex>

namespace gr::twofaced {

// How a kind of block sits in a flowgraph.
struct wiring {
    explicit wiring(std::string name) : name(std::move(name)) {}

    std::string name;
    // Whether 2 is a valid input byte.
    bool erasures = false;
    // What a continuous stream starts with. It is as long as the coder's lookahead.
    std::vector<uint8_t> lead;
    // Items for each call that the buffers should allow, where larger calls are much faster.
    int batch = 1;
};

// Api is the block's public class. A subclass adds setters, which hold d_lock while they touch
// d_coder.
template <class Api, class Coder>
class stream_shell : public Api
{
    using Input = typename Coder::Input;
    using Output = typename Coder::Output;

public:
    stream_shell(Coder coder, wiring wires, const framing& words)
        : Api(wires.name, io_signature::make(1, 1, sizeof(Input)),
              io_signature::make(1, 1, sizeof(Output))),
          d_coder(std::move(coder)), d_wires(std::move(wires)), d_words(words),
          d_reset_key(words.reset_tag.empty() ? nullptr : pmt::intern(words.reset_tag))
    {
        if (words.frame_len < 0 || words.frame_len > (1 << 24))
            throw std::invalid_argument("frame_len must be from 0 to 16777216, got " +
                                        std::to_string(words.frame_len) + ".");
        if (words.frame_len)
            d_wires.lead.clear();
        this->set_tag_propagation_policy(block::TPP_DONT);
        stream_shell::stop();
        restart();
    }

    size_t delay() const override { return d_wires.lead.size(); }
    uint64_t bad_items() const override { return d_bad_items; }

    // GNU Radio sizes the buffers on both sides by the output multiple, before it calls start().
    // Lowering it then gives large buffers without having to wait until they fill.
    bool start() override
    {
        this->set_output_multiple(1);
        return true;
    }

    bool stop() override
    {
        this->set_output_multiple(d_wires.batch);
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = due() || (d_words.flush && this->detail()->input(0)->done()) ? 0 : 1;
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const std::lock_guard<std::mutex> hold(d_lock);
        const size_t room = noutput_items;
        const size_t count = due() < room ? std::min<size_t>(ninput_items[0], room) : 0;
        const uint64_t next_offset = this->nitems_written(0) + d_sink.queued();
        const uint64_t appended = d_sink.appended();

        d_sink.open(static_cast<Output*>(output_items[0]),
                    d_words.flush
                        ? room
                        : std::min<size_t>(room, d_sink.queued() + d_held + count - delay()));
        if (count) {
            feed(static_cast<const Input*>(input_items[0]), count, next_offset + d_held);
        } else if (d_words.flush && !d_ended && input_is_over()) {
            d_coder.finish(d_sink);
            d_ended = true;
        }
        const int produced = d_sink.close();
        d_held += count - (d_sink.appended() - appended);
        coded(next_offset, d_sink.appended() - appended);
        this->consume_each(count);

        if (d_ended && !produced) {
            restart();
            return block::WORK_DONE;
        }
        return produced;
    }

protected:
    // A hook for tags of the block's own: the coder has written `count` more items, which will
    // leave the block from this offset on. d_lock is held.
    virtual void coded(uint64_t /*offset*/, size_t /*count*/) {}

    Coder d_coder;
    mutable std::mutex d_lock;

private:
    // How many items may leave now. Only a flush takes the output ahead of the input.
    size_t due() const
    {
        return d_sink.queued() - (d_words.flush ? 0 : delay() - std::min<size_t>(d_held, delay()));
    }

    void restart()
    {
        std::copy(d_wires.lead.begin(), d_wires.lead.end(), d_sink.append(delay()));
        d_held = d_into_frame = 0;
        d_ended = false;
    }

    bool input_is_over()
    {
        const auto reader = this->detail()->input(0);
        const gr::thread::scoped_lock hold(*reader->mutex());
        return reader->done() && reader->items_available() == 0;
    }

    // Codes the next items of the input, the first of which will leave at `offset`.
    void feed(const Input* items, size_t count, uint64_t offset)
    {
        if constexpr (std::is_same_v<Input, uint8_t>)
            count_bad_items(items, count);
        size_t start = 0;
        for (const size_t reset : forward_tags(count, offset)) {
            push(items + start, reset - start);
            end_word();
            start = reset;
        }
        push(items + start, count - start);
    }

    // Codes items that hold no reset tag, and ends the word after each full frame.
    void push(const Input* items, size_t count)
    {
        const size_t frame_len = d_words.frame_len;
        while (frame_len && count >= frame_len - d_into_frame) {
            const size_t rest = frame_len - d_into_frame;
            d_coder.push(items, rest, d_sink);
            end_word();
            items += rest;
            count -= rest;
        }
        d_coder.push(items, count, d_sink);
        d_into_frame += count;
    }

    void end_word()
    {
        d_coder.finish(d_sink);
        d_into_frame = 0;
    }

    // Copies the tags of `count` input items to the output, and returns where the reset tags are.
    std::vector<size_t> forward_tags(size_t count, uint64_t offset)
    {
        const uint64_t first = this->nitems_read(0);
        std::vector<tag_t> tags;
        std::vector<size_t> resets;
        this->get_tags_in_range(tags, 0, first, first + count);
        for (const tag_t& tag : tags) {
            this->add_item_tag(0, tag.offset - first + offset, tag.key, tag.value, tag.srcid);
            if (tag.key == d_reset_key)
                resets.push_back(tag.offset - first);
        }
        std::sort(resets.begin(), resets.end());
        return resets;
    }

    void count_bad_items(const uint8_t* items, size_t count)
    {
        const int largest = d_wires.erasures ? 2 : 1;
        const size_t bad = ::twofaced::count_above(items, count, largest);
        if (bad && !d_bad_items)
            this->d_logger->warn(
                "got the byte " + std::to_string(*std::max_element(items, items + count)) +
                " on a port of unpacked bits (0 to " + std::to_string(largest) +
                "). If the data is packed, put blocks.unpack_k_bits_bb(8) before this block. "
                "bad_items() counts such bytes.");
        d_bad_items += bad;
    }

    wiring d_wires;
    const framing d_words;
    const pmt::pmt_t d_reset_key;
    ::twofaced::Sink<Output> d_sink;
    uint64_t d_held = 0;
    size_t d_into_frame = 0;
    bool d_ended = false;
    std::atomic<uint64_t> d_bad_items{0};
};

} // namespace gr::twofaced
