/* Everything that can be commanded, in one table for MQTT and HTTP alike. */
#pragma once

#include "daemon/core/gateway.h"
#include "protocols/mqtt/light.h"

struct action {
    const char *kind; /* fixture, group, device, scene or gateway */
    const char *id;   /* NULL for the last two */
    const char *verb;
    const char *payload;
    size_t length;

    size_t index; /* of what the id names; filled in */
    struct light_error error;
};

enum action_result {
    ACTION_DONE,
    ACTION_BAD_PAYLOAD,
    ACTION_UNKNOWN,
    ACTION_REFUSED
};

/* Unless it is done, nothing has changed and action->error says why. */
enum action_result action_run(struct gateway *gateway, struct action *action);
