#include "kernels/ax25/archive.h"

#include <algorithm>
#include <cstdlib>
#include <numeric>

namespace twofaced::ax25 {
namespace {

constexpr size_t kAddressBytes = 14;
constexpr size_t kHeaderBytes = 16;
// Frames of a kind agree in this share of their payload at least. Two texts agree in about 7%.
constexpr float kAlike = 0.2f;
constexpr uint8_t kNoChangesKnown = 16;

// Returns the share of the payload that is equal. Zeros in both say little: most kinds are padded.
float likeness(const std::vector<uint8_t>& old, const uint8_t* frame, size_t length)
{
    if (old.empty() || !std::equal(frame, frame + kAddressBytes, old.begin()))
        return 0;
    // An equal length counts as one equal byte, which decides if there is no payload.
    float equal = old.size() == length, all = 1;
    for (size_t i = kHeaderBytes; i < std::min(old.size(), length); ++i) {
        equal += frame[i] && frame[i] == old[i];
        all += frame[i] || old[i];
    }
    return equal / all;
}

} // namespace

void Archive::clear()
{
    Column ended;
    ended.fill(kEnded);
    columns_.assign(kLongestFrame + 1, ended);
    entries_.fill({});
    focus(0);
}

void Archive::add(const uint8_t* frame, size_t length, int64_t time)
{
    focus(time);
    ++serial_;
    Entry entry{{frame, frame + length},
                std::vector<uint8_t>(length, kNoChangesKnown),
                static_cast<uint32_t>(serial_),
                time,
                serial_};
    if (const int alike = most_alike(frame, length); alike >= 0) {
        const Entry& before = entries_[nearest(alike)];
        entry.kind = before.kind;
        for (size_t i = 0; i < std::min(length, before.bytes.size()); ++i)
            entry.changes[i] = (before.changes[i] & 3) << 2 | closeness(frame[i], before.bytes[i]);
    }
    const int slot = spare_slot();
    for (size_t i = 0; i < std::max(length, entries_[slot].bytes.size()); ++i)
        columns_[i][slot] = i < length ? frame[i] : kEnded;
    entries_[slot] = std::move(entry);
    focus(time);
}

int Archive::most_alike(const uint8_t* frame, size_t length) const
{
    int best = -1;
    float most = kAlike;
    for (const int slot : by_rank_) {
        if (const float share = likeness(entries_[slot].bytes, frame, length); share > most) {
            most = share;
            best = slot;
        }
    }
    return best;
}

// An old frame of a common kind goes first, so that a rare kind is remembered for longer.
int Archive::spare_slot() const
{
    std::array<int64_t, kSlots> staleness;
    for (int slot = 0; slot < kSlots; ++slot) {
        if (!entries_[slot].kind)
            return slot;
        const auto kin = std::count(nearest_.begin(), nearest_.end(), nearest_[slot]);
        staleness[slot] = (serial_ - entries_[slot].serial) * kin;
    }
    return std::max_element(staleness.begin(), staleness.end()) - staleness.begin();
}

void Archive::focus(int64_t now)
{
    now_ = now;
    const auto distance = [&](int slot) {
        const Entry& entry = entries_[slot];
        return std::pair(entry.kind ? std::abs(entry.time - now) : INT64_MAX, -entry.serial);
    };
    std::iota(by_rank_.begin(), by_rank_.end(), 0);
    std::stable_sort(by_rank_.begin(), by_rank_.end(),
                     [&](int a, int b) { return distance(a) < distance(b); });
    for (int rank = 0; rank < kSlots; ++rank) {
        const int slot = by_rank_[rank];
        ranks_[slot] = rank;
        nearest_[slot] = *std::find_if(by_rank_.begin(), by_rank_.end(), [&](int other) {
            return entries_[other].kind == entries_[slot].kind;
        });
    }
}

std::vector<std::vector<uint8_t>> Archive::headers(size_t most) const
{
    std::vector<std::vector<uint8_t>> found;
    for (const int slot : by_rank_) {
        const auto& bytes = entries_[slot].bytes;
        if (bytes.empty() || found.size() == most)
            break;
        const auto is_same = [&](const auto& header) {
            return std::equal(header.begin(), header.end(), bytes.begin());
        };
        if (std::none_of(found.begin(), found.end(), is_same))
            found.emplace_back(bytes.begin(), bytes.begin() + kShortestFrame);
    }
    return found;
}

} // namespace twofaced::ax25
