/* Sizes each frame by how much its packet has changed. SPDX-License-Identifier: 0BSD */
#include "twofaced_tx.h"

enum {
    WHOLE_PACKET = 1, /* The header's kind. */
    KEYS = 3,         /* In a row: a slope takes two packets to learn, and one may be lost. */
    USUAL_FLIP = 2,   /* A noisy bit costs the receiver 1 bit, and flips half the time. */
    NEW_FLIP = 4,     /* It gave a steady one odds of 1 in 16 or less. */
    DECAY_16THS = 14  /* The allowance halves in five packets, which outlasts most losses. */
};

static uint32_t distance(const uint8_t* one, const uint8_t* other, size_t length)
{
    uint32_t bits = 0;
    for (size_t i = 0; i < length; ++i)
        bits += twofaced_ones(one[i] ^ other[i]);
    return bits;
}

/* Returns the track with the most alike packet. A new kind replaces the longest unused. */
static twofaced_track* find_track(twofaced_sender* sender, const uint8_t* packet, size_t length)
{
    twofaced_track *nearest = NULL, *oldest = sender->tracks;
    uint32_t least = (uint32_t)length * TWOFACED_UNLIKE_32NDS / 4;
    for (twofaced_track* track = oldest; track < sender->tracks + TWOFACED_KINDS; ++track) {
        const uint32_t bits =
            track->length == length ? distance(packet, track->last, length) : least;
        if (bits < least) {
            least = bits;
            nearest = track;
        }
        if (sender->packets - track->used > sender->packets - oldest->used)
            oldest = track;
    }
    if (nearest)
        return nearest;
    oldest->length = (uint16_t)length;
    oldest->keys_sent = 0;
    return oldest;
}

/* Takes in the packet, and returns the change to size its frame for. A key has no limit. */
static uint32_t allowance(twofaced_track* track, const uint8_t* packet, uint32_t now)
{
    uint32_t change = 0;
    if (!track->keys_sent || now - track->keyed >= TWOFACED_KEY_INTERVAL) {
        memcpy(track->last, packet, track->length);
        memset(track->moving, 0, track->length);
        track->allowance = track->keys_sent = 0;
        track->keyed = now;
    }
    for (size_t i = 0; i < track->length; ++i) {
        const uint8_t flips = packet[i] ^ track->last[i];
        change += USUAL_FLIP * twofaced_ones(flips & track->moving[i]) +
                  NEW_FLIP * twofaced_ones(flips & (uint8_t)~track->moving[i]);
        track->moving[i] |= flips;
        track->last[i] = packet[i];
    }
    /* It falls slowly, for a receiver that has lost the packet that brought the change. */
    track->allowance = track->allowance * DECAY_16THS / 16;
    if (track->allowance < change)
        track->allowance = change;
    track->used = now;
    if (track->keys_sent == KEYS)
        return track->allowance;
    ++track->keys_sent;
    return UINT32_MAX;
}

void twofaced_init(twofaced_sender* sender)
{
    memset(sender, 0, sizeof *sender);
}

void twofaced_request_key(twofaced_sender* sender)
{
    for (size_t i = 0; i < TWOFACED_KINDS; ++i)
        sender->tracks[i].keys_sent = 0;
}

size_t twofaced_send(twofaced_sender* sender, const uint8_t* packet, size_t length, uint8_t* frame)
{
    if (!packet || !frame || length < TWOFACED_SHORTEST_BYTES || length > TWOFACED_PACKET_BYTES)
        return 0;
    const twofaced_code* code = &twofaced_keys[length - TWOFACED_SHORTEST_BYTES];
    twofaced_header header = {(uint16_t)length, (uint16_t)sender->packets, WHOLE_PACKET, 0,
                              (uint8_t)sender->packets};
    ++sender->packets;

    const twofaced_rung* rung = twofaced_ladder;
    while (rung->length && rung->length != length)
        ++rung;
    if (rung->length) {
        twofaced_track* track = find_track(sender, packet, length);
        const uint32_t change = allowance(track, packet, sender->packets);
        while (rung->length == length && rung->most_change < change)
            ++rung;
        if (rung->length == length)
            code = &rung->code;
        header.track = (uint8_t)(1 + (track - sender->tracks));
        header.count = ++track->count;
    }
    return twofaced_encode(code, &header, packet, frame, &sender->scratch);
}
