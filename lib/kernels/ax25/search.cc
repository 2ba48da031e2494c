#include "kernels/ax25/search.h"

#include "kernels/denormals.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace twofaced::ax25 {
namespace {

constexpr float kWakeScore = 4; // nats: a clean flag scores 5.3, and noise this much once in 100
constexpr size_t kHeaders = 4;  // stations whose headers help to find a start

// Prior probabilities.
constexpr float kEntry = 1.f / 128; // that a transmission starts here, given that the search woke
constexpr float kAnotherFlag = 0.8f, kFrame = 0.1f, kSilence = 0.1f; // of what follows a flag
constexpr float kFirstTrust = 0.9f;    // that the model fits a frame's first byte
constexpr float kSwitch = 0.005f;      // that it stops or starts to fit, at each byte
constexpr float kUsualEnd = 1.f / 128; // that a frame of unknown kind ends, at each byte

// One symbol error flips an even number of data bits, so the FCS's parity bit checks nothing.
constexpr float kFcsWeight = 1 << 15;
// kEntry suits the pruning. Frames are far rarer than that in noise, which judging allows for.
constexpr float kNoiseWeight = 1 << 16;

// Shares of all mass, below which a path is dropped.
constexpr float kLeastMass = 1e-5f;
constexpr float kLeastOfBackground = 1e-4f;

constexpr float kShareMargin = 0.25f; // a frame's share may still grow, as rival paths die

constexpr int kMergeBits = 8; // of data, beyond the scrambler's state, that merging paths share
constexpr float kStandsOut = 0.2f; // a share of all mass
constexpr int kPreambleFlags = 6;  // more than most senders put behind a frame
constexpr int kOpeningBytes = 3;   // after which a frame that stands out is worth a second look
constexpr size_t kNodesPerPath = 1 << 12; // a path makes about one for each byte
constexpr size_t kContextsPerPath = 32;   // a byte takes 10 symbols at most, and 2 begin in each

bool fcs_holds(const std::vector<uint8_t>& bytes)
{
    constexpr uint16_t kPolynomial = 0x8408, kResidue = 0xF0B8; // CRC-16/X.25, lowest bit first
    uint16_t crc = 0xFFFF;
    for (const uint8_t byte : bytes) {
        crc ^= byte;
        for (int i = 0; i < 8; ++i)
            crc = crc >> 1 ^ (crc & 1 ? kPolynomial : 0);
    }
    return crc == kResidue;
}

int memory_of(uint32_t taps)
{
    return 32 - __builtin_clz(taps);
}

} // namespace

Search::Path Search::Path::scaled(float factor) const
{
    Path path = *this;
    path.mass *= factor;
    path.credit *= factor;
    return path;
}

Search::Search(FrameModel& model, bool scrambled, size_t width, float least, int64_t origin)
    : model_(model), taps_(taps_of(scrambled)), width_(width),
      least_share_(std::min(least / (1 - least) / kFcsWeight, 1.f) * kShareMargin),
      detector_(scrambled), lattice_(kNodesPerPath * width), soft_(FlagDetector::kMemory),
      now_(origin), contexts_(kContextsPerPath * width), states_(32 * width)
{
}

std::vector<Finding> Search::push(const float* llrs, size_t count)
{
    [[maybe_unused]] const FlushDenormals flush;
    for (size_t i = 0; i < count; ++i)
        soft_.push_back(std::tanh(llrs[i] / 2));
    std::vector<Finding> findings;
    constexpr size_t kMargins = FlagDetector::kMemory + FlagDetector::kLookahead;
    if (soft_.size() <= kMargins)
        return findings;

    model_.archive.focus(now_);
    const float* soft = soft_.data() + FlagDetector::kMemory;
    const size_t ready = soft_.size() - kMargins;
    const auto scores = detector_.scores(soft, ready, model_.archive.headers(kHeaders));
    for (size_t i = 0; i < ready; ++i, ++now_) {
        if (scores[i] > kWakeScore)
            seed(soft + i);
        if (!paths_.empty())
            step(soft[i]);
        report(findings);
    }
    soft_.erase(soft_.begin(), soft_.begin() + ready);
    return findings;
}

// Starts a path at a flag for each of the likeliest values of the symbols before it.
void Search::seed(const float* soft)
{
    if (paths_.empty() && !candidate_)
        noise_ = background_;
    Path first{};
    first.mass = background_ * kEntry;
    first.credit = background_credit_ * kEntry;
    std::vector<Path> seeds{first}, grown;
    const auto is_likelier = [](const Path& a, const Path& b) { return a.mass > b.mass; };
    for (int delay = memory_of(taps_); delay > 0; --delay) {
        grown.clear();
        for (const bool symbol : {false, true}) {
            const float probability = (1 + (symbol ? 1 : -1) * soft[-delay]) / 2;
            for (size_t i = 0; i < seeds.size() && seeds[i].mass * probability > floor_; ++i) {
                grown.push_back(seeds[i].scaled(probability));
                grown.back().symbols = seeds[i].symbols << 1 | symbol;
            }
        }
        std::sort(grown.begin(), grown.end(), is_likelier);
        seeds.assign(grown.begin(), grown.begin() + std::min(grown.size(), width_));
    }
    paths_.insert(paths_.end(), seeds.begin(), seeds.end());
}

void Search::step(float soft)
{
    likelihoods_[0] = 1 - soft;
    likelihoods_[1] = 1 + soft;
    children_.clear();
    for (const Path& path : paths_)
        branch(path);
    for (const uint32_t cell : states_used_)
        states_[cell] = {};
    states_used_.clear();
    for (Path& path : children_)
        if (path.phase == Phase::kClosing && path.bits == 8)
            close(path);
    give_up_if_hopeless();
    prune();
}

// Extends a path by each bit that may come next.
void Search::branch(const Path& path)
{
    Path next = path;
    if (path.ones == kLongestRun) {
        extend(path, false, 1);
    } else if (path.phase == Phase::kData) {
        path.bits == 8 ? begin_byte(path) : extend_data(path);
    } else if (path.phase == Phase::kFcs && path.bits < 16) {
        extend(path, false, 0.5f);
        extend(path, true, 0.5f);
    } else if (path.phase == Phase::kFcs) {
        next.phase = Phase::kClosing;
        next.bits = next.ones = 0;
        extend(next, kFlag & 1, 1);
    } else if (path.bits < 8) {
        extend(path, kFlag >> path.bits & 1, 1);
    } else {
        drop(path.scaled(kSilence));
        if (path.mass > kStandsOut && path.byte >= kPreambleFlags)
            preamble_end_ = now_;
        next.bits = 0;
        next.byte += next.byte < kPreambleFlags;
        extend(next, kFlag & 1, kAnotherFlag);
        next.byte = 0;
        next.phase = Phase::kData;
        next.past = {};
        next.start = now_;
        next.purity = 1;
        next.trust = kFirstTrust;
        next.context = new_context();
        model_.begin(contexts_[next.context]);
        extend_data(next.scaled(kFrame));
    }
}

// After a whole byte comes another, or the FCS.
void Search::begin_byte(Path path)
{
    const uint32_t before = std::exchange(path.context, new_context());
    FrameModel::Context& context = contexts_[path.context];
    model_.advance(contexts_[before], path.byte, context);
    path.bits = path.byte = 0;
    path.trust = kSwitch + (1 - 2 * kSwitch) * path.trust;
    float ends = 0;
    if (context.position >= kShortestFrame) {
        ends = path.trust * model_.predict(context, FrameModel::kEndsHere) +
               (1 - path.trust) * kUsualEnd;
        Path ending = path.scaled(ends);
        ending.phase = Phase::kFcs;
        branch(ending);
    }
    if (context.position < kLongestFrame)
        extend_data(path.scaled(1 - ends));
}

// A hidden Markov model switches between the model and coin flips, which bounds the loss on data
// that the model gets wrong.
void Search::extend_data(const Path& path)
{
    const float one = model_.predict(contexts_[path.context], 1u << path.bits | path.byte);
    for (const bool bit : {false, true}) {
        const float trusted = path.trust * (bit ? one : 1 - one);
        const float probability = trusted + (1 - path.trust) / 2;
        Path next = path;
        next.trust = trusted / probability;
        next.byte |= bit << path.bits;
        extend(next, bit, probability);
    }
}

void Search::extend(Path path, bool bit, float probability)
{
    const bool symbol = bit == __builtin_parity(path.symbols & taps_);
    path = path.scaled(probability * likelihoods_[symbol]);
    if (path.mass <= floor_)
        return drop(path);
    path.symbols = path.symbols << 1 | symbol;
    if (path.ones == kLongestRun) {
        path.ones = 0;
    } else {
        ++path.bits;
        if (path.phase == Phase::kData || path.phase == Phase::kFcs) {
            path.ones = bit ? path.ones + 1 : 0;
            path.past = lattice_.append(path.past, bit);
        }
    }
    merge(path);
}

// Paths in the same state have nearly the same future, so one stands for both. Or the beam would
// fill with doubts about bits long past.
void Search::merge(const Path& path)
{
    const bool is_data = path.phase == Phase::kData;
    const int memory = memory_of(taps_) + (is_data ? kMergeBits : 0);
    const uint64_t position = is_data ? contexts_[path.context].position : 0;
    const uint64_t state = (path.symbols & ((1ull << memory) - 1)) << 32 | position << 16 |
                           path.bits << 8 | path.ones << 4 | static_cast<int>(path.phase) << 1 | 1;
    uint32_t cell = (state * 0x9E3779B97F4A7C15u >> 32) * states_.size() >> 32;
    while (states_[cell].first && states_[cell].first != state)
        cell = (cell + 1) % states_.size();
    if (!states_[cell].first) {
        states_[cell] = {state, children_.size()};
        states_used_.push_back(cell);
        return children_.push_back(path);
    }
    Path& twin = children_[states_[cell].second];
    Path joined = twin.mass > path.mass ? twin : path;
    joined.mass = twin.mass + path.mass;
    joined.credit = twin.credit + path.credit;
    joined.purity = std::max(twin.mass * twin.purity, path.mass * path.purity) / joined.mass;
    if (path.phase != Phase::kFlags)
        joined.past = lattice_.join(twin.past, path.past, twin.mass / joined.mass);
    twin = joined;
}

// Checks the frames that end with this flag, which may also open the next.
void Search::close(Path& path)
{
    path.phase = Phase::kFlags;
    path.byte = 0;
    if (path.mass < least_share_)
        return;
    lattice_.list(path.past, least_share_ / path.mass, [&](const auto& bytes, float share) {
        if (!fcs_holds(bytes))
            return;
        const float credit = path.mass * share;
        float old = background_credit_;
        for (const Path& other : children_)
            old += other.credit;
        rivals_ = credit < old ? rivals_ + credit / old : (1 + rivals_) * old / credit;
        if (credit < old)
            return;
        for (Path& other : children_)
            other.credit = 0;
        background_credit_ = 0;
        path.credit = credit;
        candidate_ = {{bytes.begin(), bytes.end() - 2}, path.start, now_ + 1, 0};
    });
}

// Doubts that have merged are never settled. With too many, no frame can be sure enough.
void Search::give_up_if_hopeless()
{
    float mass = 0, purest = 0;
    for (const Path& path : children_) {
        mass += path.mass;
        purest += path.mass * (path.phase == Phase::kFlags ? 1 : path.purity);
    }
    if (purest >= least_share_ * mass)
        return;
    for (const Path& path : children_)
        drop(path);
    children_.clear();
}

// Keeps the heaviest paths, and scales all mass to a sum of 1.
void Search::prune()
{
    if (children_.size() > width_) {
        std::nth_element(children_.begin(), children_.begin() + width_, children_.end(),
                         [](const Path& a, const Path& b) { return a.mass > b.mass; });
        std::for_each(children_.begin() + width_, children_.end(),
                      [this](const Path& path) { drop(path); });
        children_.resize(width_);
    }
    float total = background_;
    for (const Path& path : children_)
        total += path.mass;
    paths_.clear();
    for (const Path& path : children_)
        paths_.push_back(path.scaled(1 / total));
    background_ /= total;
    background_credit_ /= total;
    noise_ /= total;
    floor_ = std::max(kLeastMass, kLeastOfBackground * background_);
}

void Search::drop(const Path& path)
{
    background_ += path.mass;
    background_credit_ += path.credit;
}

void Search::report(std::vector<Finding>& findings)
{
    if (candidate_ && now_ + 1 == candidate_->end + kAftermath) {
        float credit = std::exchange(background_credit_, 0), total = background_;
        for (Path& path : paths_) {
            credit += std::exchange(path.credit, 0);
            total += path.mass;
        }
        const float weight = kFcsWeight * credit;
        candidate_->probability = weight / (weight * (1 + rivals_) + total + kNoiseWeight * noise_);
        findings.push_back(*std::exchange(candidate_, std::nullopt));
    }
    // A frame seems to start where a preamble stops, or where a path that stands out began.
    int64_t start = now_ == preamble_end_ + kAftermath ? preamble_end_ : announced_;
    if (background_ < kStandsOut / 16)
        for (const Path& path : paths_)
            if (path.mass > kStandsOut && path.phase == Phase::kData &&
                contexts_[path.context].position >= kOpeningBytes)
                start = path.start;
    if (start > announced_)
        findings.push_back({{}, announced_ = start, now_, 0});
}

uint32_t Search::new_context()
{
    return contexts_made_ = (contexts_made_ + 1) % contexts_.size();
}

} // namespace twofaced::ax25
