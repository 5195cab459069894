/* The loop's side of the devices and buses: from the light that is wanted to the mailboxes. */
#pragma once

#include "daemon/core/gateway.h"
#include "daemon/output/worker.h"

/* A range of channels; empty when first >= end. */
struct range {
    unsigned first;
    unsigned end;
};

static inline bool range_is_empty(struct range range)
{
    return range.first >= range.end;
}

static inline void range_include(struct range *range, unsigned first, unsigned end)
{
    if (range_is_empty(*range) || first < range->first)
        range->first = first;
    if (end > range->end)
        range->end = end;
}

struct bus {
    const struct bus_config *config;
    struct worker *worker; /* NULL if it has no devices */
    struct worker *previous;
};

struct output {
    const struct device_config *config;
    struct bus *bus;
    size_t slot; /* on its bus */
    unsigned channels;

    uint16_t *wanted; /* by the fixtures */
    /* What shapes it. Call output_changed() after changing these. */
    const uint16_t *override; /* a test pattern in place of `wanted`, or NULL */
    uint64_t blanked;         /* channels that are switched off */
    uint64_t boosted;         /* channels that are lit at least enough to be diagnosed */
    double derating;          /* for heat, 0 to 1 */

    double supply_scale;
    double demand_ma; /* before supply_scale; kept only on a supply */
    uint16_t *shown;  /* what has gone to the bus */
    struct range dirty;
    bool wants_poll;
    bool is_new;
    struct output *next_dirty;
    bool is_listed;
};

struct outputs {
    struct gateway *gateway;
    struct line_pool *lines;
    struct output *at;
    size_t count;
    struct bus *buses;
    size_t bus_count;
    struct output *dirty;
    uint64_t version; /* counts frames */
    uv_async_t notify;
    struct worker **leaving;
    size_t leaving_count;
    bool has_noted_priority;
};

struct outputs *outputs_create(struct gateway *gateway);
/* Makes the workers; outputs_start() starts them. */
void outputs_configure(struct outputs *outputs);
void outputs_start(struct outputs *outputs);
void outputs_close(struct outputs *outputs);
/* False if a thread did not end. */
bool outputs_destroy(struct outputs *outputs);

/* Some of `wanted` is new. */
void output_touch(struct outputs *outputs, struct output *output, unsigned first, unsigned end);
void output_changed(struct outputs *outputs, struct output *output);
/* Has the chip polled as soon as the next frame can be judged. */
void output_poll_soon(struct outputs *outputs, struct output *output);
/* Shapes what has changed, and releases it to all buses together. */
void outputs_flush(struct outputs *outputs);

/* The LED current of what is shown. */
double output_current_ma(const struct output *output);
