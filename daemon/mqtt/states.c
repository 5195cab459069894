/* The states of fixtures and groups. */
#include "daemon/base/memory.h"
#include "daemon/mqtt/internal.h"

#include <stdlib.h>
#include <string.h>

enum {
    COMMAND_GAP_MS = 50,
    STATE_GAP_MS = 1000,
    DEVICE_GAP_MS = 50
};

static bool is_down(const struct health *health, size_t device)
{
    return health_has_reported(health, device) && !health_is_online(health, device);
}

void states_configure(struct bridge *bridge)
{
    const struct config *config = bridge->config;
    agenda_reset(&bridge->lights, config->fixtures.count + config->groups.count);
    bridge->surveyed = NULL;
    free(bridge->groups_of);
    free(bridge->is_down);
    bridge->groups_of = must_alloc(config->fixtures.count, sizeof *bridge->groups_of);
    bridge->is_down = must_alloc(config->devices.count, sizeof *bridge->is_down);
    for (size_t i = 0; i < config->devices.count; i++)
        bridge->is_down[i] = is_down(bridge->setup.health, i);
}

void states_release(struct bridge *bridge)
{
    agenda_release(&bridge->lights);
    free(bridge->groups_of);
    free(bridge->is_down);
}

/* While any of its chips works, what is left of the light can still be switched. */
static bool is_available(const struct bridge *bridge, size_t index)
{
    const struct fixture_config *fixture = &bridge->config->fixtures.at[index];
    for (size_t i = 0; i < fixture->outputs.count; i++) {
        if (!bridge->is_down[fixture->outputs.at[i].device_index])
            return true;
    }
    return false;
}

static void publish(struct bridge *bridge, const char *kind, const char *id, json_t *state,
                    bool is_online)
{
    const char *availability = is_online ? MQTT_ONLINE : MQTT_OFFLINE;
    bridge_retain(bridge, SHELF_STATES, bridge_topic(bridge, kind, id, "state").text, state);
    bridge_retain_text(bridge, SHELF_STATES, bridge_topic(bridge, kind, id, "availability").text,
                       availability, strlen(availability));
}

void states_publish_fixture(struct bridge *bridge, size_t index)
{
    publish(bridge, "fixture", bridge->config->fixtures.at[index].id,
            fixture_state_json(lights_fixture(bridge->setup.lights, index)),
            is_available(bridge, index));
}

bool states_begin_group(struct bridge *bridge, size_t index)
{
    if (bridge->surveyed)
        return false;
    bridge->surveyed = &bridge->config->groups.at[index];
    bridge->survey = (struct group_survey){0};
    return true;
}

static void go_on_with_group(struct bridge *bridge)
{
    const struct group_config *group = bridge->surveyed;
    if (group_survey_step(&bridge->survey, bridge->setup.lights, group))
        return;
    bridge->surveyed = NULL;
    bool any_available = false;
    for (size_t i = 0; i < group->fixture_ids.count && !any_available; i++)
        any_available = is_available(bridge, group->members[i]);
    publish(bridge, "group", group->id, group_survey_json(&bridge->survey), any_available);
}

void states_watch_group(struct bridge *bridge, size_t index)
{
    const struct group_config *group = &bridge->config->groups.at[index];
    for (size_t i = 0; i < group->fixture_ids.count; i++)
        bridge->groups_of[group->members[i]].words[index / 64] |= UINT64_C(1) << index % 64;
}

static void schedule_groups_of(struct bridge *bridge, size_t fixture)
{
    const struct group_set *groups = &bridge->groups_of[fixture];
    for (size_t i = 0; i < ARRAY_SIZE(groups->words); i++) {
        for (uint64_t bits = groups->words[i]; bits; bits &= bits - 1)
            agenda_add(&bridge->lights,
                       bridge->config->fixtures.count + 64 * i + (size_t)__builtin_ctzll(bits),
                       bridge_now_ms(bridge), COMMAND_GAP_MS);
    }
}

bool states_step(struct bridge *bridge)
{
    if (bridge->surveyed) {
        go_on_with_group(bridge);
        return true;
    }
    if (!bridge_is_due(bridge, agenda_due_ms(&bridge->lights)))
        return false;
    size_t fixtures = bridge->config->fixtures.count;
    size_t subject = agenda_take(&bridge->lights, bridge_now_ms(bridge));
    if (subject < fixtures) {
        states_publish_fixture(bridge, subject);
        schedule_groups_of(bridge, subject);
    } else {
        states_begin_group(bridge, subject - fixtures);
    }
    return true;
}

void bridge_fixture_changed(struct bridge *bridge, size_t fixture, bool was_commanded)
{
    if (!bridge->is_connected)
        return;
    agenda_add(&bridge->lights, fixture, bridge_now_ms(bridge),
               was_commanded ? COMMAND_GAP_MS : STATE_GAP_MS);
    bridge_wake(bridge);
}

static void schedule_fixtures_on(struct bridge *bridge, const struct device_config *device)
{
    const struct fixture_config *previous = NULL;
    unsigned channels = device_spec_channels(&device->spec);
    for (unsigned channel = 0; channel < channels; channel++) {
        const struct fixture_config *owner = device->owners[channel].fixture;
        if (owner && owner != previous)
            bridge_fixture_changed(bridge, (size_t)(owner - bridge->config->fixtures.at), true);
        previous = owner;
    }
}

void bridge_device_changed(struct bridge *bridge, size_t device)
{
    bool was_down = bridge->is_down[device];
    bridge->is_down[device] = is_down(bridge->setup.health, device);
    if (!bridge->is_connected)
        return;
    if (bridge->is_down[device] != was_down)
        schedule_fixtures_on(bridge, &bridge->config->devices.at[device]);
    reports_schedule_device(bridge, device, DEVICE_GAP_MS);
    reports_schedule_gateway(bridge);
}
