/* The fault table of one device, and the history that all share. */
#pragma once

#include "daemon/base/clock.h"
#include "daemon/health/causes.h"

enum {
    FAULT_HISTORY_MAX = 256,
    WHOLE_CHIP = -1
};

/* One kind of fault in one place. */
struct fault {
    enum fault_kind kind;
    int channel;
    bool is_active;
    bool is_awaited;      /* it was active when the last run ended, and has not been judged since */
    bool was_just_active; /* that run ended a moment ago */
    json_t *record;       /* replaced, never changed; NULL if it has never been raised */
    uint64_t hold_ms;     /* how long it must stay away to count as gone */
    uint64_t clear_due_ms; /* NEVER while it is being seen */
    uint64_t cleared_ms;
    unsigned explained_at; /* the version of the evidence that its words follow */
};

/* What all tables share. */
struct fault_journal {
    struct clock *clock;
    json_t *history;
    void *context;
    void (*announce)(void *context, json_t *record, bool raised);
};

struct fault_table {
    const struct fault_journal *journal;
    const struct device_config *device;
    struct fault *at;
    size_t count;
    struct evidence evidence;
    unsigned evidence_version;
};

void fault_table_init(struct fault_table *table, const struct fault_journal *journal,
                      const struct device_config *device);
/* The same chip has a new configuration: its faults may now belong to other pixels, or to none. */
void fault_table_repatch(struct fault_table *table, const struct device_config *device);
void fault_table_release(struct fault_table *table);

struct fault *fault_find(const struct fault_table *table, enum fault_kind kind, int channel);

/*
 * Active faults take up a shared cause at once. They give it up only when they are next seen, so
 * a dark LED is not blamed while its fellows recover. Returns whether any has changed.
 */
bool fault_table_set_evidence(struct fault_table *table, struct evidence evidence);

/* Whether it would get a new entry in the history, if it were seen now. */
bool fault_would_be_new(const struct fault_table *table, const struct fault *fault);
/* These return whether the table changed. `advice` replaces the kind's usual one, unless NULL. */
bool fault_seen(struct fault_table *table, struct fault *fault, const char *advice);
bool fault_clear(struct fault_table *table, struct fault *fault);
/* It was looked for and not found. It is cleared at clear_due_ms, unless it is seen again. */
void fault_missed(struct fault_table *table, struct fault *fault);

/* Appends the records of the active faults. */
void fault_table_list(const struct fault_table *table, json_t *array);
/* A record with no times, as for a test's result. */
json_t *fault_describe(const struct device_config *device, const struct evidence *evidence,
                       enum fault_kind kind, int channel);

/* The faults that are active, or that would count as the same if they returned. Only kinds with a
 * bit in `kept` are taken back. An active one with a bit in `awaited` must be seen again first. */
json_t *fault_table_save(const struct fault_table *table);
void fault_table_restore(struct fault_table *table, const json_t *saved, unsigned kept,
                         unsigned awaited);

/*
 * Appends a saved entry to the history. One that was never cleared goes on if its fault is found
 * again, so a boot is no new failure. `table` is NULL if its device has gone.
 */
void fault_recall(const struct fault_journal *journal, struct fault_table *table,
                  const json_t *saved);
/* Appends those of its active faults that the history lacks. */
void fault_table_enter_active(const struct fault_table *table);
