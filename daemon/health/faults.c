#include "daemon/health/faults.h"

#include "config/shape.h"
#include "daemon/base/date.h"
#include "daemon/base/json.h"
#include "daemon/base/log.h"
#include "daemon/base/memory.h"

#include <stdlib.h>
#include <string.h>

enum {
    HOLD_FIRST_MS = 1000,
    HOLD_MAX_MS = 60000,
    /* A fault that returns within this is the same entry, and must stay away twice as long. */
    FLAP_WINDOW_MS = 60000,
};

static const struct {
    const char *words;
    const char *advice;
} kinds[FAULT_KIND_COUNT] = {
    [FAULT_OPEN] = {"open", "Replace the LED, or mend its wire."},
    [FAULT_SHORT] = {"short", "Replace the LED. It is switched off, and tried again now and then."},
    [FAULT_OVERHEAT_WARNING] =
        {"overheat warning",
         "The light is dimmed until the chip cools. Lower the current or the LED supply voltage."},
    [FAULT_THERMAL_SHUTDOWN] =
        {"thermal shutdown",
         "The outputs return once the chip cools. Lower the current or the LED supply voltage."},
    [FAULT_UNDERVOLTAGE] = {"undervoltage", "Check the power supply and its wiring."},
    [FAULT_RESET] =
        {"reset", "The chip lost power and has been set up again. If it recurs, check its supply."},
    [FAULT_REXT_SHORT] = {"R-EXT short", "The outputs are off. Check the resistor on R-EXT."},
    [FAULT_EXTERNAL] = {"external fault flag", "Another chip on the same FLG line has a fault."},
    [FAULT_MESSAGE_ERROR] =
        {"message error",
         "Messages arrive damaged. Check the I2C wiring and pull-ups, or slow the bus."},
    [FAULT_OFFLINE] = {"offline", "Check its power and wiring."},
    [FAULT_TIMING] = {"clock timing", "This machine cannot keep the chip's 7.2 us. Allow real-time "
                                      "priority, shorten the chain, or use spi-ddr."},
    [FAULT_CHAIN] = {"chain broken",
                     "Nothing comes back from its last chip. Check the chain's power, "
                     "its wires from the first chip that stands still, and the return wire."},
};

static unsigned diagnosed_channels(const struct device_config *device)
{
    return chip_names_leds(device->spec.chip) ? device->spec.chip->channels : 0;
}

/* First each kind for the whole chip, then open and short for each channel. */
void fault_table_init(struct fault_table *table, const struct fault_journal *journal,
                      const struct device_config *device)
{
    size_t count = FAULT_KIND_COUNT + 2 * (size_t)diagnosed_channels(device);
    *table = (struct fault_table){.journal = journal,
                                  .device = device,
                                  .at = must_alloc(count, sizeof *table->at),
                                  .count = count,
                                  .evidence_version = 1};
    for (size_t i = 0; i < count; i++) {
        bool is_whole = i < FAULT_KIND_COUNT;
        table->at[i].kind = (enum fault_kind)(is_whole ? i : (i - FAULT_KIND_COUNT) % 2);
        table->at[i].channel = is_whole ? WHOLE_CHIP : (int)(i - FAULT_KIND_COUNT) / 2;
        table->at[i].clear_due_ms = NEVER;
    }
}

void fault_table_release(struct fault_table *table)
{
    for (size_t i = 0; i < table->count; i++)
        json_decref(table->at[i].record);
    free(table->at);
    *table = (struct fault_table){0};
}

struct fault *fault_find(const struct fault_table *table, enum fault_kind kind, int channel)
{
    return &table->at[(channel == WHOLE_CHIP ? 0 : FAULT_KIND_COUNT + 2 * channel) + (int)kind];
}

json_t *fault_describe(const struct device_config *device, const struct evidence *evidence,
                       enum fault_kind kind, int channel)
{
    json_t *record = json_pack("{ss ss}", "kind", fault_kind_names[kind], "device", device->id);
    json_t *text;
    if (channel == WHOLE_CHIP) {
        text = json_sprintf("%s: %s", device->name, kinds[kind].words);
    } else {
        const struct channel_owner *owner = &device->owners[channel];
        const struct fixture_config *fixture = owner->fixture;
        int pixel = (int)(owner->index / fixture->color_count);
        const char *color =
            fixture_color_name(fixture, fixture->colors[owner->index % fixture->color_count]);
        json_object_update_new(record, json_pack("{si ss si ss}", "channel", channel, "fixture",
                                                 fixture->id, "pixel", pixel, "color", color));
        struct grid_place place = shape_place_of(fixture, (unsigned)pixel);
        char where[64];
        snprintf(where, sizeof where, "pixel %d", pixel);
        if (place.row) {
            snprintf(where, sizeof where, "row %u, column %u (pixel %d)", place.row, place.column,
                     pixel);
            json_object_update_new(
                record, json_pack("{si si}", "row", (int)place.row, "column", (int)place.column));
        }
        text = json_sprintf("%s, %s, %s: %s", fixture->name, where, color, kinds[kind].words);
    }
    json_object_set_new(record, "text", text);
    json_object_set_new(record, "advice", json_string(kinds[kind].advice));
    json_t *cause = cause_of(device, evidence, kind, channel);
    if (cause)
        json_object_update_new(record, cause);
    return record;
}

static json_t *describe(const struct fault_table *table, const struct fault *fault)
{
    return fault_describe(table->device, &table->evidence, fault->kind, fault->channel);
}

/* A record that has been handed out never changes, so any thread may read it. A copy takes its
 * place. */
static json_t *edit(const struct fault_table *table, struct fault *fault)
{
    json_t *history = table->journal->history;
    json_t *copy = json_copy(fault->record);
    size_t place = json_array_size(history);
    while (place > 0 && json_array_get(history, place - 1) != fault->record)
        place--;
    if (place > 0)
        json_array_set(history, place - 1, copy);
    json_decref(fault->record);
    return fault->record = copy;
}

static bool is_worded_as(const json_t *record, json_t *fresh)
{
    const char *key;
    json_t *value;
    json_object_foreach(fresh, key, value) {
        if (!json_equal(value, json_object_get(record, key)))
            return false;
    }
    return json_object_get(fresh, "cause") || !json_object_get(record, "cause");
}

/* Returns whether its words have changed. An offline device's advice is its bus's error, and stays.
 */
static bool reword(const struct fault_table *table, struct fault *fault)
{
    json_t *fresh = describe(table, fault);
    if (fault->kind == FAULT_OFFLINE)
        json_object_del(fresh, "advice");
    fault->explained_at = table->evidence_version;
    bool has_changed = !is_worded_as(fault->record, fresh);
    if (has_changed) {
        json_object_del(edit(table, fault), "cause");
        json_object_del(fault->record, "row");
        json_object_del(fault->record, "column");
        json_object_update(fault->record, fresh);
    }
    json_decref(fresh);
    return has_changed;
}

static bool has_shared_cause(const struct fault_table *table, const struct fault *fault)
{
    json_t *cause = cause_of(table->device, &table->evidence, fault->kind, fault->channel);
    bool is_shared = json_object_get(cause, "cause");
    json_decref(cause);
    return is_shared;
}

bool fault_table_set_evidence(struct fault_table *table, struct evidence evidence)
{
    if (evidence_equal(&evidence, &table->evidence))
        return false;
    table->evidence = evidence;
    table->evidence_version++;
    bool has_changed = false;
    for (struct fault *fault = table->at; fault < table->at + table->count; fault++) {
        if (fault->is_active && has_shared_cause(table, fault))
            has_changed |= reword(table, fault);
    }
    return has_changed;
}

static json_t *wall_clock(void)
{
    char text[DATE_TEXT_SIZE];
    date_format_now(text);
    return json_string(text);
}

static void announce(const struct fault_table *table, const struct fault *fault)
{
    const json_t *record = fault->record;
    char place[128] = "";
    if (fault->channel != WHOLE_CHIP)
        snprintf(place, sizeof place, ", channel %d, fixture %s", fault->channel,
                 json_text(record, "fixture"));
    log_write(
        fault->is_active ? LOG_WARNING : LOG_NOTICE, "fault %s: %s (%s, device %s%s, since %s)%s%s",
        fault->is_active ? "raised" : "cleared", json_text(record, "text"),
        json_text(record, "kind"), json_text(record, "device"), place, json_text(record, "since"),
        fault->is_active ? " " : "", fault->is_active ? json_text(record, "advice") : "");
    table->journal->announce(table->journal->context, fault->record, fault->is_active);
}

static void count_again(const struct fault_table *table, struct fault *fault)
{
    json_int_t count = json_integer_value(json_object_get(fault->record, "count"));
    json_object_set_new(edit(table, fault), "count", json_integer(count + 1));
}

/* The newest entry is the last. */
static void add_to_history(json_t *history, json_t *record)
{
    for (size_t i = json_array_size(history); i-- > 0;) {
        if (json_array_get(history, i) == record)
            json_array_remove(history, i);
    }
    if (json_array_size(history) == FAULT_HISTORY_MAX)
        json_array_remove(history, 0);
    json_array_append(history, record);
}

bool fault_would_be_new(const struct fault_table *table, const struct fault *fault)
{
    return !fault->is_active && !fault->is_awaited &&
           !(fault->record &&
             clock_now_ms(table->journal->clock) - fault->cleared_ms < FLAP_WINDOW_MS);
}

static void open_record(struct fault_table *table, struct fault *fault)
{
    if (fault->is_awaited) {
        fault->is_awaited = false;
        fault->hold_ms = HOLD_FIRST_MS;
    } else if (!fault_would_be_new(table, fault)) {
        json_object_del(edit(table, fault), "cleared");
        fault->hold_ms = earlier(2 * fault->hold_ms, HOLD_MAX_MS);
        count_again(table, fault);
    } else {
        json_decref(fault->record);
        fault->record = describe(table, fault);
        json_object_update_new(fault->record,
                               json_pack("{so si}", "since", wall_clock(), "count", 1));
        fault->hold_ms = HOLD_FIRST_MS;
    }
    add_to_history(table->journal->history, fault->record);
}

bool fault_seen(struct fault_table *table, struct fault *fault, const char *advice)
{
    bool is_new = !fault->is_active;
    bool is_back = fault->clear_due_ms != NEVER;
    if (is_new)
        open_record(table, fault);
    else if (is_back)
        count_again(table, fault);
    fault->is_active = true;
    fault->clear_due_ms = NEVER;

    bool has_news = advice && strcmp(advice, json_text(fault->record, "advice")) != 0;
    if (has_news)
        json_object_set_new(edit(table, fault), "advice", json_string(advice));
    if (fault->explained_at != table->evidence_version)
        has_news |= reword(table, fault);
    if (is_new)
        announce(table, fault);
    else if (has_news)
        log_warning("%s: %s", json_text(fault->record, "text"), json_text(fault->record, "advice"));
    return is_new || is_back || has_news;
}

/* It went at some time while nothing ran. Nobody has been told of it in this run. */
static void stop_awaiting(struct fault_table *table, struct fault *fault)
{
    if (!fault->is_awaited)
        return;
    json_object_set_new(edit(table, fault), "cleared", wall_clock());
    fault->is_awaited = false;
    fault->cleared_ms = clock_now_ms(table->journal->clock);
    if (fault->was_just_active)
        return;
    json_decref(fault->record);
    fault->record = NULL;
}

void fault_missed(struct fault_table *table, struct fault *fault)
{
    stop_awaiting(table, fault);
    if (fault->is_active && fault->clear_due_ms == NEVER)
        fault->clear_due_ms = clock_now_ms(table->journal->clock) + fault->hold_ms;
}

bool fault_clear(struct fault_table *table, struct fault *fault)
{
    stop_awaiting(table, fault);
    if (!fault->is_active)
        return false;
    fault->is_active = false;
    fault->cleared_ms = earlier(fault->clear_due_ms, clock_now_ms(table->journal->clock));
    fault->clear_due_ms = NEVER;
    json_object_set_new(edit(table, fault), "cleared", wall_clock());
    announce(table, fault);
    return true;
}

void fault_table_repatch(struct fault_table *table, const struct device_config *device)
{
    table->device = device;
    for (struct fault *fault = table->at; fault < table->at + table->count; fault++) {
        if (fault->channel != WHOLE_CHIP && !device->owners[fault->channel].fixture) {
            fault_clear(table, fault);
        } else if (fault->is_active) {
            reword(table, fault);
        } else {
            fault->explained_at = table->evidence_version - 1; /* should it return */
        }
    }
}

void fault_table_list(const struct fault_table *table, json_t *array)
{
    for (size_t i = 0; i < table->count; i++) {
        if (table->at[i].is_active)
            json_array_append(array, table->at[i].record);
    }
}

json_t *fault_table_save(const struct fault_table *table)
{
    json_t *saved = json_array();
    uint64_t now_ms = clock_now_ms(table->journal->clock);
    for (const struct fault *fault = table->at; fault < table->at + table->count; fault++) {
        if (fault->record && !fault->is_awaited &&
            (fault->is_active || now_ms - fault->cleared_ms < FLAP_WINDOW_MS))
            json_array_append_new(
                saved, json_pack("{so sb so so so}", "record", json_incref(fault->record), "active",
                                 fault->is_active, "hold_ms", time_to_json(fault->hold_ms),
                                 "clear_due_ms", time_to_json(fault->clear_due_ms), "cleared_ms",
                                 time_to_json(fault->cleared_ms)));
    }
    return saved;
}

/* NULL unless the device can have that fault now. */
static struct fault *fault_of_record(const struct fault_table *table, const json_t *record)
{
    enum fault_kind kind = fault_kind_find(json_text(record, "kind"));
    const json_t *channel = json_object_get(record, "channel");
    json_int_t number = json_integer_value(channel);
    if (!channel)
        return kind < FAULT_KIND_COUNT ? fault_find(table, kind, WHOLE_CHIP) : NULL;
    bool exists = kind <= FAULT_SHORT && number >= 0 &&
                  number < diagnosed_channels(table->device) &&
                  table->device->owners[number].fixture;
    return exists ? fault_find(table, kind, (int)number) : NULL;
}

void fault_table_restore(struct fault_table *table, const json_t *saved, unsigned kept,
                         unsigned awaited)
{
    for (size_t i = 0; i < json_array_size(saved); i++) {
        const json_t *json = json_array_get(saved, i);
        const json_t *record = json_object_get(json, "record");
        struct fault *fault = fault_of_record(table, record);
        if (!fault || fault->record || !(kept & FAULT_BIT(fault->kind)))
            continue;
        bool is_active = json_is_true(json_object_get(json, "active"));
        fault->hold_ms = earlier(json_time(json, "hold_ms"), HOLD_MAX_MS);
        fault->was_just_active = is_active && awaited & FAULT_BIT(fault->kind);
        if (fault->was_just_active)
            continue;
        fault->record = describe(table, fault);
        json_object_update_new(fault->record,
                               json_pack("{ss sI}", "since", json_text(record, "since"), "count",
                                         json_integer_value(json_object_get(record, "count"))));
        fault->is_active = is_active;
        fault->clear_due_ms = json_time(json, "clear_due_ms");
        fault->cleared_ms = json_time(json, "cleared_ms");
        if (!fault->is_active)
            continue;
        add_to_history(table->journal->history, fault->record);
        log_warning("fault still active: %s (since %s)", json_text(fault->record, "text"),
                    json_text(record, "since"));
    }
}

void fault_recall(const struct fault_journal *journal, struct fault_table *table,
                  const json_t *saved)
{
    if (!json_text(saved, "text")[0] ||
        fault_kind_find(json_text(saved, "kind")) == FAULT_KIND_COUNT)
        return;
    struct fault *fault = table ? fault_of_record(table, saved) : NULL;
    bool is_open = !json_object_get(saved, "cleared");
    bool is_same =
        fault && strcmp(json_text(fault->record, "since"), json_text(saved, "since")) == 0;
    if (fault && fault->is_active && is_same) {
        add_to_history(journal->history, fault->record);
        return;
    }
    json_t *record = json_deep_copy(saved);
    bool awaits = is_open && fault && !fault->record;
    if (is_open && !awaits && !(is_same && fault->is_awaited))
        json_object_set_new(record, "cleared", wall_clock());
    if (awaits || is_same) {
        json_decref(fault->record);
        fault->record = json_incref(record);
        fault->is_awaited = !json_object_get(record, "cleared");
        fault->explained_at = table->evidence_version - 1;
    }
    add_to_history(journal->history, record);
    json_decref(record);
}

void fault_table_enter_active(const struct fault_table *table)
{
    json_t *history = table->journal->history;
    for (const struct fault *fault = table->at; fault < table->at + table->count; fault++) {
        size_t place = fault->is_active ? json_array_size(history) : 0;
        while (place > 0 && json_array_get(history, place - 1) != fault->record)
            place--;
        if (fault->is_active && place == 0)
            add_to_history(history, fault->record);
    }
}
