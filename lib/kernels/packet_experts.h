// Five simple rules for each bit of a packet, and a vote among them for each byte.
// gr_twofaced/source/packets/experts.py explains them.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace twofaced {

// `guesses` holds three packets of `length` bytes. A length above the capacity throws.
class PacketExperts
{
public:
    static constexpr int kExperts = 5;
    using PerBit = std::array<float, 8>;

    struct Position {
        float seen = 0;
        std::array<float, kExperts> weights;
        std::array<PerBit, kExperts> means{};
    };

    explicit PacketExperts(size_t capacity);

    // Writes the probability of a 0 for each bit.
    void predict(const uint8_t* guesses, size_t length, float gap, float reach, float* p) const;
    void learn(const uint8_t* guesses, size_t length, float gap, float reach, const uint8_t* packet,
               float lines);

private:
    void check(size_t length) const;

    std::vector<Position> positions_;
};

} // namespace twofaced
