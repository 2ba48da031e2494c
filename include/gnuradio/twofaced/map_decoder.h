#pragma once

#include <gnuradio/twofaced/coder_block.h>

#include <optional>
#include <vector>

namespace gr::twofaced {

/*!
 * Turns the LLRs of v, where positive means 1, into the likeliest bits of x, or their posterior
 * LLRs. It takes the place of a decoder and the inverse. On a continuous stream it sends delay()
 * zeros first.
 */
template <class Out>
class TWOFACED_API map_decoder : public coder_block
{
public:
    using sptr = std::shared_ptr<map_decoder>;

    /*!
     * \param order from 1 to 10
     * \param p the probability of a 0 in x, or std::nullopt to estimate it from the stream
     * \param word the start word, oldest bit first, or empty for zeros
     * \param overlap the context on each side of a window, or 0 for max(128, 32 * order)
     */
    static sptr make(int order, std::optional<double> p, const std::vector<uint8_t>& word = {},
                     int overlap = 0, const framing& words = {});

    //! The p in use, given or estimated.
    virtual double p() const = 0;
    virtual void set_p(std::optional<double> p) = 0;

protected:
    using coder_block::coder_block;
};

using map_decoder_fb = map_decoder<uint8_t>;
using map_decoder_ff = map_decoder<float>;

} // namespace gr::twofaced
