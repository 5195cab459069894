/* From an input of 16 bits to linear light. Fixtures with one exponent share a curve. */
#pragma once

#include "backends/chips/chip.h"

/* Sixteen points for each 8-bit value, so that those land exactly on one. */
enum {
    GAMMA_POINTS_PER_BYTE = 16,
    GAMMA_SEGMENTS = 255 * GAMMA_POINTS_PER_BYTE
};

struct gamma {
    struct gamma *next;
    double exponent;
    uint16_t of_byte[256];
    uint16_t points[GAMMA_SEGMENTS + 2];
};

/* Finds the curve in the list, or adds it. */
const struct gamma *gamma_get(struct gamma **list, double exponent);
void gamma_free_all(struct gamma *list);

static inline unsigned gamma_apply(const struct gamma *gamma, unsigned input)
{
    if (gamma->exponent == 1)
        return input;
    unsigned position = input * GAMMA_SEGMENTS;
    const uint16_t *below = &gamma->points[position / LEVEL_MAX];
    return below[0] +
           ((unsigned)(below[1] - below[0]) * (position % LEVEL_MAX) + LEVEL_MAX / 2) / LEVEL_MAX;
}

/* Linear light as a screen's 8-bit value. */
uint8_t gamma_to_screen(uint16_t level);
