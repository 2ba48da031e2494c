// Turns any coder into a stream block: delay, frames, packets, tags, a change of rate, and the end
// of a finite stream.
#pragma once

#include "kernels/checks.h"
#include "kernels/packed.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/twofaced/coder_block.h>

#include <atomic>
#include <mutex>
#include <utility>

namespace gr::twofaced {
namespace kernels = ::twofaced;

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
    // The coder sends `sends` items for each `takes` of a word, and for a shorter rest.
    uint64_t takes = 1, sends = 1;

    // The length of the output for a word of `count` items.
    uint64_t output_for(uint64_t count) const { return (count + takes - 1) / takes * sends; }

    // Where in a word's output the tags of this item of the word belong.
    uint64_t place_of(uint64_t item) const
    {
        return item / takes * sends + item % takes * sends / takes;
    }
};

// Api is the block's public class. A subclass adds setters, which reach the coder by locked().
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
          d_reset_key(key_of(words.reset_tag)), d_length_key(key_of(words.length_tag))
    {
        kernels::check_int("frame_len", words.frame_len, 0, 1 << 24);
        if (words.frame_len && d_length_key)
            kernels::refuse("Give frame_len or length_tag, not both: each says where words end.");
        if (!words.continuous())
            d_wires.lead.clear();
        this->set_tag_propagation_policy(block::TPP_DONT);
        this->set_relative_rate(d_wires.sends, d_wires.takes);
        if (d_wires.batch > 1)
            this->set_min_output_buffer(0, full_size());
        restart();
    }

    size_t delay() const override { return d_wires.lead.size(); }
    uint64_t bad_items() const override { return d_bad_items; }

    // GNU Radio calls this just before it sizes the input buffer by the relative rate, so until
    // start() the block poses as a decimator, unless the user has capped its output. An output
    // multiple would do as well, but no graph starts with one above the cap.
    bool check_topology(int, int) override
    {
        if (this->max_output_buffer(0) <= 0)
            this->set_relative_rate(1, d_wires.batch);
        return true;
    }

    bool start() override
    {
        this->set_relative_rate(d_wires.sends, d_wires.takes);
        // A run may stop before the last stream's tail has left. That is no part of a new stream.
        if (d_ended && !input_is_over())
            restart();
        return true;
    }

    bool stop() override
    {
        // GNU Radio leaves the size that it gave as a cap, which would shrink the next run's
        // buffer.
        if (d_wires.batch > 1 && this->max_output_buffer(0) >= full_size())
            this->set_max_output_buffer(-1);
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
        const uint64_t room = noutput_items, made = d_sink.appended();
        // About as many items as fill the room, so that few wait inside the block.
        const uint64_t wanted = std::max(room * d_wires.takes / d_wires.sends, d_wires.takes);
        const size_t count = due() < room ? std::min<uint64_t>(ninput_items[0], wanted) : 0;

        d_taken += count;
        d_sink.open(static_cast<Output*>(output_items[0]), std::min(room, allowed()));
        if (count) {
            feed(static_cast<const Input*>(input_items[0]), count);
        } else if (d_words.flush && !d_ended && input_is_over()) {
            end_word();
            d_ended = true;
        }
        const int produced = d_sink.close();
        coded(offset_of(made), d_sink.appended() - made);
        d_sent += produced;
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

    // A pointer to the coder that holds d_lock while it lives.
    struct locked_coder {
        std::lock_guard<std::mutex> hold;
        Coder* coder;
        Coder* operator->() const { return coder; }
    };
    locked_coder locked() const { return {std::lock_guard(d_lock), &d_coder}; }

    mutable std::mutex d_lock;

private:
    static constexpr uint64_t kLongestPacket = uint64_t(1) << 40;

    static pmt::pmt_t key_of(const std::string& name)
    {
        return name.empty() ? nullptr : pmt::intern(name);
    }

    long full_size() const
    {
        return 2 * std::max<long>(d_wires.batch, d_wires.output_for(d_wires.batch));
    }

    // How many items could leave now. Only a flush takes the output ahead of the input.
    uint64_t allowed() const
    {
        return d_words.flush || !delay() ? UINT64_MAX : d_wires.output_for(d_taken) - d_sent;
    }

    uint64_t due() const { return std::min<uint64_t>(d_sink.queued(), allowed()); }

    // GNU Radio's offset for an item of the stream's output.
    uint64_t offset_of(uint64_t place) { return this->nitems_written(0) + place - d_sent; }

    void restart()
    {
        d_sink = {};
        std::copy(d_wires.lead.begin(), d_wires.lead.end(), d_sink.append(delay()));
        d_taken = d_sent = d_into_word = d_packet_left = 0;
        d_word_start = delay();
        d_ended = false;
    }

    bool input_is_over()
    {
        const auto reader = this->detail()->input(0);
        const gr::thread::scoped_lock hold(*reader->mutex());
        return reader->done() && reader->items_available() == 0;
    }

    // Codes the next items of the input, word by word, and moves their tags.
    void feed(const Input* items, size_t count)
    {
        if constexpr (std::is_same_v<Input, uint8_t>)
            count_bad_items(items, count);
        const uint64_t first = this->nitems_read(0), end = first + count;
        std::vector<tag_t> tags;
        this->get_tags_in_range(tags, 0, first, end);
        std::stable_sort(tags.begin(), tags.end(),
                         [](const tag_t& a, const tag_t& b) { return a.offset < b.offset; });
        const auto starts_word = [this](const tag_t& tag) {
            return tag.key == d_reset_key || tag.key == d_length_key;
        };
        auto unmoved = tags.begin(), start = std::find_if(tags.begin(), tags.end(), starts_word);
        for (uint64_t at = first, stop; at < end; at = stop) {
            while (start != tags.end() && start->offset == at) {
                end_word();
                if (start->key == d_length_key)
                    start->value = open_packet(start->value);
                start = std::find_if(start + 1, tags.end(), starts_word);
            }
            const uint64_t left =
                d_words.frame_len ? d_words.frame_len - d_into_word : d_packet_left;
            stop = std::min(start == tags.end() ? end : start->offset, left ? at + left : end);
            for (; unmoved != tags.end() && unmoved->offset < stop; ++unmoved) {
                const uint64_t place = d_wires.place_of(d_into_word + unmoved->offset - at);
                this->add_item_tag(0, offset_of(d_word_start + place), unmoved->key, unmoved->value,
                                   unmoved->srcid);
            }
            d_coder.push(items + (at - first), stop - at, d_sink);
            d_into_word += stop - at;
            d_packet_left -= std::min(d_packet_left, stop - at);
            if (stop - at == left)
                end_word();
        }
    }

    // Takes the value of a length tag, and returns its value on the output.
    pmt::pmt_t open_packet(const pmt::pmt_t& value)
    {
        const uint64_t length = pmt::is_integer(value)  ? pmt::to_long(value)
                                : pmt::is_uint64(value) ? pmt::to_uint64(value)
                                                        : 0;
        d_packet_left = length <= kLongestPacket ? length : 0;
        if (d_packet_left)
            return pmt::from_long(d_wires.output_for(length));
        if (!std::exchange(d_warned, true))
            this->d_logger->warn("got the length tag " + pmt::write_string(value) +
                                 ", which is no number of items. Such a packet lasts until the "
                                 "next tag.");
        return value;
    }

    void end_word()
    {
        if (d_into_word)
            d_coder.finish(d_sink);
        d_word_start = d_sink.appended();
        d_into_word = 0;
    }

    void count_bad_items(const uint8_t* items, size_t count)
    {
        const int largest = d_wires.erasures ? 2 : 1;
        const size_t bad = kernels::count_above(items, count, largest);
        if (bad && !d_bad_items)
            this->d_logger->warn(
                "got the byte " + std::to_string(*std::max_element(items, items + count)) +
                " on a port of unpacked bits (0 to " + std::to_string(largest) +
                "). If the data is packed, put blocks.unpack_k_bits_bb(8) before this block. "
                "bad_items() counts such bytes.");
        d_bad_items += bad;
    }

    mutable Coder d_coder;
    wiring d_wires;
    const framing d_words;
    const pmt::pmt_t d_reset_key, d_length_key;
    kernels::Sink<Output> d_sink;
    // Items since the stream began. GNU Radio's own counts start again at each unlock().
    uint64_t d_taken = 0, d_sent = 0, d_word_start = 0;
    uint64_t d_into_word = 0, d_packet_left = 0;
    bool d_ended = false, d_warned = false;
    std::atomic<uint64_t> d_bad_items{0};
};

} // namespace gr::twofaced
