#include "kernels/bsc.h"

#include "kernels/checks.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/bsc.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace twofaced::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Sets bit j of each word of `reached` where start + (ones of `enter` up to and with j) - (ones of
// `leave` before j) >= 0. Precondition: start is from -65 to 63.
//
// A 64-bit lane holds a count for each of its bytes, so eight steps cover all 64 places.
HWY_INLINE void running_test(const uint64_t* enter, const uint64_t* leave, const int64_t* start,
                             uint64_t* reached)
{
    const hn::CappedTag<uint64_t, 8> d;
    const auto low_bits = hn::Set(d, 0x0101010101010101), top_bits = hn::ShiftLeft<7>(low_bits);
    const auto sum_bytes = [](auto bytes) HWY_ATTR {
        bytes = hn::Add(bytes, hn::ShiftLeft<8>(bytes));
        bytes = hn::Add(bytes, hn::ShiftLeft<16>(bytes));
        return hn::Add(bytes, hn::ShiftLeft<32>(bytes));
    };
    const auto ones_in_bytes = [&](auto bits) HWY_ATTR {
        const auto twos = hn::Set(d, 0x3333333333333333);
        bits = hn::Sub(bits, hn::And(hn::ShiftRight<1>(bits), hn::Set(d, 0x5555555555555555)));
        bits = hn::Add(hn::And(bits, twos), hn::And(hn::ShiftRight<2>(bits), twos));
        return hn::And(hn::Add(bits, hn::ShiftRight<4>(bits)), hn::Set(d, 0x0F0F0F0F0F0F0F0F));
    };
    auto in = hn::LoadU(d, enter), out = hn::LoadU(d, leave);
    // With a bias of 128 every count stays within a byte, whose top bit is then the answer.
    const auto biased =
        hn::Add(hn::LoadU(d, reinterpret_cast<const uint64_t*>(start)), hn::Set(d, 128));
    const auto change = hn::Sub(ones_in_bytes(in), ones_in_bytes(out));
    auto count = sum_bytes(hn::Add(biased, hn::ShiftLeft<8>(change)));
    auto result = hn::Zero(d);
    for (int bit = 0; bit < 8; ++bit) {
        count = hn::Add(count, hn::And(in, low_bits));
        result = hn::Or(hn::ShiftRight<1>(result), hn::And(count, top_bits));
        count = hn::Sub(count, hn::And(out, low_bits));
        in = hn::ShiftRight<1>(in);
        out = hn::ShiftRight<1>(out);
    }
    hn::StoreU(result, d, reached);
}

// Writes n bits of v from `first` on, each flipped if at least `enough` of the order + 1 bits of x
// from its place on are ones.
void flip_suspects(const uint64_t* v, const uint64_t* x, ptrdiff_t first, size_t n, size_t order,
                   int64_t enough, uint64_t* decided)
{
    const size_t lanes = hn::Lanes(hn::CappedTag<uint64_t, 8>());
    constexpr size_t kBatch = 64;
    uint64_t enter[kBatch] = {}, leave[kBatch] = {}, flips[kBatch];
    int64_t start[kBatch] = {};
    int64_t excess = int64_t(count_ones(x, first, order)) - enough;
    for (size_t done = 0; done < words_for(n); done += kBatch, first += 64 * kBatch) {
        const size_t words = std::min(kBatch, words_for(n) - done);
        for (size_t i = 0; i < words; ++i) {
            enter[i] = bits_at(x, first + 64 * i + order);
            leave[i] = bits_at(x, first + 64 * i);
            start[i] = std::clamp<int64_t>(excess, -65, 63);
            excess += int64_t(hwy::PopCount(enter[i])) - int64_t(hwy::PopCount(leave[i]));
        }
        for (size_t i = 0; i < words; i += lanes)
            running_test(enter + i, leave + i, start + i, flips + i);
        for (size_t i = 0; i < words; ++i)
            decided[done + i] = bits_at(v, first + 64 * i) ^ flips[i];
    }
}

} // namespace twofaced::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace twofaced {

HWY_EXPORT(flip_suspects);

int flip_threshold(int order, double p, double crossover)
{
    check_p(p);
    if (check_crossover(crossover) == 0)
        return 1;
    // In logarithms, since p^order underflows at large orders. The margin keeps the exact tie at
    // crossover = 1 - p from being settled by rounding.
    const double trust = (std::log1p(-crossover) - std::log(crossover)) / std::log(p / (1 - p));
    return int(std::ceil(std::max(1.0, (order + 1 - trust) / 2 - 1e-9)));
}

BscDecoder::BscDecoder(const Bits& word, double p, double crossover)
    : transform_(word), decided_(words_for(std::max(kSliceBits, word.size())))
{
    tune(p, crossover);
}

void BscDecoder::tune(double p, double crossover)
{
    threshold_ = flip_threshold(int(lookahead()), p, crossover);
    p_ = p;
    crossover_ = crossover;
}

void BscDecoder::push(const uint8_t* bits, size_t n, Sink<uint8_t>& sink)
{
    const size_t order = lookahead();
    for (size_t done = 0; done < n; done += kSliceBits) {
        const size_t count = std::min(kSliceBits, n - done);
        pack(bits + done, count, 1, transform_.v());
        transform_.invert(count);
        const size_t due = std::max(held_ + count, order) - order;
        if (due) {
            HWY_DYNAMIC_DISPATCH(flip_suspects)(transform_.v(), transform_.x(), -ptrdiff_t(held_),
                                                due, order, order + 2 - threshold_,
                                                decided_.data());
            unpack(decided_.data(), due, sink.append(due));
        }
        held_ += count - due;
        transform_.advance(count);
    }
}

void BscDecoder::finish(Sink<uint8_t>& sink)
{
    for (size_t i = 0; i < words_for(held_); ++i)
        decided_[i] = bits_at(transform_.v(), ptrdiff_t(64 * i - held_));
    unpack(decided_.data(), held_, sink.append(held_));
    held_ = 0;
    transform_.reset();
}

} // namespace twofaced
#endif
