/* GET /api/status. */
#include "config/estimate.h"
#include "daemon/api/internal.h"
#include "daemon/health/health.h"
#include "daemon/health/selftest.h"
#include "daemon/input/inputs.h"
#include "daemon/light/lights.h"
#include "daemon/light/scenes.h"
#include "daemon/mqtt/bridge.h"
#include "daemon/state/store.h"

#include <math.h>

static double rounded(double value)
{
    return round(value * 100) / 100;
}

static json_t *optional(unsigned number)
{
    return number == CONFIG_UNSET ? NULL : json_integer(number);
}

static json_t *dmx_json(const struct dmx_config *dmx)
{
    if (!dmx->present)
        return json_null();
    return json_pack("{so* so* so* si si ss}", "artnet_universe", optional(dmx->artnet_universe),
                     "sacn_universe", optional(dmx->sacn_universe), "ddp_offset",
                     optional(dmx->ddp_offset), "address", (int)dmx->address, "bits",
                     (int)dmx->bits, "mode", dmx->mode == DMX_MODE_SINGLE ? "single" : "pixel");
}

static void add_abilities(json_t *json, struct light_kind kind)
{
    json_object_set_new(json, "has_color", json_boolean(kind.has_hue));
    if (kind.mireds_min)
        json_object_set_new(json, "mireds",
                            json_pack("[ii]", (int)kind.mireds_min, (int)kind.mireds_max));
}

json_t *status_fixture_json(const struct gateway *gateway, size_t index)
{
    const struct fixture *fixture = &gateway->lights->at[index];
    const struct fixture_config *config = fixture->config;
    char colors[COLOR_COUNT + 1] = "";
    for (unsigned place = 0; place < config->color_count; place++)
        colors[place] = COLOR_LETTERS[config->colors[place]];
    json_t *outputs = json_array();
    for (const struct output_config *output = config->outputs.at;
         output < config->outputs.at + config->outputs.count; output++)
        json_array_append_new(outputs,
                              json_pack("{ss si si}", "device",
                                        gateway->config->devices.at[output->device_index].id,
                                        "first", (int)output->first, "count", (int)output->count));
    json_t *json =
        json_pack("{ss ss ss ss si so so}", "id", config->id, "name", config->name, "layout",
                  config->layout, "colors", colors, "pixels", (int)config->pixels, "outputs",
                  outputs, "dmx", dmx_json(inputs_dmx_of(gateway->inputs, index)));
    add_abilities(json, light_kind_of(config));
    json_object_update_new(json, fixture_state_json(fixture));
    return json;
}

json_t *status_group_json(const struct gateway *gateway, size_t index)
{
    const struct group_config *group = &gateway->config->groups.at[index];
    json_t *members = json_array();
    for (size_t i = 0; i < group->fixture_ids.count; i++)
        json_array_append_new(members,
                              json_string(gateway->config->fixtures.at[group->members[i]].id));
    json_t *json =
        json_pack("{ss ss so}", "id", group->id, "name", group->name, "fixtures", members);
    add_abilities(json, group_kind(gateway->lights, group));
    json_object_update_new(json, group_state_json(gateway->lights, group));
    return json;
}

static json_t *device_json(const struct gateway *gateway, size_t index)
{
    return health_device_json(gateway->health, index);
}

static json_t *bus_json(const struct gateway *gateway, size_t index)
{
    const struct bus *bus = &gateway->outputs->buses[index];
    struct worker_stats stats = bus->worker ? worker_stats(bus->worker) : (struct worker_stats){0};
    uint64_t now_ms = monotonic_ns() / NS_PER_MS;
    double frames_per_s = rate_per_s(&stats.frame_rate, now_ms);
    double latency_ms =
        frames_per_s > 0 ? rate_per_s(&stats.latency_ns, now_ms) / frames_per_s / 1e6 : 0;
    return json_pack(
        "{ss ss ss sb sb sf sf sf sf sI sI sI sI sI sI sf}", "id", bus->config->id, "type",
        bus_type_names[bus->config->spec.type], "path", bus->config->spec.path, "open",
        stats.is_open, "realtime", stats.is_realtime, "frames_per_s", rounded(frames_per_s),
        "max_frames_per_s", round(estimate_frames_per_s(gateway->config, bus->config)), "load",
        rounded(fmin(1, rate_per_s(&stats.busy_ns, now_ms) / 1e9)), "latency_ms",
        rounded(latency_ms), "frames", (json_int_t)stats.frames, "replaced",
        (json_int_t)stats.replaced, "bytes", (json_int_t)stats.link.bytes, "resends",
        (json_int_t)stats.link.resends, "late", (json_int_t)stats.link.late, "unlatched",
        (json_int_t)stats.link.unlatched, "latency_total_s", (double)stats.latency_sum_ns / 1e9);
}

static json_t *supply_json(const struct gateway *gateway, size_t index)
{
    const struct supply_config *supply = &gateway->config->supplies.at[index];
    double current_ma = 0;
    for (size_t i = 0; i < supply->device_ids.count; i++)
        current_ma += output_current_ma(&gateway->outputs->at[supply->members[i]]);
    return json_pack("{ss sf sf sf}", "id", supply->id, "limit_ma", supply->limit_ma, "current_ma",
                     round(current_ma), "dimmed_to",
                     rounded(gateway->outputs->at[supply->members[0]].supply_scale));
}

static json_t *list_of(const struct gateway *gateway, size_t count,
                       json_t *(*item)(const struct gateway *, size_t))
{
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(array, item(gateway, i));
    return array;
}

static json_t *gateway_json(const struct gateway *gateway)
{
    const char *trouble = store_trouble(gateway->store);
    return json_pack("{ss ss ss sb si sI so? sI sI sI}", "id", gateway->config->id, "name",
                     gateway->config->name, "version", LEDGATE_VERSION, "simulated",
                     gateway->sim != NULL, "generation", (int)gateway->generation, "uptime_s",
                     (json_int_t)((gateway_now_ms(gateway) - gateway->started_ms) / 1000),
                     "storage_error", json_string(trouble), "state_writes",
                     (json_int_t)store_writes(gateway->store), "dashboards",
                     (json_int_t)web_server_dashboards(gateway->api->server), "bad_requests",
                     (json_int_t)gateway->api->bad_requests);
}

json_t *status_json(const struct gateway *gateway)
{
    const struct config *config = gateway->config;
    return json_pack(
        "{so so so so so so so so so so so so so*}", "gateway", gateway_json(gateway), "fixtures",
        list_of(gateway, config->fixtures.count, status_fixture_json), "groups",
        list_of(gateway, config->groups.count, status_group_json), "scenes", scenes_names(gateway),
        "devices", list_of(gateway, config->devices.count, device_json), "buses",
        list_of(gateway, config->buses.count, bus_json), "supplies",
        list_of(gateway, config->supplies.count, supply_json), "universes",
        inputs_universes_json(gateway->inputs), "unpatched", inputs_unpatched_json(gateway->inputs),
        "listeners", inputs_listeners_json(gateway->inputs), "mqtt",
        bridge_status_json(gateway->bridge), "selftest", selftest_json(gateway->selftest),
        "simulator",
        gateway->sim ? list_of(gateway, config->devices.count, simulator_conditions_json) : NULL);
}
