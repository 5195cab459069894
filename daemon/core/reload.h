/* Putting a new configuration in force while running. Reading and parsing happen off the loop. */
#pragma once

#include "daemon/core/gateway.h"

struct reload *reload_create(struct gateway *gateway);
void reload_destroy(struct reload *reload);

/* Loads the file again. A bad one is logged and refused. */
void reload_request(struct reload *reload);

/* Writes a configuration's problems to the log. */
void log_problems(const json_t *problems, const char *file);
