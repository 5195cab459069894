/* Named looks. Those that were saved come before those of the configuration. */
#pragma once

#include "daemon/core/actions.h"

enum {
    SCENES_SAVED_MAX = 64
};

/* {"save": name, "fixtures": [...]}, {"recall": name, "transition": s}, {"delete": name}, or a
 * name. */
enum action_result scenes_command(struct gateway *gateway, const char *payload, size_t length,
                                  struct light_error *error);
/* An array of all their names. */
json_t *scenes_names(const struct gateway *gateway);
