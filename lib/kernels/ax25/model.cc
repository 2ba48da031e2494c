#include "kernels/ax25/model.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace twofaced::ax25 {
namespace {

constexpr int kTableBits = 18; // counters for each expert: 1 MB, or about 100 unlike long frames
constexpr float kLogitUnit = 2048;
constexpr float kSurest = 9; // as a logit: one surprise costs no more than about one symbol error
constexpr int kLongestMemory = 63; // updates, after which a counter forgets at a steady rate
constexpr int kConfidences = 12;
constexpr int kMixers = 6;
constexpr int kEndMixer = kMixers - 1;
constexpr float kFirstWeight = 0.2f;
constexpr float kLearningRate = 0.004f; // of the mixer; not critical within a factor of 2
constexpr float kPrior = 0.3f; // counts of each bit that a counter starts with, near Jeffreys' 1/2
constexpr int kHeaderBytes = 16;
constexpr int kMiss = 512; // a miss outweighs any rank in time for the next 64 bytes
constexpr int kFrameMemory = 5, kPeriodMemory = 3; // running means over 2^5 and 2^3 bytes

enum Expert {
    kPlace,
    kOrder1,
    kOrder2,
    kOrder4,
    kClasses,
    kPeriod,
    kWords,
    kLongWords,
    kOfStation,
    kOfKind,
    kAlike,
    kNearest,
    kStep,
    kCarry
};

uint32_t hash(std::initializer_list<unsigned> values)
{
    uint32_t sum = 0;
    for (const unsigned value : values) {
        sum = (sum + value + 1) * 0x9E3779B1u; // Knuth's multiplicative hash
        sum ^= sum >> 15;
    }
    return sum;
}

// The bits of a key that tell whose a counter is. Those below them choose the counter.
uint8_t check_of(uint32_t key)
{
    return key >> 26;
}

unsigned class_of(uint8_t byte)
{
    const auto within = [byte](int low, int high) { return low <= byte && byte <= high; };
    return byte == 0          ? 0
           : byte < 16        ? 1
           : byte >= 0xF0     ? 2
           : within('0', '9') ? 3
           : within('A', 'Z') ? 4
           : within('a', 'z') ? 5
           : within(' ', '~') ? 6
                              : 7;
}

// Sorts a counter by its number of updates, and by whether nearly all of them agreed.
int confidence(int count, float logit)
{
    static constexpr std::array<float, 6> kUnanimous{0, 1, 1.5f, 2, 2.5f, 3.5f};
    const int level = (count > 1) + (count > 2) + (count > 4) + (count > 9) + (count > 29);
    return 2 * level + (std::abs(logit) > kUnanimous[level]);
}

float sigmoid(float logit)
{
    return 1 / (1 + std::exp(-logit));
}

template <size_t N>
int least_of(const std::array<uint16_t, N>& misses, const std::array<uint16_t, N>& ranks)
{
    uint32_t least = UINT32_MAX;
    for (uint32_t i = 0; i < N; ++i)
        least = std::min(least, static_cast<uint32_t>(misses[i] + ranks[i]) << 8 | i);
    return least & 0xFF;
}

} // namespace

FrameModel::FrameModel()
    : counters_(kExperts << kTableBits), weights_(kMixers * kExperts * kConfidences, kFirstWeight)
{
}

void FrameModel::begin(Context& context) const
{
    context = {};
    choose_contexts(context);
}

void FrameModel::advance(const Context& context, uint8_t byte, Context& next) const
{
    const Archive::Column& column = archive.column(context.position);
    next = context;
    for (int slot = 0; slot < Archive::kSlots; ++slot) {
        uint16_t& misses = next.frame_misses[slot];
        misses += kMiss * (column[slot] != byte) - (misses >> kFrameMemory);
    }
    for (int i = 0; i < kPeriods; ++i) {
        uint16_t& misses = next.period_misses[i];
        misses += kMiss * (context.recent[i] != byte) - (misses >> kPeriodMemory);
    }
    std::copy(context.recent.begin(), context.recent.end() - 1, next.recent.begin() + 1);
    next.recent[0] = byte;
    next.nearest_closeness =
        context.nearest_closeness << 2 | closeness(byte, context.guesses[kNearest]);
    next.alike_hits = context.alike_hits << 1 | (byte == context.guesses[kAlike]);
    if (context.position <= kHeaderBytes)
        next.station = hash({context.station, byte});
    ++next.position;
    choose_contexts(next);
}

void FrameModel::choose_contexts(Context& context) const
{
    const auto& last = context.recent;
    const unsigned position = context.position;
    const auto set = [&](Expert expert, unsigned guess, std::initializer_list<unsigned> values) {
        context.guesses[expert] = guess;
        context.keys[expert] = hash(values);
    };

    // What holds for any data: addresses, text, runs, and arrays of numbers.
    const unsigned place = std::min<unsigned>(position, kHeaderBytes + 1);
    const unsigned period = least_of(context.period_misses, {});
    const unsigned c1 = class_of(last[0]), c2 = class_of(last[1]), c4 = class_of(last[3]);
    set(kPlace, 0, {place, place <= kHeaderBytes ? last[0] & 1u : c1});
    set(kOrder1, 0, {last[0], place < kHeaderBytes});
    set(kOrder2, 0, {last[0], last[1]});
    set(kOrder4, 0, {last[0], last[1], last[2], last[3]});
    set(kClasses, 0, {c1, c2, class_of(last[2]), c4});
    set(kPeriod, last[period],
        {context.period_misses[period] / (kMiss / 2u), std::min(period, 2u), last[period] == 0,
         period + 1 < kPeriods && last[period + 1] == last[0]});
    set(kWords, last[1], {closeness(last[0], last[2]), closeness(last[1], last[3]), c1, c2});
    set(kLongWords, last[3],
        {closeness(last[0], last[4]), closeness(last[1], last[5]), closeness(last[3], last[7]),
         c4});

    // What earlier frames tell: the one most alike so far, and the nearest in time of its kind.
    const int alike = least_of(context.frame_misses, archive.ranks());
    const int nearest = archive.nearest(alike);
    const Archive::Entry& entry = archive[nearest];
    const unsigned same = archive.column(position)[alike], near = archive.column(position)[nearest];
    const unsigned changes = position < entry.bytes.size() ? entry.changes[position] : 0;
    const auto extent = [&](int slot) -> unsigned {
        const size_t length = archive[slot].bytes.size();
        return !length ? 0 : position < length ? 1 : position == length ? 2 : 3;
    };
    const unsigned in_kind = entry.kind ? position : 0;
    context.backwards = archive.is_later(nearest);
    set(kOfStation, 0, {context.station, position});
    set(kOfKind, 0, {entry.kind, in_kind});
    set(kAlike, same,
        {context.alike_hits, same == near, same == 0, extent(alike), place <= kHeaderBytes});
    set(kNearest, near, {context.nearest_closeness & 63u, changes, near == 0, extent(nearest)});
    set(kStep, near, {entry.kind, in_kind});
    set(kCarry, near,
        {entry.kind, in_kind, context.nearest_closeness & 3u,
         context.nearest_closeness & 3u && last[0] < 128});
    // The mixer's weights depend on how well the earlier frame has matched of late.
    const int hits = __builtin_popcount(context.alike_hits);
    context.mixer = extent(alike) != 1 ? 0
                    : position < 8     ? 3
                                       : 1 + (hits > 2) + (hits > 5) + (hits > 7);
}

// This is where the search spends half of its time, so it has no branches on the data.
float FrameModel::consult(const Context& context, unsigned question, Opinions& opinions) const
{
    const unsigned lead = question ? 1u << (31 - __builtin_clz(question)) : 0;
    const unsigned below = lead ? lead - 1 : 0;
    const int mixer = question == kEndsHere ? kEndMixer : context.mixer;
    for (int expert = 0; expert < kExperts; ++expert) {
        // The difference if the next bit is a 0, in which a 1 would flip the bit at `lead`.
        const unsigned rise = question - lead - context.guesses[expert];
        const unsigned difference = expert >= kStep && context.backwards ? 0 - rise : rise;
        const uint32_t cell = context.keys[expert] + (lead | (difference & below));
        opinions[expert].counter = expert << kTableBits | cell % (1u << kTableBits);
        opinions[expert].inverts = difference & lead;
        __builtin_prefetch(&counters_[opinions[expert].counter]);
    }
    float sum = 0;
    for (int expert = 0; expert < kExperts; ++expert) {
        Opinion& opinion = opinions[expert];
        const Counter counter = counters_[opinion.counter];
        const int is_ours = counter.check == check_of(context.keys[expert]);
        opinion.logit = counter.logit * is_ours * (1 - 2 * opinion.inverts) / kLogitUnit;
        opinion.weight = (mixer * kExperts + expert) * kConfidences + counter.confidence;
        sum += weights_[opinion.weight] * opinion.logit;
    }
    return sigmoid(std::clamp(sum, -kSurest, kSurest));
}

float FrameModel::predict(const Context& context, unsigned question) const
{
    Opinions opinions;
    return consult(context, question, opinions);
}

float FrameModel::update(const Context& context, unsigned question, bool bit)
{
    Opinions opinions;
    const float error = bit - consult(context, question, opinions);
    for (int expert = 0; expert < kExperts; ++expert) {
        const Opinion& opinion = opinions[expert];
        weights_[opinion.weight] += kLearningRate * error * opinion.logit;
        Counter& counter = counters_[opinion.counter];
        if (const uint8_t check = check_of(context.keys[expert]); counter.check != check) {
            counter = {};
            counter.check = check;
        }
        counter.count += counter.count < kLongestMemory;
        float p = sigmoid(counter.logit / kLogitUnit);
        p += ((bit != opinion.inverts) - p) / (counter.count + 2 * kPrior);
        const float logit = std::clamp(std::log(p / (1 - p)), -kSurest, kSurest);
        counter.logit = logit * kLogitUnit;
        counter.confidence = confidence(counter.count, logit);
    }
    return -std::log2(1 - std::abs(error));
}

float FrameModel::learn(const uint8_t* frame, size_t length, int64_t time)
{
    if (length < kShortestFrame || length > kLongestFrame)
        throw std::invalid_argument("the model takes frames of 15 to 2,048 bytes.");
    archive.focus(time);
    Context context;
    begin(context);
    float information = 0;
    for (size_t i = 0; i <= length; ++i) {
        if (i >= kShortestFrame)
            information += update(context, kEndsHere, i == length);
        if (i == length)
            break;
        for (unsigned lead = 1; lead < 256; lead <<= 1)
            information += update(context, lead | (frame[i] & (lead - 1)), frame[i] & lead);
        advance(Context(context), frame[i], context);
    }
    archive.add(frame, length, time);
    return information;
}

} // namespace twofaced::ax25
