/* How the parts that make things happen reach those that report or save them. */
#pragma once

#include "daemon/core/gateway.h"

/* Somebody commanded a fixture. */
void event_home_changed(struct gateway *gateway, size_t fixture);
/* A fixture changed hands. */
void event_control_changed(struct gateway *gateway, size_t fixture);
/* A frame went to the buses. This is on the frame path. */
void event_light_changed(struct gateway *gateway);
void event_device_changed(struct gateway *gateway, size_t device);
/* `fault` is a record of the fault table. */
void event_fault(struct gateway *gateway, json_t *fault, bool raised);
void event_scenes_changed(struct gateway *gateway);
