/* Resolves the patch into flat tables: universe, segment, entry. */
#include "daemon/base/memory.h"
#include "daemon/input/internal.h"

#include <stdlib.h>
#include <string.h>

/* The entry's place in one protocol. Returns its first universe, or CONFIG_UNSET. */
static unsigned place_in(const struct config *config, const struct patch_entry *entry,
                         enum protocol protocol, struct dmx_config *dmx)
{
    *dmx = entry->dmx;
    if (protocol == PROTOCOL_DMX_IN)
        return dmx->dmx_in_number;
    if (!listener_of(config, protocol)->present)
        return CONFIG_UNSET;
    if (protocol != PROTOCOL_DDP)
        return protocol == PROTOCOL_ARTNET ? dmx->artnet_universe : dmx->sacn_universe;
    /* RDM programs a DMX start address, which means nothing here. */
    dmx->address = dmx->ddp_offset % DMX_SLOTS + 1;
    dmx->pack = DMX_PACK_DENSE;
    return dmx->ddp_offset == CONFIG_UNSET ? CONFIG_UNSET : dmx->ddp_offset / DMX_SLOTS;
}

/* Counts the entry's segments, and makes them if there is room for them yet. */
static void lay_segments(struct inputs *inputs, struct patch_entry *entry)
{
    for (enum protocol protocol = 0; protocol < PROTOCOL_COUNT; protocol++) {
        struct dmx_config dmx;
        unsigned first = place_in(inputs->config, entry, protocol, &dmx);
        if (first == CONFIG_UNSET)
            continue;
        for (struct dmx_span span = {0}; dmx_next_span(entry->config, &dmx, &span);
             inputs->segment_count++) {
            if (protocol == PROTOCOL_DMX_IN && span.universe_offset > 0)
                break;
            if (inputs->segments)
                inputs->segments[inputs->segment_count] =
                    (struct segment){.entry = entry,
                                     .protocol = protocol,
                                     .universe = first + span.universe_offset,
                                     .span = span};
        }
        if (inputs->segments) {
            entry->buffers[protocol].slots = must_alloc(2, entry->footprint);
            entry->buffers[protocol].ranks = entry->buffers[protocol].slots + entry->footprint;
        }
    }
}

static int compare_segments(const void *a, const void *b)
{
    const struct segment *left = a;
    const struct segment *right = b;
    if (left->protocol != right->protocol)
        return left->protocol < right->protocol ? -1 : 1;
    if (left->universe != right->universe)
        return left->universe < right->universe ? -1 : 1;
    return (left->entry > right->entry) - (left->entry < right->entry);
}

static int compare_numbers(const void *a, const void *b)
{
    const struct universe *left = *(struct universe *const *)a;
    const struct universe *right = *(struct universe *const *)b;
    return left->number != right->number ? (int)left->number - (int)right->number
                                         : (int)left->configured - (int)right->configured;
}

static bool has_responder(const struct config *config, const struct patch_entry *entry)
{
    return config->artnet.listener.present && entry->dmx.artnet_universe != CONFIG_UNSET;
}

static void inherit_entry(const struct config *config, struct patch_entry *entry,
                          struct patch_entry *old)
{
    if (has_responder(config, entry)) {
        entry->responder = old->responder;
        old->responder = NULL;
    }
    entry->frozen_until_ms = old->frozen_until_ms;
    entry->awaited_until_ms = old->awaited_until_ms;
    for (enum protocol protocol = 0; protocol < PROTOCOL_COUNT; protocol++)
        entry->buffers[protocol].yielded_ms = old->buffers[protocol].yielded_ms;
}

static void build_entries(struct inputs *inputs, const struct inputs *old)
{
    const struct config *config = inputs->config;
    inputs->entry_count = config->fixtures.count;
    inputs->entries = must_alloc_table(inputs->entry_count, sizeof *inputs->entries);
    struct patch_entry **earlier_entries =
        must_alloc(inputs->entry_count, sizeof(struct patch_entry *));
    for (size_t i = 0; i < old->entry_count; i++) {
        long index = config_find(config, "fixtures", old->entries[i].config->id);
        if (index >= 0)
            earlier_entries[index] = &old->entries[i];
    }
    for (size_t i = 0; i < inputs->entry_count; i++) {
        struct patch_entry *entry = &inputs->entries[i];
        entry->fixture = lights_fixture(inputs->setup.lights, i);
        entry->config = &config->fixtures.at[i];
        program_rename(inputs, entry->fixture, entry->config);
        entry->dmx = programmed_dmx(inputs, entry->config);
        entry->footprint = dmx_footprint(entry->config, &entry->dmx);
        if (earlier_entries[i])
            inherit_entry(config, entry, earlier_entries[i]);
        if (has_responder(config, entry))
            responder_configure(inputs, entry);
    }
    free((void *)earlier_entries);
    responders_make_unique(inputs);
}

static void build_segments(struct inputs *inputs)
{
    inputs->segments = NULL;
    inputs->segment_count = 0;
    for (size_t i = 0; i < inputs->entry_count; i++)
        lay_segments(inputs, &inputs->entries[i]);
    inputs->segments = must_alloc(inputs->segment_count, sizeof *inputs->segments);
    inputs->segment_count = 0;
    for (size_t i = 0; i < inputs->entry_count; i++)
        lay_segments(inputs, &inputs->entries[i]);
    qsort(inputs->segments, inputs->segment_count, sizeof *inputs->segments, compare_segments);
}

/* Both lists are in order, so *cursor only moves forward. */
static struct universe *adopt_universe(struct universe_table *old, size_t *cursor,
                                       const struct segment *segment)
{
    while (*cursor < old->count && old->pages[*cursor]->configured < segment->universe)
        ++*cursor;
    if (*cursor == old->count || old->pages[*cursor]->configured != segment->universe)
        return universe_create(segment->protocol, segment->universe);
    struct universe *universe = old->pages[*cursor];
    old->pages[(*cursor)++] = NULL;
    return universe;
}

static void apply_settings(const struct inputs *inputs, struct universe *universe)
{
    const struct config *config = inputs->config;
    universe->loss_timeout_ms =
        ms_of(universe->protocol == PROTOCOL_DMX_IN
                  ? config->dmx_in.at[universe->number - 1].loss_timeout_s
                  : listener_of(config, universe->protocol)->loss_timeout_s);
    if (universe->protocol != PROTOCOL_ARTNET)
        return;
    struct port_settings port = programmed_port(inputs, universe->configured);
    if (port.number != universe->number)
        universe_forget(universe);
    universe->number = port.number;
    universe->ltp = port.ltp;
}

static void link_segments(struct universe *universe)
{
    for (struct segment *segment = universe->segments; segment; segment = segment->next) {
        segment->owner = universe;
        segment->sibling = segment->entry->segments;
        segment->entry->segments = segment;
    }
    bursts_survey(universe);
}

static void build_table(struct inputs *inputs, enum protocol protocol, struct universe_table *old)
{
    struct universe_table *table = &inputs->tables[protocol];
    *table = (struct universe_table){
        must_alloc(inputs->segment_count + 1, sizeof(struct universe *)),
        must_alloc(inputs->segment_count + 1, sizeof(struct universe *)), 0};
    size_t cursor = 0;
    for (struct segment *segment = inputs->segments;
         segment < inputs->segments + inputs->segment_count; segment++) {
        if (segment->protocol != protocol)
            continue;
        if (table->count > 0 && segment[-1].universe == segment->universe) {
            segment[-1].next = segment;
            continue;
        }
        struct universe *universe = adopt_universe(old, &cursor, segment);
        universe->segments = segment;
        apply_settings(inputs, universe);
        table->pages[table->count] = table->by_number[table->count] = universe;
        table->count++;
    }
    for (size_t i = 0; i < table->count; i++)
        link_segments(table->pages[i]);
    qsort((void *)table->by_number, table->count, sizeof(struct universe *), compare_numbers);
}

/* A widget keeps its universe when the list is edited. */
static void renumber_widgets(struct inputs *inputs)
{
    struct universe_table *table = &inputs->tables[PROTOCOL_DMX_IN];
    for (size_t i = 0; i < table->count; i++) {
        struct universe *universe = table->pages[i];
        const struct dmx_in_config *was = &inputs->patched->dmx_in.at[universe->number - 1];
        universe->number = universe->configured = wired_number(inputs->config, was->id, was->path);
    }
    if (table->count > 1)
        qsort((void *)table->pages, table->count, sizeof(struct universe *), compare_numbers);
    inputs->patched = inputs->config;
}

void patch_free(struct inputs *inputs)
{
    for (enum protocol protocol = 0; protocol < PROTOCOL_COUNT; protocol++) {
        struct universe_table *table = &inputs->tables[protocol];
        for (size_t i = 0; i < table->count; i++)
            universe_destroy(table->pages[i]);
        free((void *)table->pages);
        free((void *)table->by_number);
        for (size_t i = 0; i < inputs->entry_count; i++)
            free(inputs->entries[i].buffers[protocol].slots);
    }
    for (size_t i = 0; i < inputs->entry_count; i++)
        free(inputs->entries[i].responder);
    free(inputs->entries);
    free(inputs->segments);
    free(inputs->table_of_devices);
}

void patch_rebuild(struct inputs *inputs)
{
    bursts_end(inputs->bursts);
    renumber_widgets(inputs);
    struct inputs old = *inputs;
    build_entries(inputs, &old);
    build_segments(inputs);
    for (enum protocol protocol = 0; protocol < PROTOCOL_COUNT; protocol++)
        build_table(inputs, protocol, &old.tables[protocol]);
    inputs->table_of_devices = must_alloc(inputs->entry_count, ARTNET_UID_BYTES);
    patch_free(&old);

    /* The new entries get what the universes last showed, not what waits for a sync packet. */
    for (enum protocol protocol = 0; protocol < PROTOCOL_COUNT; protocol++) {
        for (size_t i = 0; i < inputs->tables[protocol].count; i++) {
            struct universe *universe = inputs->tables[protocol].pages[i];
            for (struct segment *segment = universe->segments; segment && universe->is_live;
                 segment = segment->next)
                segment_update(segment, universe, universe->holder);
        }
    }
    for (size_t i = 0; i < inputs->entry_count; i++)
        flow_review_failsafe(inputs, &inputs->entries[i]);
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
