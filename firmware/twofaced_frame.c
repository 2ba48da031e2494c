/* Encodes frame format 2. The steps and their numbers are those of docs/formats.md in gr-twofaced.
 * SPDX-License-Identifier: 0BSD */
#include "twofaced_tx.h"

#define BIT(bytes, i) ((bytes)[(i) / 8] >> (7 - (i) % 8) & 1)

enum { FIELD_BYTES = 6, CRC_BYTES = 4, LEAST_BITS = 64, THIN = 5, CODEWORD_BYTES = 24 };

/* The elastic code's shape, and how far the drawing of its addresses has come. A row of checks, or
 * a class of source bits, has a bit for each lane, lowest first, in `lane_bytes` bytes. */
typedef struct {
    const twofaced_code* code;
    uint32_t bits, symbols, draws;
    unsigned lanes, lane_bytes, rows, classes, light_rows, pairs_read;
} graph;

unsigned twofaced_ones(uint32_t word)
{
    word -= word >> 1 & 0x55555555;
    word = (word & 0x33333333) + (word >> 2 & 0x33333333);
    return (unsigned)(((word + (word >> 4)) & 0x0F0F0F0F) * 0x01010101 >> 24);
}

static uint32_t hash(uint32_t i)
{
    uint32_t z = i + 1;
    z = (z ^ z >> 16) * 0x85EBCA6B;
    z = (z ^ z >> 13) * 0xC2B2AE35;
    return (z ^ z >> 16) >> 1;
}

static uint16_t add_crc16(uint16_t crc, const uint8_t* bytes, size_t count)
{
    for (size_t i = 0; i < 8 * count; ++i)
        crc = (uint16_t)(crc << 1 ^ (crc >> 15 != BIT(bytes, i) ? 0x1021 : 0));
    return crc;
}

static uint32_t add_crc32(uint32_t crc, const uint8_t* bytes, size_t count)
{
    for (size_t i = 0; i < count; ++i) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; ++bit)
            crc = crc >> 1 ^ (crc & 1) * 0xEDB88320;
    }
    return crc;
}

/* Adds the pseudo-random sequence, from its byte `start` on. */
static void whiten(uint8_t* bytes, size_t count, size_t start)
{
    uint32_t next_23 = 0;
    for (size_t i = 0; i < start + count; ++i) {
        if (i % 16384 == 0)
            next_23 = 0x2FACED;
        if (i >= start)
            bytes[i - start] ^= (uint8_t)(next_23 >> 15);
        next_23 = next_23 << 8 | ((next_23 >> 15 ^ next_23 >> 10) & 0xFF);
    }
}

/* The header's tail-biting convolutional code, cut or repeated to fill `count` bytes of zeros. */
static void encode_header(const uint8_t* message, uint8_t* coded, size_t count)
{
    static const uint8_t delays[3][5] = {{0, 2, 3, 5, 6}, {0, 1, 2, 3, 6}, {0, 1, 2, 4, 6}};
    static const uint8_t order[8] = {0, 4, 2, 6, 1, 5, 3, 7};
    for (size_t j = 0; j < 8 * count && j < 8 * CODEWORD_BYTES; ++j)
        for (size_t tap = 0; tap < 5; ++tap)
            if (BIT(message, (8 * (j % 8) + order[j / 8 % 8] - delays[j / 64][tap]) % 64))
                coded[j / 8] ^= (uint8_t)(0x80 >> j % 8);
    for (size_t i = CODEWORD_BYTES; i < count; ++i)
        coded[i] = coded[i - CODEWORD_BYTES];
}

/* Gives the numbers of light and heavy addresses of a class, before they are capped. */
static void weigh(const graph* g, unsigned class_index, unsigned* light, unsigned* heavy)
{
    const twofaced_design* design = &twofaced_designs[g->code->design];
    unsigned item = 16 * (2 * class_index + 1) / g->classes, sort = 0;
    while (item >= design->columns[sort].share)
        item -= design->columns[sort++].share;
    *light = design->columns[sort].light;
    *heavy = design->columns[sort].heavy;
    if (class_index == 0 && g->bits % g->lanes) {
        *heavy += *light;
        *light = 0;
    }
}

static void shape(graph* g, uint32_t* light_set)
{
    unsigned light, heavy, light_sum = 0;
    for (g->lanes = 1; 64ul * g->lanes <= g->bits && 96ul * g->lanes <= g->symbols;)
        g->lanes *= 2;
    g->lane_bytes = (g->lanes + 7) / 8;
    g->rows = (unsigned)(g->symbols / g->lanes); /* Each size of format 2 divides evenly. */
    g->classes = (unsigned)((g->bits + g->lanes - 1) / g->lanes);
    for (unsigned c = 0; c < g->classes; ++c) {
        weigh(g, c, &light, &heavy);
        light_sum += light;
    }
    g->light_rows = light_sum / twofaced_designs[g->code->design].light_weight;
    if (g->light_rows > g->rows - 4)
        g->light_rows = g->rows - 4;
    for (unsigned row = 2, spread = 0; row < g->rows; ++row)
        if ((spread += g->light_rows) >= g->rows - 2) {
            spread -= g->rows - 2;
            light_set[row / 32] |= (uint32_t)1 << row % 32;
        }
}

static unsigned gcd(unsigned a, unsigned b)
{
    for (unsigned rest; b; a = b, b = rest)
        rest = a % b;
    return a;
}

/* Sorts the source bits into their classes and lanes. */
static void place(const graph* g, const uint8_t* data, size_t length, uint32_t crc, uint8_t* placed)
{
    const uint32_t full_lanes = g->bits - (uint32_t)(g->classes - 1) * g->lanes;
    uint32_t i = 0;
    memset(placed, 0, g->classes * g->lane_bytes);
    for (unsigned lane = 0; lane < g->lanes; ++lane) {
        const unsigned width = lane < full_lanes ? g->classes : g->classes - 1;
        unsigned stride = 3 * width / 8, turn = (unsigned)(hash(lane) % width);
        uint8_t* first = placed + (g->classes - width) * g->lane_bytes + lane / 8;
        while (gcd(stride, width) != 1)
            ++stride;
        for (unsigned t = 0; t < width; ++t, ++i) {
            if (i / 8 < length ? BIT(data, i) != 0 : crc >> 31 != 0)
                first[turn * g->lane_bytes] |= (uint8_t)(1 << lane % 8);
            crc <<= i / 8 >= length; /* The CRC follows the data, and zeros follow it. */
            turn = turn + stride < width ? turn + stride : turn + stride - width;
        }
    }
}

/* Opens the light or the heavy rows that hold the fewest addresses, and none of this class. Returns
 * their number. Rows differ by one address at most, so when all are full, none is. */
static unsigned open_rows(const graph* g, twofaced_scratch* s, int light)
{
    unsigned count = 0;
    for (int all_full = 0; !count; all_full = 1)
        for (unsigned w = 0; 32 * w < g->rows; ++w) {
            const uint32_t all = w < g->rows / 32 ? UINT32_MAX : ((uint32_t)1 << g->rows % 32) - 1;
            const uint32_t rows = light ? s->light[w] : all & ~s->light[w];
            if (all_full)
                s->full[w] &= ~rows;
            s->open[w] = rows & ~s->full[w] & ~s->own[w];
            count += s->open_count[w] = (uint8_t)twofaced_ones(s->open[w]);
        }
    return count;
}

/* Closes the open row that has `skip` others before it, and returns it. */
static unsigned take_row(twofaced_scratch* s, unsigned skip)
{
    unsigned w = 0;
    while (skip >= s->open_count[w])
        skip -= s->open_count[w++];
    uint32_t rows = s->open[w];
    for (; skip; --skip)
        rows &= rows - 1;
    const uint32_t lowest = rows & ~(rows - 1);
    --s->open_count[w];
    s->open[w] ^= lowest;
    s->full[w] |= lowest;
    s->own[w] |= lowest;
    return 32 * w + twofaced_ones(lowest - 1);
}

/* Small cores have no divider, and this takes a third of the time of their library's. */
static uint32_t divide(uint32_t rest, unsigned divisor)
{
    const uint32_t reciprocal = twofaced_reciprocals[divisor - 1];
    uint32_t quotient = 0;
    for (uint32_t part; rest >= 2 * divisor; quotient += part, rest -= part * divisor)
        part = (rest >> 16) * reciprocal + ((rest & 0xFFFF) * reciprocal >> 16);
    return quotient + (rest >= divisor);
}

static unsigned read_pair(graph* g)
{
    const unsigned i = g->pairs_read++;
    return g->code->choices[i / 4] >> (6 - i % 4 * 2) & 3;
}

/* For each address of a class, adds its source bits, rotated, to one row of checks. */
static void add_class(graph* g, twofaced_scratch* s, unsigned class_index, const uint8_t* placed)
{
    unsigned light, heavy, open = 0;
    weigh(g, class_index, &light, &heavy);
    light = light < g->light_rows ? light : g->light_rows;
    heavy = heavy < g->rows - g->light_rows ? heavy : g->rows - g->light_rows;
    const int thin = light + heavy <= THIN;
    const unsigned last = g->lane_bytes - 1, lanes_in_byte = g->lanes < 8 ? g->lanes : 8;
    memset(s->own, 0, sizeof s->own);
    for (unsigned i = 0; i < light + heavy; ++i, --open, g->draws += thin ? 16 : 4) {
        if (!open || i == light)
            open = open_rows(g, s, i < light);
        /* Nothing speaks against a class's first candidate, so that choice is not stored. */
        unsigned choice = i ? read_pair(g) : 0;
        if (i && thin)
            choice = 4 * choice + read_pair(g);
        const uint32_t draw = hash(g->draws + choice), quotient = divide(draw, open);
        const unsigned turn = (unsigned)(quotient & (g->lanes - 1));
        uint8_t* row = s->checks + g->lane_bytes * take_row(s, (unsigned)(draw - quotient * open));
        for (unsigned byte = 0; byte <= last; ++byte) {
            const unsigned turned = (unsigned)placed[byte] << turn % 8;
            row[(byte + turn / 8) & last] ^= (uint8_t)turned;
            row[(byte + turn / 8 + 1) & last] ^= (uint8_t)(turned >> lanes_in_byte);
        }
    }
}

/* Writes the running sum of the checks, lane after lane. */
static void accumulate(const graph* g, const uint8_t* checks, uint8_t* payload)
{
    unsigned sum = 0, mask = 0x80;
    for (unsigned lane = 0; lane < g->lanes; ++lane)
        for (unsigned row = 0; row < g->rows; ++row) {
            sum ^= (unsigned)checks[row * g->lane_bytes + lane / 8] >> lane % 8;
            *payload |= (uint8_t)(sum & 1 ? mask : 0);
            if (!(mask >>= 1)) {
                mask = 0x80;
                ++payload;
            }
        }
}

size_t twofaced_encode(const twofaced_code* code, const twofaced_header* header,
                       const uint8_t* data, uint8_t* frame, twofaced_scratch* scratch)
{
    static const uint8_t sync_bytes[] = {4, 8, 14, 24, 32, 32};
    static const uint8_t coded_bytes[] = {12, 16, 24, 48, 84, 192};
    const uint8_t grade = (uint8_t)code->grade;
    const size_t sync = sync_bytes[grade], head = sync + coded_bytes[grade];
    const uint32_t bits = 8 * ((uint32_t)header->length + CRC_BYTES);
    const uint32_t symbols = (uint32_t)(32 + code->size % 32) << (1 + code->size / 32);
    const size_t payload = (size_t)((symbols + 7) / 8);

    const uint32_t first_32 = (uint32_t)header->kind << 27 | (uint32_t)code->prior << 23 |
                              (uint32_t)code->size << 14 | (header->length - 1u) << 1 |
                              (header->sequence >> 8 & 1u);
    uint8_t message[8];
    for (int i = 0; i < 4; ++i)
        message[i] = (uint8_t)(first_32 >> (24 - 8 * i));
    message[4] = (uint8_t)header->sequence;
    message[5] = (uint8_t)(header->track << 4 | (header->count & 15));
    const uint16_t header_crc = add_crc16(add_crc16(0xFFFF, &grade, 1), message, FIELD_BYTES);
    message[6] = (uint8_t)(header_crc >> 8);
    message[7] = (uint8_t)header_crc;
    const uint32_t crc =
        add_crc32(add_crc32(UINT32_MAX, message, FIELD_BYTES), data, header->length);

    graph g = {code, bits < LEAST_BITS ? (uint32_t)LEAST_BITS : bits, symbols, 0, 0, 0, 0, 0, 0, 0};
    memset(scratch, 0, sizeof *scratch);
    shape(&g, scratch->light);
    place(&g, data, header->length, ~crc, frame); /* The frame's memory is still free. */
    for (unsigned c = 0; c < g.classes; ++c)
        add_class(&g, scratch, c, frame + c * g.lane_bytes);

    memset(frame, 0, head + payload);
    encode_header(message, frame + sync, head - sync);
    accumulate(&g, scratch->checks, frame + head);
    whiten(frame, head, 32 - sync);
    whiten(frame + head, payload, 256);
    return (size_t)(8 * head + symbols);
}
