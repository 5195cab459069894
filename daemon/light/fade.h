/* A cross-fade from a still picture to a target that may itself be moving. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct fade {
    uint16_t *from; /* the owner provides it */
    uint64_t start_ms;
    uint64_t duration_ms; /* 0 when it is not running */
};

/* Starts from `current`, so a fade that is interrupted goes on from where it was. */
void fade_begin(struct fade *fade, const uint16_t *current, unsigned count, uint64_t now_ms,
                uint64_t duration_ms);
/* `levels` hold the target, and are moved back towards the start. */
void fade_apply(struct fade *fade, uint16_t *levels, unsigned count, uint64_t now_ms);

static inline bool fade_is_running(const struct fade *fade)
{
    return fade->duration_ms > 0;
}
