/* The fault table of one device, and the history that all share. */
#pragma once

#include "daemon/core/gateway.h"

enum {
    FAULT_HISTORY_MAX = 256,
    WHOLE_CHIP = -1
};

/* One kind of fault in one place. */
struct fault {
    enum fault_kind kind;
    int channel;
    bool is_active;
    json_t *record;        /* shared with the history; NULL if it has never been raised */
    uint64_t hold_ms;      /* how long it must stay away to count as gone */
    uint64_t clear_due_ms; /* NEVER while it is being seen */
    uint64_t cleared_ms;
};

struct fault_table {
    struct gateway *gateway;
    const struct device_config *device;
    json_t *history;
    struct fault *at;
    size_t count;
    uint64_t raised; /* in all */
};

void fault_table_init(struct fault_table *table, struct gateway *gateway,
                      const struct device_config *device, json_t *history);
/* The same chip has a new configuration: its faults may now belong to other pixels, or to none. */
void fault_table_repatch(struct fault_table *table, const struct device_config *device);
void fault_table_release(struct fault_table *table);

struct fault *fault_find(const struct fault_table *table, enum fault_kind kind, int channel);

/* These return whether the table changed. `advice` replaces the kind's usual one, unless NULL. */
bool fault_seen(struct fault_table *table, struct fault *fault, const char *advice);
bool fault_clear(struct fault_table *table, struct fault *fault);
/* It was looked for and not found. It is cleared at clear_due_ms, unless it is seen again. */
void fault_missed(struct fault_table *table, struct fault *fault);

/* Appends the records of the active faults. */
void fault_table_list(const struct fault_table *table, json_t *array);
/* A record with no times, as for a test's result. */
json_t *fault_describe(const struct device_config *device, enum fault_kind kind, int channel);
enum fault_kind fault_record_kind(const json_t *record);
