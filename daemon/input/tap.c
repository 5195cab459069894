/* This is the frame path: nothing here allocates. */
#include "daemon/input/tap.h"

#include <string.h>

enum {
    BYTE_TO_WORD = 257
};

bool tap_is_fed(const struct tap *tap)
{
    for (size_t i = 0; i < PROTOCOL_COUNT; i++) {
        if (tap->stages[i].live_feeds)
            return true;
    }
    return false;
}

/* NULL if there are several, or none. */
static const struct stage *sole_stage(const struct tap *tap)
{
    const struct stage *sole = NULL;
    for (const struct stage *stage = tap->stages; stage < tap->stages + PROTOCOL_COUNT; stage++) {
        if (stage->live_feeds && sole)
            return NULL;
        sole = stage->live_feeds ? stage : sole;
    }
    return sole;
}

/* Between protocols as within sACN: the highest priority, and among equals the highest value. */
static unsigned merged_input(const struct tap *tap, size_t value)
{
    size_t slot = value * (tap->dmx.bits / 8);
    unsigned best = 0;
    for (const struct stage *stage = tap->stages; stage < tap->stages + PROTOCOL_COUNT; stage++) {
        if (!stage->live_feeds)
            continue;
        unsigned input = tap->dmx.bits == 8
                             ? stage->slots[slot] * (unsigned)BYTE_TO_WORD
                             : (unsigned)stage->slots[slot] << 8 | stage->slots[slot + 1];
        unsigned ranked = (unsigned)stage->ranks[slot] << 16 | input;
        best = ranked > best ? ranked : best;
    }
    return best & LEVEL_MAX;
}

static void decode(struct lights *lights, const struct tap *tap, const struct dmx_span *span)
{
    struct fixture *fixture = tap->fixture;
    const struct fixture_config *config = fixture->config;
    uint16_t *levels = fixture->console_levels;
    unsigned width = tap->dmx.bits / 8;
    unsigned first = span->fixture_offset / width;
    unsigned end = (span->fixture_offset + span->slots + width - 1) / width;

    const struct stage *sole = sole_stage(tap);
    if (sole && width == 1 && fixture->is_balanced) {
        for (unsigned i = first; i < end; i++)
            levels[i] = fixture->gamma->of_byte[sole->slots[i]];
    } else {
        for (unsigned i = first; i < end; i++)
            levels[i] = fixture_light(fixture, i % config->color_count, merged_input(tap, i));
    }
    if (tap->dmx.mode == DMX_MODE_SINGLE) {
        for (unsigned i = config->color_count; i < config->channel_count; i++)
            levels[i] = levels[i - config->color_count];
        end = config->channel_count;
    }
    fixture_touch(lights, fixture, first, end);
}

static bool drives_any(const uint8_t *ranks, size_t count)
{
    while (count > 0 && *ranks == 0)
        ranks++, count--;
    return count > 0;
}

static bool outranks_the_others(const struct tap *tap, const struct stage *own)
{
    for (const struct stage *stage = tap->stages; stage < tap->stages + PROTOCOL_COUNT; stage++) {
        if (stage->live_feeds &&
            (stage->rank > own->rank || (stage->rank == own->rank && stage < own)))
            return false;
    }
    return true;
}

bool feed_update(struct lights *lights, struct feed *feed, const struct universe *universe,
                 const char *holder)
{
    struct tap *tap = feed->tap;
    struct stage *stage = &tap->stages[feed->protocol];
    const struct dmx_span *span = &feed->span;
    if (!drives_any(universe->ranks + span->first_slot, span->slots))
        return feed_lose(lights, feed);

    memcpy(stage->slots + span->fixture_offset, universe->levels + span->first_slot, span->slots);
    memcpy(stage->ranks + span->fixture_offset, universe->ranks + span->first_slot, span->slots);
    stage->rank = universe->ranks[span->first_slot];
    stage->live_feeds += !feed->is_live;
    feed->is_live = true;
    tap->awaited_until_ms = 0;
    /* What an earlier console left in the other universes must not come back with this one. */
    if (tap->fixture->console == CONSOLE_ABSENT)
        memset(tap->fixture->console_levels, 0,
               tap->fixture->config->channel_count * sizeof(uint16_t));
    decode(lights, tap, span);

    /* One feed names the holder, or two senders would take turns at it with every packet. */
    bool names_holder =
        tap->fixture->console != CONSOLE_LIVE ||
        (outranks_the_others(tap, stage) && (span->fixture_offset == 0 || stage->live_feeds == 1));
    if (names_holder)
        fixture_console_live(lights, tap->fixture, holder);
    return true;
}

/* While another of its universes lives, this part keeps its last levels, at no priority. */
bool feed_lose(struct lights *lights, struct feed *feed)
{
    struct tap *tap = feed->tap;
    struct stage *stage = &tap->stages[feed->protocol];
    if (!feed->is_live)
        return tap_is_fed(tap);
    feed->is_live = false;
    memset(stage->ranks + feed->span.fixture_offset, 0, feed->span.slots);
    if (--stage->live_feeds == 0)
        memset(stage->slots, 0, tap->footprint);
    if (!tap_is_fed(tap))
        return false;
    decode(lights, tap,
           stage->live_feeds ? &feed->span : &(struct dmx_span){.slots = tap->footprint});
    return true;
}
