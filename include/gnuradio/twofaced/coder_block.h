#pragma once

#include <gnuradio/block.h>
#include <gnuradio/twofaced/api.h>

#include <cstdint>
#include <string>
#include <vector>

namespace gr::twofaced {

//! Where words end. By default the whole stream is one word.
struct framing {
    //! If not 0, each frame of this many items is a word of its own, and there is no delay.
    int frame_len = 0;
    //! If not empty, the key of a tag that starts a new word, and frame, at its item.
    std::string reset_tag;
    //! At the end of a finite stream, also send the last delay() items or the partial frame.
    bool flush = false;
    //! If not empty, the key of a tagged stream's length tag, in place of frame_len. Each packet is
    //! then a word of its own, and there is no delay.
    std::string length_tag{};

    //! Whether the end of a word is not known beforehand, so that the output has to lag.
    bool continuous() const { return !frame_len && length_tag.empty(); }
};

//! What all coding blocks share. Tags stay on their items, or as far into their frames.
class TWOFACED_API coder_block : public gr::block
{
public:
    //! The number of items by which the output lags the input.
    virtual size_t delay() const = 0;

    //! How many input bytes so far were not valid for this port.
    virtual uint64_t bad_items() const = 0;

protected:
    using gr::block::block;
};

//! What the decoders of the mixed and the elastic code share.
class TWOFACED_API frame_decoder_block : public coder_block
{
public:
    virtual double p() const = 0;
    //! The bits that leave for each frame.
    virtual size_t frame_len() const = 0;

    /*!
     * Replaces p as the prior with one probability of a 0, or one for each position in a frame.
     * With \p estimate, the one probability is the first guess of an estimate in each frame.
     */
    virtual void set_prior(const std::vector<double>& prior, bool estimate = false) = 0;

    virtual uint64_t frames() const = 0;
    virtual uint64_t failed_frames() const = 0;

protected:
    using coder_block::coder_block;
};

} // namespace gr::twofaced
