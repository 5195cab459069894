/* The faults, the remedies and the history, across a restart. */
#include "daemon/base/json.h"
#include "daemon/base/places.h"
#include "daemon/health/internal.h"

void health_restore_history(struct health *health, const json_t *saved)
{
    json_t *history = health->journal.history;
    json_array_clear(history);
    for (size_t i = 0; i < json_array_size(saved); i++) {
        const json_t *record = json_array_get(saved, i);
        long device = config_find(health->config, "devices", json_text(record, "device"));
        fault_recall(&health->journal, device < 0 ? NULL : &health->devices[device].faults, record);
    }
    for (size_t i = 0; i < health->count; i++)
        fault_table_enter_active(&health->devices[i].faults);
}

static bool has_remedy(const struct device_health *state)
{
    return state->remedies.shorted || state->remedies.derating < 1;
}

static json_t *save_device(const void *part, size_t device)
{
    const struct device_health *state = &((const struct health *)part)->devices[device];
    json_t *faults = fault_table_save(&state->faults);
    if (json_array_size(faults) > 0 || has_remedy(state))
        return json_pack("{s{so so}}", chip_place(state->faults.device).text, "faults", faults,
                         "remedies", remedies_save(&state->remedies));
    json_decref(faults);
    return NULL;
}

/* The times in faults and remedies move without news. */
static uint64_t saved_stamp(const void *part, size_t device)
{
    const struct health *health = part;
    const struct device_health *state = &health->devices[device];
    return stamp_with(state->stamp, state->tally.count > 0 || has_remedy(state)
                                        ? clock_now_ms(health->setup.clock)
                                        : 0);
}

const struct member health_look[] = {
    {"devices", MEMBER_MAP, health_device_count, save_device, NULL, saved_stamp}, {0}};

void health_restore(struct health *health, const json_t *saved, bool is_restart)
{
    unsigned kinds = is_restart ? ~0U
                                : FAULT_BIT(FAULT_SHORT) | FAULT_BIT(FAULT_OVERHEAT_WARNING) |
                                      FAULT_BIT(FAULT_THERMAL_SHUTDOWN);
    for (size_t i = 0; i < health->count; i++) {
        const json_t *json =
            json_object_get(saved, chip_place(&health->config->devices.at[i]).text);
        if (!json)
            continue;
        fault_table_restore(&health->devices[i].faults, json_object_get(json, "faults"), kinds,
                            BUS_STATES);
        remedies_restore(&health->devices[i].remedies, json_object_get(json, "remedies"),
                         clock_now_ms(health->setup.clock));
        health_tally_device(&health->devices[i]);
        health_follow_up(health, i, false);
    }
    health_find_worst(health);
}
