/* The effects, as pure functions of pixel and time. */
#pragma once

#include "config/config.h"
#include "protocols/mqtt/light.h"

struct effect_pixel {
    unsigned index;
    unsigned count;
    bool has_hue;
    uint64_t now_ms;
};

/* Changes a pixel's colour, whose parts run from 0 to 1 before gamma. */
void effect_apply(enum light_effect effect, const struct effect_pixel *pixel,
                  float color[COLOR_COUNT]);
