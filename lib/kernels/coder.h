// The one interface that every code has.
//
// A coder is a class with the types Input and Output, and these members:
//
//     size_t lookahead() const;                        the most items that it ever holds back
//     void push(const Input*, size_t, Sink<Output>&);  take more of a word, write what is final
//     void finish(Sink<Output>&);                      write the rest, go back to the start state
//
// It turns a word into another, in chunks whose sizes do not matter. Its
// constructor throws std::invalid_argument; push and finish accept any data.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

namespace twofaced {

using Bits = std::vector<uint8_t>;

// Where a coder writes: straight into the caller's buffer while that has room, then into a queue.
template <class T>
class Sink
{
public:
    // Writes go to `direct` from now on, beginning with what is queued.
    void open(T* direct, size_t room)
    {
        direct_ = direct;
        room_ = room;
        written_ = 0;
        drain();
    }

    // Returns space for the next n items, which is valid until the next call.
    T* append(size_t n)
    {
        appended_ += n;
        if (queued() == 0 && n <= room_ - written_) {
            written_ += n;
            return direct_ + (written_ - n);
        }
        queue_.resize(queue_.size() + n);
        return queue_.data() + (queue_.size() - n);
    }

    // Fills the caller's buffer as far as possible, lets go of it, and returns how much it holds.
    size_t close()
    {
        drain();
        const size_t written = written_;
        room_ = written_ = 0;
        return written;
    }

    size_t queued() const { return queue_.size() - head_; }

    // The number of items ever appended.
    uint64_t appended() const { return appended_; }

private:
    void drain()
    {
        const size_t n = std::min(queued(), room_ - written_);
        std::copy_n(queue_.data() + head_, n, direct_ + written_);
        written_ += n;
        head_ += n;
        if (head_ >= queued()) {
            queue_.erase(queue_.begin(), queue_.begin() + head_);
            head_ = 0;
        }
    }

    T* direct_ = nullptr;
    size_t room_ = 0;
    size_t written_ = 0;
    std::vector<T> queue_;
    size_t head_ = 0;
    uint64_t appended_ = 0;
};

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
