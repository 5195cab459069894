#include "daemon/core/events.h"

#include "daemon/api/api.h"
#include "daemon/input/inputs.h"
#include "daemon/mqtt/bridge.h"
#include "daemon/state/look.h"
#include "daemon/state/store.h"

static bool has_listeners(const struct gateway *gateway)
{
    return gateway->inputs && !gateway->is_closing;
}

void event_home_changed(struct gateway *gateway, size_t fixture)
{
    if (!has_listeners(gateway))
        return;
    store_changed(gateway->store);
    bridge_fixture_changed(gateway->bridge, fixture, true);
    api_status_changed(gateway->api);
}

void event_control_changed(struct gateway *gateway, size_t fixture)
{
    if (!has_listeners(gateway))
        return;
    look_changed(gateway->look);
    bridge_fixture_changed(gateway->bridge, fixture, false);
}

void event_light_changed(struct gateway *gateway)
{
    if (!has_listeners(gateway))
        return;
    look_changed(gateway->look);
    bridge_current_changed(gateway->bridge);
}

void event_device_changed(struct gateway *gateway, size_t device)
{
    if (!has_listeners(gateway))
        return;
    bridge_device_changed(gateway->bridge, device);
    api_status_changed(gateway->api);
}

void event_fault(struct gateway *gateway, json_t *fault, bool raised)
{
    if (!has_listeners(gateway))
        return;
    bridge_fault(gateway->bridge, fault, raised);
    inputs_fault(gateway->inputs, fault, raised);
}

void event_scenes_changed(struct gateway *gateway)
{
    if (!has_listeners(gateway))
        return;
    store_changed(gateway->store);
    bridge_announce(gateway->bridge);
    api_status_changed(gateway->api);
}
