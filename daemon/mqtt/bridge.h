/* Between the daemon and the broker: commands in; discovery, states and fault events out. */
#pragma once

#include "daemon/core/gateway.h"

struct bridge *bridge_create(struct gateway *gateway);
/* Reads the password that `config` names, for bridge_configure(). */
bool bridge_prepare(struct bridge *bridge, const struct config *config, struct refusal *refusal);
/* Until bridge_configure(), changes of fixtures and devices are not noted. */
void bridge_pause(struct bridge *bridge);
/* Keeps the connection if its settings have not changed. */
void bridge_configure(struct bridge *bridge);
void bridge_close(struct bridge *bridge);
void bridge_destroy(struct bridge *bridge);

/* Brings all retained topics into line, and removes those that have no subject any more. */
void bridge_announce(struct bridge *bridge);
/* What was commanded is published at once, and anything else at most once a second. */
void bridge_fixture_changed(struct bridge *bridge, size_t fixture, bool was_commanded);
void bridge_device_changed(struct bridge *bridge, size_t device);
/* Cheap enough for every frame. */
void bridge_current_changed(struct bridge *bridge);
void bridge_fault(struct bridge *bridge, json_t *fault, bool raised);

json_t *bridge_status_json(const struct bridge *bridge);
