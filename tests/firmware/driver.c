/* Reads lines, and prints each frame as BITS:HEX. A line is a packet in hex; or "key"; or
 * "=CODE KIND SEQUENCE TRACK COUNT HEX", which goes straight to the encoder. Packets and frames
 * have exactly their size on the heap, so that a sanitizer sees any step outside them. */
#include <stdio.h>
#include <stdlib.h>

#include "twofaced_tx.h"

static char line[20000];
static twofaced_sender sender, before;

int main(void)
{
    memset(&sender, 0xA5, sizeof sender);
    twofaced_init(&sender);
    while (fgets(line, sizeof line, stdin)) {
        if (line[0] == 'k') {
            twofaced_request_key(&sender);
            continue;
        }
        twofaced_header header = {0, 0, 0, 0, 0};
        int code = -1, skipped = 0;
        sscanf(line, "=%d %hhu %hu %hhu %hhu %n", &code, &header.kind, &header.sequence,
               &header.track, &header.count, &skipped);
        const char* hex = line + skipped;
        const size_t length = header.length = (uint16_t)(strlen(hex) / 2);
        uint8_t *packet = malloc(length), *frame = malloc(TWOFACED_FRAME_BYTES);
        for (size_t i = 0; i < length; ++i) {
            const char digits[] = {hex[2 * i], hex[2 * i + 1], 0};
            packet[i] = (uint8_t)strtoul(digits, NULL, 16);
        }
        memset(frame, 0xA5, TWOFACED_FRAME_BYTES);
        memcpy(&before, &sender, sizeof sender);
        const size_t bits = code < 0 ? twofaced_send(&sender, packet, length, frame)
                                     : twofaced_encode(&twofaced_keys[code], &header, packet, frame,
                                                       &sender.scratch);
        if (!bits && memcmp(&before, &sender, sizeof sender))
            return 1;
        printf("%zu:", bits);
        for (size_t i = 0; i < TWOFACED_FRAME_BYTES; ++i)
            if (8 * i < bits)
                printf("%02x", frame[i]);
            else if (!bits && frame[i] != 0xA5)
                return 2;
        printf("\n");
        free(packet);
        free(frame);
    }
    return 0;
}
