/* Resolves the patch into flat tables: universe, feed, tap. */
#include "daemon/core/memory.h"
#include "daemon/input/internal.h"

#include <stdlib.h>
#include <string.h>

/* The tap's place in one protocol. Returns its first universe, or CONFIG_UNSET. */
static unsigned place_in(const struct config *config, const struct tap *tap, enum protocol protocol,
                         struct dmx_config *dmx)
{
    *dmx = tap->dmx;
    if (!listener_of(config, protocol)->present)
        return CONFIG_UNSET;
    if (protocol != PROTOCOL_DDP)
        return protocol == PROTOCOL_ARTNET ? dmx->artnet_universe : dmx->sacn_universe;
    /* RDM programs a DMX start address, which means nothing here. */
    dmx->address = dmx->ddp_offset % DMX_SLOTS + 1;
    dmx->pack = DMX_PACK_DENSE;
    return dmx->ddp_offset == CONFIG_UNSET ? CONFIG_UNSET : dmx->ddp_offset / DMX_SLOTS;
}

/* Counts the tap's feeds, and makes them if there is room for them yet. */
static void lay_feeds(struct inputs *inputs, struct tap *tap)
{
    for (enum protocol protocol = 0; protocol < PROTOCOL_COUNT; protocol++) {
        struct dmx_config dmx;
        unsigned first = place_in(inputs->gateway->config, tap, protocol, &dmx);
        if (first == CONFIG_UNSET)
            continue;
        for (struct dmx_span span = {0}; dmx_next_span(tap->fixture->config, &dmx, &span);
             inputs->feed_count++) {
            if (inputs->feeds)
                inputs->feeds[inputs->feed_count] =
                    (struct feed){NULL, tap, protocol, first + span.universe_offset, span, false};
        }
        if (inputs->feeds) {
            tap->stages[protocol].slots = must_alloc(2, tap->footprint);
            tap->stages[protocol].ranks = tap->stages[protocol].slots + tap->footprint;
        }
    }
}

static int compare_feeds(const void *a, const void *b)
{
    const struct feed *left = a;
    const struct feed *right = b;
    if (left->protocol != right->protocol)
        return left->protocol < right->protocol ? -1 : 1;
    if (left->universe != right->universe)
        return left->universe < right->universe ? -1 : 1;
    return (left->tap > right->tap) - (left->tap < right->tap);
}

static int compare_numbers(const void *a, const void *b)
{
    const struct universe *left = *(struct universe *const *)a;
    const struct universe *right = *(struct universe *const *)b;
    return left->number != right->number ? (int)left->number - (int)right->number
                                         : (int)left->configured - (int)right->configured;
}

static void build_taps(struct inputs *inputs, const struct inputs *old)
{
    const struct gateway *gateway = inputs->gateway;
    inputs->tap_count = gateway->lights->count;
    inputs->taps = must_alloc(inputs->tap_count, sizeof *inputs->taps);
    const struct tap **earlier_taps = must_alloc(inputs->tap_count, sizeof(struct tap *));
    for (size_t i = 0; i < old->tap_count; i++) {
        long index = config_find(gateway->config, "fixtures", old->taps[i].id);
        if (index >= 0)
            earlier_taps[index] = &old->taps[i];
    }
    for (size_t i = 0; i < inputs->tap_count; i++) {
        struct tap *tap = &inputs->taps[i];
        tap->fixture = &gateway->lights->at[i];
        tap->id = tap->fixture->config->id;
        tap->dmx = programmed_dmx(inputs, tap->fixture->config);
        tap->footprint = dmx_footprint(tap->fixture->config, &tap->dmx);
        if (earlier_taps[i])
            tap->awaited_until_ms = earlier_taps[i]->awaited_until_ms;
        else if (tap->fixture->console == CONSOLE_LIVE)
            tap->awaited_until_ms =
                gateway_now_ms(gateway) + ms_of(gateway->config->artnet.listener.loss_timeout_s);
        if (gateway->config->artnet.listener.present && tap->dmx.artnet_universe != CONFIG_UNSET)
            responder_create(inputs, tap, earlier_taps[i] ? earlier_taps[i]->responder : NULL);
    }
    free((void *)earlier_taps);
    responders_make_unique(inputs);
}

static void build_feeds(struct inputs *inputs)
{
    inputs->feeds = NULL;
    inputs->feed_count = 0;
    for (size_t i = 0; i < inputs->tap_count; i++)
        lay_feeds(inputs, &inputs->taps[i]);
    inputs->feeds = must_alloc(inputs->feed_count, sizeof *inputs->feeds);
    inputs->feed_count = 0;
    for (size_t i = 0; i < inputs->tap_count; i++)
        lay_feeds(inputs, &inputs->taps[i]);
    qsort(inputs->feeds, inputs->feed_count, sizeof *inputs->feeds, compare_feeds);
}

/* Both lists are in order, so *cursor only moves forward. */
static struct universe *adopt_universe(struct universe_table *old, size_t *cursor,
                                       const struct feed *feed)
{
    while (*cursor < old->count && old->pages[*cursor]->configured < feed->universe)
        ++*cursor;
    if (*cursor == old->count || old->pages[*cursor]->configured != feed->universe)
        return universe_create(feed->protocol, feed->universe);
    struct universe *universe = old->pages[*cursor];
    old->pages[(*cursor)++] = NULL;
    return universe;
}

static void apply_settings(const struct inputs *inputs, struct universe *universe)
{
    universe->ltp = universe->protocol == PROTOCOL_DDP;
    if (universe->protocol != PROTOCOL_ARTNET)
        return;
    struct port_settings port = programmed_port(inputs, universe->configured);
    if (port.number != universe->number)
        universe_reset(universe);
    universe->number = port.number;
    universe->ltp = port.ltp;
}

static void build_table(struct inputs *inputs, enum protocol protocol, struct universe_table *old)
{
    struct universe_table *table = &inputs->tables[protocol];
    *table =
        (struct universe_table){must_alloc(inputs->feed_count + 1, sizeof(struct universe *)),
                                must_alloc(inputs->feed_count + 1, sizeof(struct universe *)), 0};
    size_t cursor = 0;
    for (struct feed *feed = inputs->feeds; feed < inputs->feeds + inputs->feed_count; feed++) {
        if (feed->protocol != protocol)
            continue;
        if (table->count > 0 && feed[-1].universe == feed->universe) {
            feed[-1].next = feed;
            continue;
        }
        struct universe *universe = adopt_universe(old, &cursor, feed);
        universe->feeds = feed;
        apply_settings(inputs, universe);
        table->pages[table->count] = table->by_number[table->count] = universe;
        table->count++;
    }
    qsort((void *)table->by_number, table->count, sizeof(struct universe *), compare_numbers);
}

void patch_free(struct inputs *inputs)
{
    for (enum protocol protocol = 0; protocol < PROTOCOL_COUNT; protocol++) {
        struct universe_table *table = &inputs->tables[protocol];
        for (size_t i = 0; i < table->count; i++)
            universe_destroy(table->pages[i]);
        free((void *)table->pages);
        free((void *)table->by_number);
        for (size_t i = 0; i < inputs->tap_count; i++)
            free(inputs->taps[i].stages[protocol].slots);
    }
    for (size_t i = 0; i < inputs->tap_count; i++)
        free(inputs->taps[i].responder);
    free(inputs->taps);
    free(inputs->feeds);
    free(inputs->table_of_devices);
}

void patch_rebuild(struct inputs *inputs)
{
    burst_end(inputs);
    inputs->burst.latest = NULL;
    struct inputs old = *inputs;
    build_taps(inputs, &old);
    build_feeds(inputs);
    for (enum protocol protocol = 0; protocol < PROTOCOL_COUNT; protocol++)
        build_table(inputs, protocol, &old.tables[protocol]);
    inputs->table_of_devices = must_alloc(inputs->tap_count, ARTNET_UID_BYTES);
    patch_free(&old);

    /* The new taps get what the universes last showed, not what waits for a sync packet. */
    for (enum protocol protocol = 0; protocol < PROTOCOL_COUNT; protocol++) {
        for (size_t i = 0; i < inputs->tables[protocol].count; i++) {
            struct universe *universe = inputs->tables[protocol].pages[i];
            for (struct feed *feed = universe->feeds; feed && universe->is_live; feed = feed->next)
                feed_update(inputs->gateway->lights, feed, universe, universe->holder);
        }
    }
    flow_expire(inputs);
}

struct universe **patch_find(const struct inputs *inputs, enum protocol protocol, unsigned number)
{
    const struct universe_table *table = &inputs->tables[protocol];
    size_t low = 0;
    for (size_t high = table->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (table->by_number[middle]->number < number)
            low = middle + 1;
        else
            high = middle;
    }
    return low < table->count && table->by_number[low]->number == number ? &table->by_number[low]
                                                                         : NULL;
}
