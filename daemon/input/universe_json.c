/* A universe and its senders, as look.json has them. */
#include "daemon/base/json.h"
#include "daemon/input/internal.h"

#include <string.h>

/* It is written every second, so levels and ranks that follow from the rest are left out. */
static json_t *source_to_json(const struct universe *universe, const struct source *source)
{
    bool is_newest = source == universe->newest;
    bool has_own_slots = memcmp(source->slots, universe->levels, DMX_SLOTS) != 0;
    return json_pack(
        "{so sI si ss sb sb sb so so so so si so sb si so* so*}", "key",
        bytes_to_json(source->id.key, SOURCE_KEY_BYTES), "ip", (json_int_t)source->id.ip, "port",
        source->id.port, "name", source->name, "active", source->is_active, "shown",
        source->is_shown, "newest", is_newest, "began_ms", time_to_json(source->began_ms),
        "heard_ms", time_to_json(source->heard_ms), "pause_ms", time_to_json(source->pause_ms),
        "returned_ms", time_to_json(source->returned_ms), "sync_universe",
        (int)source->sync_universe, "synced_until_ms", time_to_json(source->synced_until_ms),
        "freezes", source->freezes, "rank", source->rank, "slots",
        has_own_slots ? bytes_to_json(source->slots, DMX_SLOTS) : NULL, "ranks",
        source->ranks_until_ms ? bytes_to_json(source->ranks, DMX_SLOTS) : NULL);
}

static json_t *ranks_to_json(const uint8_t *ranks)
{
    bool are_alike = memcmp(ranks, ranks + 1, DMX_SLOTS - 1) == 0;
    return are_alike ? json_integer(ranks[0]) : bytes_to_json(ranks, DMX_SLOTS);
}

json_t *universe_save(const struct universe *universe)
{
    json_t *senders = json_array();
    for (size_t i = 0; i < protocol_rules[universe->protocol].sources_max; i++) {
        const struct source *source = &universe->sources[i];
        if (source->has_levels && (source->is_active || source->is_shown))
            json_array_append_new(senders, source_to_json(universe, source));
    }
    if (json_array_size(senders) == 0 && !universe->is_live) {
        json_decref(senders);
        return NULL;
    }
    return json_pack(
        "{ss si sb sb sb ss so so so so so so so so*}", "protocol",
        protocol_rules[universe->protocol].key, "universe", (int)universe->number, "live",
        universe->is_live, "held", universe->is_held, "cancelled", universe->merge != MERGE_OPEN,
        "holder", universe->holder, "began_ms", time_to_json(universe->began_ms), "heard_ms",
        time_to_json(universe->heard_ms), "returned_ms", time_to_json(universe->returned_ms),
        "levels", bytes_to_json(universe->levels, DMX_SLOTS), "ranks",
        ranks_to_json(universe->ranks), "senders", senders, "yielded", linger_save(universe),
        "waiting",
        universe->waiting->has_levels ? source_to_json(universe, universe->waiting) : NULL);
}

static bool is_set(const json_t *json, const char *key)
{
    return json_is_true(json_object_get(json, key));
}

/* Text that does not fit is dropped whole, since cutting it could split a character. */
static const char *text_within(const json_t *json, const char *key, size_t size)
{
    return strlen(json_text(json, key)) < size ? json_text(json, key) : "";
}

static void ranks_from_json(const json_t *json, uint8_t *ranks)
{
    if (!bytes_from_json(json, ranks, DMX_SLOTS))
        memset(ranks, (uint8_t)json_integer_value(json), DMX_SLOTS);
}

/* The universe has its levels by now. */
static void source_from_json(const struct universe *universe, struct source *source,
                             const json_t *json, uint64_t now_ms)
{
    enum protocol protocol = universe->protocol;
    *source = (struct source){
        .is_active = is_set(json, "active"),
        .is_shown = is_set(json, "shown"),
        .has_levels = true,
        .id.ip = (uint32_t)json_integer_value(json_object_get(json, "ip")),
        .id.port = (uint16_t)json_integer_value(json_object_get(json, "port")),
        .began_ms = earlier(json_time(json, "began_ms"), now_ms),
        .heard_ms = earlier(json_time(json, "heard_ms"), now_ms),
        .pause_ms = json_time(json, "pause_ms"),
        .returned_ms = earlier(json_time(json, "returned_ms"), now_ms),
        .sequence = -1,
        .sync_universe = (uint16_t)json_integer_value(json_object_get(json, "sync_universe")),
        .synced_until_ms = json_time(json, "synced_until_ms"),
        .freezes = is_set(json, "freezes"),
        .rank = (uint8_t)json_integer_value(json_object_get(json, "rank")),
    };
    bytes_from_json(json_object_get(json, "key"), source->id.key, SOURCE_KEY_BYTES);
    if (!bytes_from_json(json_object_get(json, "slots"), source->slots, DMX_SLOTS))
        memcpy(source->slots, universe->levels, DMX_SLOTS);
    if (bytes_from_json(json_object_get(json, "ranks"), source->ranks, DMX_SLOTS))
        source->ranks_until_ms = now_ms + protocol_rules[protocol].source_timeout_ms;
    source_set_name(source, protocol, text_within(json, "name", SOURCE_NAME_SIZE));
}

void universe_restore(struct universe *universe, const json_t *saved, uint64_t now_ms)
{
    const json_t *senders = json_object_get(saved, "senders");
    bytes_from_json(json_object_get(saved, "levels"), universe->levels, DMX_SLOTS);
    ranks_from_json(json_object_get(saved, "ranks"), universe->ranks);
    universe->newest = universe->sources;
    for (size_t i = 0;
         i < json_array_size(senders) && i < protocol_rules[universe->protocol].sources_max; i++) {
        source_from_json(universe, &universe->sources[i], json_array_get(senders, i), now_ms);
        if (is_set(json_array_get(senders, i), "newest"))
            universe->newest = &universe->sources[i];
    }
    if (json_object_get(saved, "waiting"))
        source_from_json(universe, universe->waiting, json_object_get(saved, "waiting"), now_ms);
    universe->is_live = is_set(saved, "live");
    universe->is_held = is_set(saved, "held");
    universe->is_merging = universe_source_count(universe) > 1;
    universe->merge = is_set(saved, "cancelled") ? MERGE_CANCELLED : MERGE_OPEN;
    universe->began_ms = earlier(json_time(saved, "began_ms"), now_ms);
    universe->heard_ms = earlier(json_time(saved, "heard_ms"), now_ms);
    universe->returned_ms = earlier(json_time(saved, "returned_ms"), now_ms);
    snprintf(universe->holder, sizeof universe->holder, "%s",
             text_within(saved, "holder", sizeof universe->holder));
    linger_restore(universe, json_object_get(saved, "yielded"));
}
