/* Which parts there are, what each is given, and where its news goes. */
#include "backends/sim/sim.h"
#include "daemon/api/api.h"
#include "daemon/base/memory.h"
#include "daemon/control/buttons.h"
#include "daemon/export/export.h"
#include "daemon/export/report.h"
#include "daemon/gateway/internal.h"
#include "daemon/gateway/reload.h"
#include "daemon/mqtt/bridge.h"
#include "daemon/output/buses.h"
#include "daemon/state/look.h"
#include "daemon/state/record.h"
#include "daemon/state/store.h"

#include <stdlib.h>
#include <string.h>

struct wiring {
    struct gateway *gateway;
    struct outputs *outputs;
    struct buses *buses;
    struct lights *lights;
    struct inputs *inputs;
    struct health *health;
    struct selftest *selftest;
    struct scenes *scenes;
    struct actions *actions;

    /* These are NULL in a gateway that only drives the chips. */
    struct shows *shows;
    struct schedule *schedule;
    struct buttons *buttons;
    struct store *store;
    struct look *look;
    struct record *record;
    struct bridge *bridge;
    struct api *api;
    struct reload *reload;
};

/* During a reload the faces still count by the old configuration; they say everything anew after
 * it. */
static bool faces_listen(const struct wiring *wiring)
{
    return wiring->api && wiring->gateway->is_running;
}

static void on_reported(void *context, size_t device, const struct device_report *report)
{
    struct wiring *wiring = context;
    health_report(wiring->health, device, report);
    selftest_observe(wiring->selftest, device, report);
}

static void on_posted(void *context)
{
    struct wiring *wiring = context;
    if (!faces_listen(wiring))
        return;
    meters_notice(health_meters(wiring->health));
    look_changed(wiring->look);
    bridge_current_changed(wiring->bridge);
}

static void on_commanded(void *context, size_t fixture)
{
    struct wiring *wiring = context;
    if (!faces_listen(wiring))
        return;
    store_changed(wiring->store);
    look_changed(wiring->look);
    bridge_fixture_changed(wiring->bridge, fixture, true);
    api_status_changed(wiring->api);
}

static void on_changed_hands(void *context, size_t fixture)
{
    struct wiring *wiring = context;
    if (!faces_listen(wiring))
        return;
    look_changed(wiring->look);
    bridge_fixture_changed(wiring->bridge, fixture, false);
}

static void on_unsaved(void *context)
{
    struct wiring *wiring = context;
    store_programmed(wiring->store);
}

static void on_heard(void *context)
{
    struct wiring *wiring = context;
    look_changed(wiring->look);
}

static const json_t *worst_fault(void *context)
{
    struct wiring *wiring = context;
    size_t count = 0;
    return health_worst(wiring->health, &count);
}

static json_t *active_faults(void *context)
{
    struct wiring *wiring = context;
    return health_active_json(wiring->health);
}

static void on_device_changed(void *context, size_t device)
{
    struct wiring *wiring = context;
    if (!faces_listen(wiring))
        return;
    look_changed(wiring->look);
    /* What a silent chip may be drawing must be known even after a power cut. */
    if (wiring->gateway->config->devices.at[device].supply &&
        !health_is_online(wiring->health, device))
        store_changed(wiring->store);
    bridge_device_changed(wiring->bridge, device);
    api_status_changed(wiring->api);
}

static void on_fault(void *context, json_t *fault, bool raised)
{
    struct wiring *wiring = context;
    if (!wiring->bridge)
        return;
    record_changed(wiring->record);
    bridge_fault(wiring->bridge, fault, raised);
    inputs_fault(wiring->inputs, fault, raised);
}

static void on_booked(void *context)
{
    struct wiring *wiring = context;
    if (!faces_listen(wiring))
        return;
    record_changed(wiring->record);
    bridge_meters_booked(wiring->bridge);
}

static void on_concluded(void *context)
{
    struct wiring *wiring = context;
    if (wiring->record)
        record_changed(wiring->record);
}

static struct rdm_meters rdm_meters_of(void *context, size_t device)
{
    struct wiring *wiring = context;
    struct reading reading = meters_read(health_meters(wiring->health), device);
    return (struct rdm_meters){
        reading.online_s / 3600,
        reading.lit_s / 3600,
        {[RDM_SENSOR_CURRENT_MA] = outputs_current_ma(wiring->outputs, device),
         [RDM_SENSOR_ENERGY_KWH] = reading.energy_wh / 100,
         [RDM_SENSOR_FAULTS] = (double)health_fault_count(wiring->health, device),
         [RDM_SENSOR_FAILURES] = (double)reading.failures}};
}

static void on_scenes_changed(void *context)
{
    struct wiring *wiring = context;
    if (!faces_listen(wiring))
        return;
    store_changed(wiring->store);
    bridge_scenes_changed(wiring->bridge);
    api_status_changed(wiring->api);
}

static void on_player_changed(void *context, bool names)
{
    struct wiring *wiring = context;
    if (!faces_listen(wiring))
        return;
    look_changed(wiring->look);
    bridge_player_changed(wiring->bridge, names);
    bridge_attention_changed(wiring->bridge);
    api_status_changed(wiring->api);
}

static bool is_patched(void *context, size_t fixture)
{
    struct wiring *wiring = context;
    return inputs_is_patched(wiring->inputs, fixture);
}

static void sample(void *context, size_t fixture, uint8_t *out)
{
    struct wiring *wiring = context;
    inputs_sample(wiring->inputs, fixture, out);
}

static bool run_deed(void *context, const struct deed_config *deed, struct occasion occasion,
                     struct light_error *error)
{
    struct wiring *wiring = context;
    look_changed(wiring->look);
    return deed_run(wiring->actions, deed, occasion, error);
}

static const char *lacks(void *context, const struct deed_config *deed)
{
    struct wiring *wiring = context;
    return deed_lacks(wiring->actions, deed);
}

static void on_troubled(void *context)
{
    struct wiring *wiring = context;
    if (faces_listen(wiring))
        bridge_attention_changed(wiring->bridge);
}

static json_t *attention(void *context)
{
    struct wiring *wiring = context;
    return gateway_attention(wiring->gateway);
}

static void on_broker_changed(void *context)
{
    struct wiring *wiring = context;
    if (faces_listen(wiring))
        api_status_changed(wiring->api);
}

static json_t *save_mqtt(void *context)
{
    struct wiring *wiring = context;
    return bridge_save(wiring->bridge);
}

static void restore_mqtt(void *context, const json_t *saved)
{
    struct wiring *wiring = context;
    bridge_restore(wiring->bridge, saved);
}

static void describe(void *context, json_t *status)
{
    struct wiring *wiring = context;
    gateway_describe_briefly(wiring->gateway, status);
}

static bool configure(void *context, struct config *config, struct refusal *refusal)
{
    struct wiring *wiring = context;
    return gateway_configure(wiring->gateway, config, refusal);
}

static struct order export(void *context, const char *format, size_t fixture)
{
    struct wiring *wiring = context;
    bool is_csv = strcmp(format, "faults") == 0;
    if (is_csv || strcmp(format, "report") == 0)
        return report_order(
            (struct report_sources){wiring->gateway->config, wiring->gateway->options.sim != NULL,
                                    wiring->health, wiring->selftest, attention(wiring)},
            is_csv);
    return export_running(wiring->gateway->config, wiring->inputs, format, fixture);
}

/* Makes the part `name` from the members of its set-up, and enters it in the gateway. */
#define ADD(name, ...) \
    (wiring->name =    \
         gateway_add(gateway, &name##_ops, name##_create(&(struct name##_setup){__VA_ARGS__})))

static void add_lower_floors(struct gateway *gateway, struct wiring *wiring)
{
    struct sim *sim = gateway->options.sim;
    struct platform *platform = sim ? sim_platform(sim) : linux_platform();
    struct clock *clock = gateway->clock;
    ADD(outputs, .chores = clock_chores(clock), .context = wiring, .reported = on_reported,
        .posted = on_posted);
    ADD(buses, .loop = gateway->loop, .platform = platform, .wants_realtime = !sim,
        .outputs = wiring->outputs);
    ADD(lights, .clock = clock, .outputs = wiring->outputs, .context = wiring,
        .commanded = on_commanded, .changed_hands = on_changed_hands);
    if (!gateway->options.chips_only)
        ADD(inputs, .loop = gateway->loop, .clock = clock, .outputs = wiring->outputs,
            .lights = wiring->lights, .context = wiring, .programmed = on_unsaved,
            .heard = on_heard, .troubled = on_troubled, .worst_fault = worst_fault,
            .active_faults = active_faults, .meters = rdm_meters_of);
    if (!gateway->options.chips_only)
        ADD(shows, .loop = gateway->loop, .clock = clock, .lights = wiring->lights,
            .context = wiring, .is_patched = is_patched, .sample = sample,
            .changed = on_player_changed, .unsaved = on_unsaved);
    ADD(health, .clock = clock, .outputs = wiring->outputs, .context = wiring,
        .device_changed = on_device_changed, .fault = on_fault, .booked = on_booked);
    ADD(selftest, .clock = clock, .outputs = wiring->outputs, .lights = wiring->lights,
        .health = wiring->health, .context = wiring, .concluded = on_concluded);
    ADD(scenes, .lights = wiring->lights, .context = wiring, .changed = on_scenes_changed);
    ADD(actions, .lights = wiring->lights, .health = wiring->health, .selftest = wiring->selftest,
        .scenes = wiring->scenes, .shows = wiring->shows);
    if (gateway->options.chips_only)
        return;
    ADD(schedule, .clock = clock, .context = wiring, .run = run_deed, .lacks = lacks,
        .troubled = on_troubled);
    ADD(buttons, .loop = gateway->loop, .platform = platform, .actions = wiring->actions,
        .context = wiring, .troubled = on_troubled);
}

static void add_faces(struct gateway *gateway, struct wiring *wiring)
{
    const struct gateway_options *options = &gateway->options;
    uv_loop_t *loop = gateway->loop;
    struct clock *clock = gateway->clock;
    /* Before the store, which asks it once more as it is destroyed. */
    ADD(bridge, .loop = loop, .clock = clock, .config_path = options->config_path,
        .outputs = wiring->outputs, .lights = wiring->lights, .health = wiring->health,
        .scenes = wiring->scenes, .shows = wiring->shows, .actions = wiring->actions,
        .context = wiring, .unsaved = on_unsaved, .changed = on_broker_changed,
        .attention = attention);
    ADD(store, .loop = loop, .outputs = wiring->outputs, .clock = clock, .lights = wiring->lights,
        .inputs = wiring->inputs, .scenes = wiring->scenes, .shows = wiring->shows,
        .context = wiring, .troubled = on_troubled, .save_mqtt = save_mqtt,
        .restore_mqtt = restore_mqtt);
    ADD(look, .loop = loop, .clock = clock, .runtime_dir = options->runtime_dir,
        .parts = {wiring->outputs, wiring->lights, wiring->inputs, wiring->health, wiring->selftest,
                  wiring->shows, wiring->schedule},
        .context = wiring, .recovered = on_unsaved, .troubled = on_troubled);
    ADD(record, .loop = loop, .clock = clock, .health = wiring->health,
        .selftest = wiring->selftest, .context = wiring, .troubled = on_troubled);
    ADD(api, .loop = loop, .clock = clock, .config_path = options->config_path, .sim = options->sim,
        .outputs = wiring->outputs, .lights = wiring->lights, .inputs = wiring->inputs,
        .health = wiring->health, .selftest = wiring->selftest, .scenes = wiring->scenes,
        .actions = wiring->actions, .context = wiring, .shows = wiring->shows, .describe = describe,
        .saved_files = {store_saved_file(wiring->store), record_saved_file(wiring->record)},
        .troubled = on_troubled, .configure = configure, .export = export);
    ADD(reload, .loop = loop, .runtime_dir = options->runtime_dir,
        .config_path = options->config_path, .context = wiring, .configure = configure,
        .troubled = on_troubled);
    for (size_t i = 0; i < gateway->part_count; i++)
        api_add_members(wiring->api, gateway->parts[i].ops->members, gateway->parts[i].self);
}

void parts_create(struct gateway *gateway)
{
    static const struct part_ops wiring_ops = {.destroy = free};
    struct wiring *wiring = gateway->wiring =
        gateway_add(gateway, &wiring_ops, must_alloc(1, sizeof *wiring));
    wiring->gateway = gateway;
    add_lower_floors(gateway, wiring);
    if (!gateway->options.chips_only)
        add_faces(gateway, wiring);
}

void parts_flush(struct gateway *gateway)
{
    lights_flush(gateway->wiring->lights);
}

bool parts_wait(struct gateway *gateway)
{
    return buses_wait(gateway->wiring->buses);
}

void gateway_reload(struct gateway *gateway)
{
    reload_request(gateway->wiring->reload);
}

const struct health *gateway_health(const struct gateway *gateway)
{
    return gateway->wiring->health;
}

struct selftest *gateway_selftest(const struct gateway *gateway)
{
    return gateway->wiring->selftest;
}

struct actions *gateway_actions(const struct gateway *gateway)
{
    return gateway->wiring->actions;
}
