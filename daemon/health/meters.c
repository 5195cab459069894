#include "daemon/health/meters.h"

#include "daemon/base/json.h"
#include "daemon/base/memory.h"
#include "daemon/base/places.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    SAMPLE_MS = 887, /* a prime, so that it keeps step with no chase or strobe */
    LIT_BOOKING_MS = 10 * 60 * 1000,
    DARK_BOOKING_MS = 6 * 60 * 60 * 1000,
    STAMP_MS = 1000,
    STAMP_MS_PER_DEVICE = 100,
    ENTRIES_MAX = 2 * CONFIG_DEVICES_MAX,
    S_PER_HOUR = 3600
};

struct entry {
    char id[CONFIG_ID_BYTES_MAX + 1];
    struct place place;
    struct reading reading;
};

/* The devices' entries in their order, and then those of devices that have left. */
struct meter_book {
    double total_wh;
    size_t count;
    struct entry at[];
};

/* A sample holds until the next. */
struct sample {
    uint64_t at_ms;
    bool is_online;
    double power_w;
    struct reading booked;
};

struct meters {
    struct meters_setup setup;
    const struct config *config;
    size_t count;
    struct meter_book *book;
    struct sample *samples;
    double booked_wh;
    uint64_t booked_ms;

    struct alarm sample_alarm;
    struct alarm booking_alarm;
    struct chore sampling;
    size_t next;
    bool was_noticed; /* since the last round, so a write may be yet to be confirmed */
    uint64_t version; /* of the outputs, as the last round began */
};

struct reading meters_read(const struct meters *meters, size_t device)
{
    const struct sample *sample = &meters->samples[device];
    struct reading reading = meters->book->at[device].reading;
    double held_s = (double)(clock_now_ms(meters->setup.clock) - sample->at_ms) / 1000;
    reading.online_s += sample->is_online ? held_s : 0;
    reading.lit_s += sample->power_w > 0 ? held_s : 0;
    reading.energy_wh += sample->power_w * held_s / S_PER_HOUR;
    return reading;
}

static void carry_forward(struct meters *meters, size_t device)
{
    struct reading reading = meters_read(meters, device);
    meters->book->total_wh += reading.energy_wh - meters->book->at[device].reading.energy_wh;
    meters->book->at[device].reading = reading;
    meters->samples[device].at_ms = clock_now_ms(meters->setup.clock);
}

static void plan_booking(struct meters *meters, const struct sample *sample)
{
    if (sample->is_online)
        alarm_by(&meters->booking_alarm,
                 meters->booked_ms + (sample->power_w > 0 ? LIT_BOOKING_MS : DARK_BOOKING_MS));
}

static bool sample_next(void *context)
{
    struct meters *meters = context;
    if (meters->next >= meters->count)
        return false;
    size_t device = meters->next++;
    struct sample *sample = &meters->samples[device];
    double supply_v = meters->config->devices.at[device].spec.circuit.led_supply_v;
    carry_forward(meters, device);
    sample->is_online = outputs_is_confirmed(meters->setup.outputs, device);
    sample->power_w = sample->is_online ? outputs_current_ma(meters->setup.outputs, device) / 1000 *
                                              (supply_v > 0 ? supply_v : METER_ASSUMED_V)
                                        : 0;
    plan_booking(meters, sample);
    return true;
}

/* On a fixed beat, since one that began with a change would meet each flash at the same point. */
static void plan_sample(struct meters *meters)
{
    uint64_t beats_past = (clock_now_ms(meters->setup.clock) + ALARM_LEEWAY_MS) / SAMPLE_MS;
    alarm_by(&meters->sample_alarm, (beats_past + 1) * SAMPLE_MS);
}

void meters_notice(struct meters *meters)
{
    if (!meters->was_noticed)
        plan_sample(meters);
    meters->was_noticed = true;
}

/* It rests once the light stands still. */
static void on_sample_alarm(void *context)
{
    struct meters *meters = context;
    uint64_t version = outputs_version(meters->setup.outputs);
    if (meters->was_noticed || version != meters->version)
        plan_sample(meters);
    meters->was_noticed = false;
    meters->version = version;
    meters->next = meters->next < meters->count ? meters->next : 0;
    chore_start(&meters->sampling);
}

static void book(struct meters *meters)
{
    meters->booked_ms = clock_now_ms(meters->setup.clock);
    for (size_t device = 0; device < meters->count; device++) {
        carry_forward(meters, device);
        meters->samples[device].booked = meters->book->at[device].reading;
        plan_booking(meters, &meters->samples[device]);
    }
    meters->booked_wh = meters->book->total_wh;
}

static void on_booking_alarm(void *context)
{
    struct meters *meters = context;
    book(meters);
    meters->setup.booked(meters->setup.context);
}

static struct meter_book *book_create(size_t room)
{
    return must_alloc(1, sizeof(struct meter_book) + room * sizeof(struct entry));
}

struct meters *meters_create(const struct meters_setup *setup)
{
    struct meters *meters = must_alloc(1, sizeof *meters);
    meters->setup = *setup;
    meters->book = book_create(0);
    alarm_init(&meters->sample_alarm, setup->clock, on_sample_alarm, meters);
    alarm_make_lenient(&meters->sample_alarm);
    alarm_init(&meters->booking_alarm, setup->clock, on_booking_alarm, meters);
    chore_init(&meters->sampling, clock_chores(setup->clock), sample_next, meters);
    return meters;
}

void meters_destroy(struct meters *meters)
{
    free(meters->book);
    free(meters->samples);
    free(meters);
}

/* The device that goes on with the entry, or -1. */
static long heir_of(const struct meters *meters, const struct entry *entry,
                    const json_t *free_places)
{
    long device = config_find(meters->config, "devices", entry->id);
    const json_t *placed = device < 0 ? json_object_get(free_places, entry->place.text) : NULL;
    return placed ? (long)json_integer_value(placed) : device;
}

/* Takes over the old book. */
static void inherit(struct meters *meters, struct meter_book *old)
{
    struct meter_book *fresh = meters->book = book_create(meters->count + old->count);
    json_t *free_places = json_object();
    *fresh = (struct meter_book){old->total_wh, meters->count};
    for (size_t i = 0; i < meters->count; i++) {
        const struct device_config *device = &meters->config->devices.at[i];
        snprintf(fresh->at[i].id, sizeof fresh->at[i].id, "%s", device->id);
        fresh->at[i].place = chip_place(device);
        json_object_set_new(free_places, fresh->at[i].place.text, json_integer((json_int_t)i));
    }
    for (size_t i = 0; i < old->count; i++) {
        long device = config_find(meters->config, "devices", old->at[i].id);
        if (device >= 0)
            json_object_del(free_places, fresh->at[device].place.text);
    }
    for (size_t i = 0; i < old->count; i++) {
        long device = heir_of(meters, &old->at[i], free_places);
        if (device >= 0) {
            fresh->at[device].reading = old->at[i].reading;
            json_object_del(free_places, fresh->at[device].place.text);
        } else if (fresh->count < ENTRIES_MAX) {
            fresh->at[fresh->count++] = old->at[i];
        }
    }
    json_decref(free_places);
    free(old);
    free(meters->samples);
    meters->samples = must_alloc(meters->count, sizeof *meters->samples);
    book(meters);
    meters->next = 0;
    chore_start(&meters->sampling);
    meters_notice(meters);
}

void meters_configure(struct meters *meters, const struct config *config)
{
    for (size_t device = 0; device < meters->count; device++)
        carry_forward(meters, device);
    meters->config = config;
    meters->count = config->devices.count;
    inherit(meters, meters->book);
}

void meters_count_failure(struct meters *meters, size_t device)
{
    meters->book->at[device].reading.failures++;
}

static json_t *rounded(double value, double per_unit)
{
    return json_real(round(value * per_unit) / per_unit);
}

void meters_describe(const struct meters *meters, size_t device, json_t *json)
{
    struct reading now = meters_read(meters, device);
    const struct reading *booked = &meters->samples[device].booked;
    json_object_update_new(json, json_pack("{so so so sI s{so so}}", "online_hours",
                                           rounded(now.online_s / S_PER_HOUR, 1e5), "lit_hours",
                                           rounded(now.lit_s / S_PER_HOUR, 1e5), "energy_wh",
                                           rounded(now.energy_wh, 1e5), "failures",
                                           (json_int_t)now.failures, "booked", "lit_hours",
                                           rounded(booked->lit_s / S_PER_HOUR, 100), "energy_kwh",
                                           rounded(booked->energy_wh / 1000, 1e4)));
}

uint64_t meters_stamp(const struct meters *meters, size_t device)
{
    uint64_t period_ms = STAMP_MS + STAMP_MS_PER_DEVICE * meters->count;
    uint64_t online_ms = (uint64_t)(meters_read(meters, device).online_s * 1000);
    return stamp_with(meters->booked_ms, (online_ms + STAMP_MS_PER_DEVICE * device) / period_ms);
}

double meters_booked_kwh(const struct meters *meters)
{
    return round(meters->booked_wh * 10) / 1e4;
}

struct meter_book *meters_save(const struct meters *meters)
{
    const struct meter_book *own = meters->book;
    struct meter_book *copy = must_copy(own, 1, sizeof *own + own->count * sizeof own->at[0]);
    for (size_t device = 0; device < meters->count; device++) {
        copy->at[device].reading = meters_read(meters, device);
        copy->total_wh += copy->at[device].reading.energy_wh - own->at[device].reading.energy_wh;
    }
    return copy;
}

json_t *meter_book_json(const struct meter_book *book)
{
    json_t *devices = json_array();
    for (const struct entry *entry = book->at; entry < book->at + book->count; entry++)
        json_array_append_new(
            devices, json_pack("{ss ss sf sf sf sI}", "id", entry->id, "place", entry->place.text,
                               "online_s", entry->reading.online_s, "lit_s", entry->reading.lit_s,
                               "energy_wh", entry->reading.energy_wh, "failures",
                               (json_int_t)entry->reading.failures));
    return json_pack("{sf so}", "energy_wh", book->total_wh, "devices", devices);
}

/* So that no file can make a counter that does not fit where it is told. */
static double amount_of(const json_t *json, const char *key)
{
    return fmin(fmax(json_figure(json, key), 0), 1e12);
}

void meters_restore(struct meters *meters, const json_t *saved)
{
    const json_t *devices = json_object_get(saved, "devices");
    size_t count = (size_t)earlier(json_array_size(devices), ENTRIES_MAX);
    struct meter_book *read = book_create(count);
    *read = (struct meter_book){amount_of(saved, "energy_wh"), count};
    for (size_t i = 0; i < count; i++) {
        const json_t *json = json_array_get(devices, i);
        struct entry *entry = &read->at[i];
        snprintf(entry->id, sizeof entry->id, "%s", json_text(json, "id"));
        snprintf(entry->place.text, sizeof entry->place.text, "%s", json_text(json, "place"));
        entry->reading =
            (struct reading){amount_of(json, "online_s"), amount_of(json, "lit_s"),
                             amount_of(json, "energy_wh"), (uint64_t)amount_of(json, "failures")};
    }
    free(meters->book);
    inherit(meters, read);
}
