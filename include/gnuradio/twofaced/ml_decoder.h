#pragma once

#include <gnuradio/twofaced/coder_block.h>

#include <vector>

namespace gr::twofaced {

/*!
 * Turns the LLRs of v, where positive means 1, into the likeliest sequence x. It takes the place of
 * a decoder and the inverse. On a continuous stream it sends delay() zeros first.
 */
class TWOFACED_API ml_decoder_fb : public coder_block
{
public:
    using sptr = std::shared_ptr<ml_decoder_fb>;

    /*!
     * \param order from 1 to 8; the Python block takes higher orders
     * \param p the probability of a 0 in x
     * \param word the start word, oldest bit first, or empty for zeros
     */
    static sptr make(int order, double p, const std::vector<uint8_t>& word = {},
                     const framing& words = {});

    virtual double p() const = 0;
    virtual void set_p(double p) = 0;

protected:
    using coder_block::coder_block;
};

} // namespace gr::twofaced
