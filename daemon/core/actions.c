#include "daemon/core/actions.h"

#include "daemon/core/memory.h"
#include "daemon/health/health.h"
#include "daemon/health/selftest.h"
#include "daemon/light/lights.h"
#include "daemon/light/scenes.h"

#include <stdlib.h>
#include <string.h>

static enum action_result fail(struct action *action, enum action_result result, const char *text)
{
    snprintf(action->error.text, sizeof action->error.text, "%s", text);
    return result;
}

static enum action_result set_light(struct gateway *gateway, struct action *action)
{
    struct light_command command;
    if (!light_command_parse(action->payload, action->length, &command, &action->error))
        return ACTION_BAD_PAYLOAD;
    bool done = strcmp(action->kind, "group") == 0
                    ? group_command(gateway->lights, &gateway->config->groups.at[action->index],
                                    &command, &action->error)
                    : fixture_command(gateway->lights, &gateway->lights->at[action->index],
                                      &command, &action->error);
    free(command.pixels);
    return done ? ACTION_DONE : ACTION_BAD_PAYLOAD;
}

/* The name, bare or as a JSON string. */
static enum action_result set_priority(struct gateway *gateway, struct action *action)
{
    size_t quotes = action->length >= 2 && action->payload[0] == '"' &&
                    action->payload[action->length - 1] == '"';
    if (fixture_set_priority(gateway->lights, &gateway->lights->at[action->index],
                             action->payload + quotes, action->length - 2 * quotes))
        return ACTION_DONE;
    return fail(action, ACTION_BAD_PAYLOAD, "the priority must be console, home or htp");
}

static enum action_result identify_fixture(struct gateway *gateway, struct action *action)
{
    fixture_identify(gateway->lights, &gateway->lights->at[action->index], IDENTIFY_MS);
    return ACTION_DONE;
}

static enum action_result identify_device(struct gateway *gateway, struct action *action)
{
    selftest_identify(gateway->selftest, action->index);
    return ACTION_DONE;
}

static enum action_result start_selftest(struct gateway *gateway, struct action *action)
{
    if (selftest_start(gateway->selftest, action->id ? action->index : ALL_DEVICES))
        return ACTION_DONE;
    return fail(action, ACTION_REFUSED, "a self-test is running already; wait for it to end");
}

static enum action_result stop_selftest(struct gateway *gateway, struct action *action)
{
    (void)action;
    selftest_stop(gateway->selftest);
    return ACTION_DONE;
}

static enum action_result clear_faults(struct gateway *gateway, struct action *action)
{
    for (size_t i = 0; i < gateway->config->devices.count; i++) {
        if (!action->id || i == action->index)
            health_clear(gateway->health, i);
    }
    return ACTION_DONE;
}

static enum action_result command_scene(struct gateway *gateway, struct action *action)
{
    return scenes_command(gateway, action->payload, action->length, &action->error);
}

static const struct verb {
    const char *kind;
    const char *list; /* in the configuration, if it takes an id */
    const char *verb;
    enum action_result (*run)(struct gateway *gateway, struct action *action);
} verbs[] = {
    {"fixture", "fixtures", "set", set_light},
    {"fixture", "fixtures", "priority", set_priority},
    {"fixture", "fixtures", "identify", identify_fixture},
    {"group", "groups", "set", set_light},
    {"device", "devices", "selftest", start_selftest},
    {"device", "devices", "identify", identify_device},
    {"device", "devices", "clear", clear_faults},
    {"scene", NULL, "set", command_scene},
    {"gateway", NULL, "selftest", start_selftest},
    {"gateway", NULL, "stop", stop_selftest},
    {"gateway", NULL, "clear", clear_faults},
};

enum action_result action_run(struct gateway *gateway, struct action *action)
{
    for (const struct verb *verb = verbs; verb < verbs + ARRAY_SIZE(verbs); verb++) {
        if (strcmp(verb->kind, action->kind) != 0 || strcmp(verb->verb, action->verb) != 0 ||
            !verb->list != !action->id)
            continue;
        long index = verb->list ? config_find(gateway->config, verb->list, action->id) : 0;
        if (index < 0) {
            snprintf(action->error.text, sizeof action->error.text, "none of the %s has that id",
                     verb->list);
            return ACTION_UNKNOWN;
        }
        action->index = (size_t)index;
        return verb->run(gateway, action);
    }
    return fail(action, ACTION_UNKNOWN, "there is no such command");
}
