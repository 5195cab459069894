#include "daemon/light/effects.h"

#include <math.h>

enum {
    RAINBOW_MS = 8000,
    BREATH_MS = 4000,
    CHASE_MS = 2400,
    CANDLE_DRIFT_MS = 700,
    CANDLE_FLICKER_MS = 110,
    TWINKLE_MS = 1600,
};

/* From 0 up to 1, once for each period. */
static float phase_of(uint64_t now_ms, unsigned period_ms)
{
    return (float)(now_ms % period_ms) / (float)period_ms;
}

static float wrap(float turns)
{
    return turns - floorf(turns);
}

/* 0 at whole turns, 1 half-way between. */
static float swell(float turns)
{
    return 0.5F - 0.5F * cosf(2 * (float)M_PI * turns);
}

/* The same for the same arguments, and otherwise anywhere from 0 up to 1. */
static float chance(unsigned pixel, uint64_t step)
{
    uint32_t mixed = (pixel + 1) * 2654435761U ^ (uint32_t)step * 2246822519U;
    mixed = (mixed ^ mixed >> 15) * 2246822519U;
    mixed = (mixed ^ mixed >> 13) * 3266489917U;
    return (float)(mixed >> 16) / 65536;
}

static float smooth_noise(unsigned pixel, uint64_t now_ms, unsigned period_ms)
{
    float from = chance(pixel, now_ms / period_ms);
    float to = chance(pixel, now_ms / period_ms + 1);
    return from + (to - from) * swell(phase_of(now_ms, period_ms) / 2);
}

static float place_of(const struct effect_pixel *pixel)
{
    return (float)pixel->index / (float)pixel->count;
}

static void dim(float color[COLOR_COUNT], float factor)
{
    for (unsigned i = 0; i < COLOR_COUNT; i++)
        color[i] *= factor;
}

/* A fixture with no hues gets a travelling wave. */
static void rainbow(const struct effect_pixel *pixel, float color[COLOR_COUNT])
{
    float hue = place_of(pixel) + phase_of(pixel->now_ms, RAINBOW_MS);
    if (!pixel->has_hue) {
        dim(color, 0.1F + 0.9F * swell(hue));
        return;
    }
    for (unsigned i = COLOR_RED; i <= COLOR_BLUE; i++)
        color[i] = fminf(1, fmaxf(0, fabsf(wrap(hue - (float)i / 3) * 6 - 3) - 1));
    color[COLOR_WHITE] = color[COLOR_COLD] = 0;
}

/* A head that fades in over one pixel, and a tail of a third of the fixture. */
static void chase(const struct effect_pixel *pixel, float color[COLOR_COUNT])
{
    float behind = wrap(phase_of(pixel->now_ms, CHASE_MS) - place_of(pixel));
    float head = fminf(1.0F / (float)pixel->count, 0.25F);
    dim(color, behind < head ? behind / head : fmaxf(0, 1 - (behind - head) * 3));
}

/* A flame reddens as it sinks. */
static void candle(const struct effect_pixel *pixel, float color[COLOR_COUNT])
{
    float strength = 0.55F + 0.3F * smooth_noise(pixel->index, pixel->now_ms, CANDLE_DRIFT_MS) +
                     0.15F * smooth_noise(pixel->index, pixel->now_ms, CANDLE_FLICKER_MS);
    dim(color, strength);
    if (pixel->has_hue) {
        color[COLOR_GREEN] *= 0.35F + 0.35F * strength;
        color[COLOR_BLUE] *= 0.25F * strength;
    }
}

static void twinkle(const struct effect_pixel *pixel, float color[COLOR_COUNT])
{
    uint64_t own_ms = pixel->now_ms + (uint64_t)(chance(pixel->index, 0) * TWINKLE_MS);
    float sparkle = chance(pixel->index, own_ms / TWINKLE_MS);
    dim(color, 0.2F + 0.8F * sparkle * sparkle * swell(phase_of(own_ms, TWINKLE_MS)));
}

void effect_apply(enum light_effect effect, const struct effect_pixel *pixel,
                  float color[COLOR_COUNT])
{
    switch (effect) {
    case EFFECT_RAINBOW:
        rainbow(pixel, color);
        break;
    case EFFECT_BREATHE:
        dim(color, 0.15F + 0.85F * swell(phase_of(pixel->now_ms, BREATH_MS)));
        break;
    case EFFECT_CHASE:
        chase(pixel, color);
        break;
    case EFFECT_CANDLE:
        candle(pixel, color);
        break;
    case EFFECT_TWINKLE:
        twinkle(pixel, color);
        break;
    case EFFECT_OFF:
    case EFFECT_COUNT:
        break;
    }
}
