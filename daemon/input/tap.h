/* Where one fixture listens to the consoles: it gathers its slots, and turns them into light. */
#pragma once

#include "daemon/input/universe.h"
#include "daemon/light/lights.h"
#include "protocols/rdm/responder.h"

struct tap {
    struct fixture *fixture;
    const char *id;        /* the fixture's, which outlives it during a reload */
    struct dmx_config dmx; /* as in force: RDM can change it */
    unsigned footprint;
    struct stage {
        uint8_t *slots; /* NULL unless it is patched to this protocol */
        uint8_t *ranks;
        unsigned live_feeds;
        uint8_t rank; /* of the latest feed's first slot, to name the holder */
    } stages[PROTOCOL_COUNT];
    uint64_t awaited_until_ms;       /* it shows a look from before a restart; 0 otherwise */
    struct rdm_responder *responder; /* NULL unless it is patched to Art-Net */
};

/* The part of a tap that one universe fills. */
struct feed {
    struct feed *next; /* of the same universe */
    struct tap *tap;
    enum protocol protocol;
    unsigned universe; /* as configured */
    struct dmx_span span;
    bool is_live;
};

/* Copies the universe's slots to the fixture. Returns whether the tap is still fed at all. */
bool feed_update(struct lights *lights, struct feed *feed, const struct universe *universe,
                 const char *holder);
/* The universe has fallen silent. Returns the same. */
bool feed_lose(struct lights *lights, struct feed *feed);
bool tap_is_fed(const struct tap *tap);
