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

} // namespace twofaced
