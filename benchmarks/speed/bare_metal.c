/* What a Cortex-M needs around the sender: its memory, and the slowest likely string.h. */
#include "twofaced_tx.h"

twofaced_sender sender;
uint8_t frame[TWOFACED_FRAME_BYTES];

void* memset(void* to, int value, size_t count)
{
    for (size_t i = 0; i < count; ++i)
        ((volatile uint8_t*)to)[i] = (uint8_t)value;
    return to;
}

void* memcpy(void* to, const void* from, size_t count)
{
    for (size_t i = 0; i < count; ++i)
        ((volatile uint8_t*)to)[i] = ((const uint8_t*)from)[i];
    return to;
}
