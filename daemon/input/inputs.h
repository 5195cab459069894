/* The consoles' side of the daemon: Art-Net with RDM, sACN and DDP. */
#pragma once

#include "daemon/core/gateway.h"

struct inputs *inputs_create(struct gateway *gateway);
/* Opens, moves and closes the sockets as `config` says, leaving alone those that are right. */
bool inputs_listen(struct inputs *inputs, const struct config *config, struct refusal *refusal);
/* Builds the patch. Universes that stay keep their senders and levels. */
void inputs_configure(struct inputs *inputs);
void inputs_close(struct inputs *inputs);
void inputs_destroy(struct inputs *inputs);

/* Passes a fault on to the consoles. */
void inputs_fault(struct inputs *inputs, const json_t *fault, bool raised);

/* The fixture's patch as in force. */
const struct dmx_config *inputs_dmx_of(const struct inputs *inputs, size_t fixture);

json_t *inputs_universes_json(const struct inputs *inputs);
json_t *inputs_unpatched_json(const struct inputs *inputs);
json_t *inputs_listeners_json(const struct inputs *inputs);
/* One universe with its slots; NULL if it is not patched. */
json_t *inputs_monitor_json(const struct inputs *inputs, const char *protocol, unsigned number);
