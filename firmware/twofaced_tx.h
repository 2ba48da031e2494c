/* Turns packets into frames of gr-twofaced's format 2. SPDX-License-Identifier: 0BSD
 * Anyone may use, change and pass on the twofaced_ files, for any purpose. There is no warranty. */
#ifndef TWOFACED_TX_H
#define TWOFACED_TX_H

#include <stdint.h>
#include <string.h>

/* SETTINGS */

#ifdef __cplusplus
extern "C" {
#endif

/* What the sender remembers of one kind of packet. */
typedef struct {
    uint8_t last[TWOFACED_TRACKED_BYTES];
    uint8_t moving[TWOFACED_TRACKED_BYTES]; /* The bits that have changed since the keys began. */
    uint32_t used, keyed; /* The numbers of the last packet, and of the first of the last keys. */
    uint32_t allowance;   /* The change that the last frame was sized for. */
    uint16_t length;      /* 0 while the track is free. */
    uint8_t keys_sent, count;
} twofaced_track;

typedef struct {
    /* Sets of rows: the light ones, those with an address more than the rest, those that the class
     * in hand is in, and those that it may still take. */
    uint32_t light[TWOFACED_ROW_WORDS], full[TWOFACED_ROW_WORDS], own[TWOFACED_ROW_WORDS];
    uint32_t open[TWOFACED_ROW_WORDS];
    uint8_t open_count[TWOFACED_ROW_WORDS];
    uint8_t checks[TWOFACED_CHECK_BYTES];
} twofaced_scratch;

/* All the state, and the memory to work in. Its fields are private. */
typedef struct {
    uint32_t packets;
    twofaced_track tracks[TWOFACED_KINDS];
    twofaced_scratch scratch;
} twofaced_sender;

void twofaced_init(twofaced_sender* sender);

/* Writes at most TWOFACED_FRAME_BYTES, highest bit first, and returns the number of bits. A length
 * outside TWOFACED_SHORTEST_BYTES to TWOFACED_PACKET_BYTES gives 0, and nothing is written.
 * The frame must not overlap the packet. */
size_t twofaced_send(twofaced_sender* sender, const uint8_t* packet, size_t length, uint8_t* frame);

/* Makes the next packets of each kind keys: frames that a receiver decodes with no past. */
void twofaced_request_key(twofaced_sender* sender);

/* The rest is private to the three .c files. */

/* Each sort of column has a share of 32, and so many addresses in light and in heavy rows. */
typedef struct {
    uint8_t light_weight;
    struct {
        uint8_t share, light, heavy;
    } columns[4];
} twofaced_design;

/* One repeat-accumulate code. The search for its addresses was done on the PC, and `choices` says
 * which candidate won each: 2 bits for one of 4, or 4 bits for one of 16, highest first. */
typedef struct {
    const uint8_t* choices;
    unsigned size : 9, prior : 4, grade : 3;
    uint8_t design;
} twofaced_code;

typedef struct {
    uint16_t length, most_change;
    twofaced_code code;
} twofaced_rung;

/* The header's other fields. Only the low bits of the counters are sent. */
typedef struct {
    uint16_t length, sequence;
    uint8_t kind, track, count;
} twofaced_header;

extern const uint16_t twofaced_reciprocals[]; /* 65535 / 1, 65535 / 2, and so on. */
extern const twofaced_design twofaced_designs[];
extern const twofaced_code twofaced_keys[];   /* For each length, a code that suits any data. */
extern const twofaced_rung twofaced_ladder[]; /* Shorter codes, rising. A length of 0 ends it. */

unsigned twofaced_ones(uint32_t word);

/* Returns the frame's bits. The code must be one for the header's length. */
size_t twofaced_encode(const twofaced_code* code, const twofaced_header* header,
                       const uint8_t* data, uint8_t* frame, twofaced_scratch* scratch);

#ifdef __cplusplus
}
#endif
#endif
