// The mixed code on a stream that comes in chunks.
#pragma once

#include "kernels/coder.h"

#include <functional>

namespace twofaced {

// A coder that gathers whole frames for `code`. It fills a last partial frame with zeros.
template <class In>
class FrameCoder
{
public:
    using Input = In;
    using Output = uint8_t;
    using Code = std::function<void(const Input* in, Output* out, size_t frames)>;

    // A frame gives `out_len` items, or by default as many as it takes.
    FrameCoder(Code code, size_t frame_len, size_t out_len = 0)
        : code_(std::move(code)), frame_len_(frame_len), out_len_(out_len ? out_len : frame_len)
    {
    }

    size_t lookahead() const { return frame_len_ - 1; }

    void push(const Input* items, size_t count, Sink<Output>& sink)
    {
        const Input* const end = items + count;
        if (!held_.empty()) {
            const size_t taken = std::min(count, frame_len_ - held_.size());
            held_.insert(held_.end(), items, items + taken);
            items += taken;
            if (held_.size() == frame_len_)
                finish(sink);
        }
        const size_t frames = (end - items) / frame_len_;
        if (frames)
            code_(items, sink.append(frames * out_len_), frames);
        held_.insert(held_.end(), items + frames * frame_len_, end);
    }

    void finish(Sink<Output>& sink)
    {
        if (held_.empty())
            return;
        held_.resize(frame_len_);
        code_(held_.data(), sink.append(out_len_), 1);
        held_.clear();
    }

private:
    Code code_;
    size_t frame_len_;
    size_t out_len_;
    std::vector<Input> held_;
};

} // namespace twofaced
