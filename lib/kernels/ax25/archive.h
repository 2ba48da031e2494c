// The last frames heard, sorted into kinds, against which the model compares a new one.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace twofaced::ax25 {

constexpr int kShortestFrame = 15;  // two addresses and a control byte
constexpr int kLongestFrame = 2048; // that is searched for; plain decoding takes longer ones

// How far a byte is from a guess at it: 0 if equal, 1 or 2 if a little above or below, else 3.
inline unsigned closeness(uint8_t byte, uint8_t guess)
{
    constexpr int kLittle = 8; // the step of a counter, or the noise of a sensor
    const int step = static_cast<int8_t>(byte - guess);
    return step == 0 ? 0 : step > kLittle || step < -kLittle ? 3 : step > 0 ? 1 : 2;
}

class Archive
{
public:
    static constexpr int kSlots = 64;
    static constexpr uint16_t kEnded = 256; // stands for each byte past a frame's end
    using Column = std::array<uint16_t, kSlots>;

    struct Entry {
        std::vector<uint8_t> bytes;
        std::vector<uint8_t> changes; // each byte's closeness to the frame before, for two frames
        uint32_t kind = 0;            // 0 in an empty slot
        int64_t time = 0;
        int64_t serial = 0;
    };

    Archive() { clear(); }
    void clear();
    void add(const uint8_t* frame, size_t length, int64_t time);

    // Sets the time of the frame that is to be compared. A second look is at an earlier one.
    void focus(int64_t now);

    const Entry& operator[](int slot) const { return entries_[slot]; }
    const Column& column(int position) const { return columns_[position]; }
    // 0 for the frame nearest in time, and so on.
    const Column& ranks() const { return ranks_; }
    // The slot of the same kind that is nearest in time.
    int nearest(int slot) const { return nearest_[slot]; }
    bool is_later(int slot) const { return entries_[slot].time > now_; }

    // The first kShortestFrame bytes of the frames nearest in time, each once.
    std::vector<std::vector<uint8_t>> headers(size_t most) const;

private:
    int most_alike(const uint8_t* frame, size_t length) const;
    int spare_slot() const;

    std::array<Entry, kSlots> entries_;
    std::vector<Column> columns_;
    Column ranks_{}, nearest_{}, by_rank_{};
    int64_t now_ = 0, serial_ = 0;
};

} // namespace twofaced::ax25
