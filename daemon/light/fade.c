#include "daemon/light/fade.h"

#include "backends/chips/chip.h"

#include <math.h>
#include <string.h>

/* Fades move evenly in what the eye sees, whatever the fixture's own gamma is. */
#define EYE_GAMMA 2.2F

void fade_begin(struct fade *fade, const uint16_t *current, unsigned count, uint64_t now_ms,
                uint64_t duration_ms)
{
    if (duration_ms > 0)
        memcpy(fade->from, current, count * sizeof *current);
    fade->start_ms = now_ms;
    fade->duration_ms = duration_ms;
}

static uint16_t blend(uint16_t from, uint16_t to, float progress)
{
    float seen_from = powf((float)from / LEVEL_MAX, 1 / EYE_GAMMA);
    float seen_to = powf((float)to / LEVEL_MAX, 1 / EYE_GAMMA);
    return (uint16_t)lroundf(powf(seen_from + (seen_to - seen_from) * progress, EYE_GAMMA) *
                             LEVEL_MAX);
}

void fade_apply(struct fade *fade, uint16_t *levels, unsigned count, uint64_t now_ms)
{
    if (now_ms - fade->start_ms >= fade->duration_ms)
        fade->duration_ms = 0;
    if (!fade_is_running(fade))
        return;

    /* Most fades take many pixels between the same two colours. */
    enum {
        MEMO_SIZE = 61
    };
    struct {
        uint32_t pair;
        uint16_t level;
    } memo[MEMO_SIZE] = {{0}};
    float progress = (float)(now_ms - fade->start_ms) / (float)fade->duration_ms;
    for (unsigned i = 0; i < count; i++) {
        uint32_t pair = (uint32_t)fade->from[i] << 16 | levels[i];
        if (fade->from[i] == levels[i])
            continue;
        if (memo[pair % MEMO_SIZE].pair != pair) {
            memo[pair % MEMO_SIZE].pair = pair;
            memo[pair % MEMO_SIZE].level = blend(fade->from[i], levels[i], progress);
        }
        levels[i] = memo[pair % MEMO_SIZE].level;
    }
}
