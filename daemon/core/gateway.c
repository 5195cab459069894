#include "daemon/core/gateway.h"

#include "backends/sim/sim.h"
#include "config/text.h"
#include "daemon/api/api.h"
#include "daemon/core/memory.h"
#include "daemon/core/reload.h"
#include "daemon/health/health.h"
#include "daemon/health/selftest.h"
#include "daemon/input/inputs.h"
#include "daemon/light/lights.h"
#include "daemon/mqtt/bridge.h"
#include "daemon/output/outputs.h"
#include "daemon/state/look.h"
#include "daemon/state/store.h"

#include <stdlib.h>

bool refuse(struct refusal *refusal, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(refusal->text, sizeof refusal->text, format, arguments);
    va_end(arguments);
    return false;
}

char *gateway_read_secret(const char *config_path, const char *key, const char *name,
                          struct refusal *refusal)
{
    const char *why = "out of memory";
    char *path = text_locate_file(config_path, name);
    char *secret = path ? text_read_secret(path, &why) : NULL;
    if (!secret)
        refuse(refusal,
               "%s: cannot read %s: %s; it needs the secret on one line, readable by this user",
               key, path ? path : name, why);
    free(path);
    return secret;
}

void fit_simulator(struct sim *sim, const struct config *config)
{
    struct sim_part *parts = must_alloc(config->devices.count, sizeof *parts);
    for (size_t i = 0; i < config->devices.count; i++) {
        const struct device_config *device = &config->devices.at[i];
        parts[i] = (struct sim_part){device->id, &device->bus->spec, &device->spec};
    }
    if (sim_fit(sim, parts, config->devices.count) < 0)
        abort();
    free(parts);
}

/* Whatever a turn of the loop has changed reaches the buses before the loop sleeps. */
static void on_before_sleep(uv_prepare_t *prepare)
{
    struct gateway *gateway = prepare->data;
    lights_flush(gateway->lights);
}

struct gateway *gateway_create(uv_loop_t *loop, const struct gateway_options *options)
{
    struct gateway *gateway = must_alloc(1, sizeof *gateway);
    gateway->loop = loop;
    gateway->config_path = options->config_path;
    gateway->started_ms = uv_now(loop);
    gateway->sim = options->sim;
    gateway->platform = options->sim ? sim_platform(options->sim) : linux_platform();
    uv_prepare_init(loop, &gateway->before_sleep);
    gateway->before_sleep.data = gateway;
    uv_prepare_start(&gateway->before_sleep, on_before_sleep);

    gateway->outputs = outputs_create(gateway);
    gateway->lights = lights_create(gateway);
    gateway->health = health_create(gateway);
    gateway->selftest = selftest_create(gateway);
    if (!options->chips_only) {
        gateway->inputs = inputs_create(gateway);
        gateway->store = store_create(gateway);
        gateway->look = look_create(gateway);
        gateway->bridge = bridge_create(gateway);
        gateway->api = api_create(gateway);
        gateway->reload = reload_create(gateway);
    }
    return gateway;
}

/* All that can fail happens here, before anything else is touched. */
static bool open_services(struct gateway *gateway, const struct config *config,
                          struct refusal *refusal)
{
    if (!bridge_prepare(gateway->bridge, config, refusal))
        return false;
    if (inputs_listen(gateway->inputs, config, refusal) &&
        api_listen(gateway->api, config, refusal))
        return true;
    if (gateway->config) {
        struct refusal ignored;
        inputs_listen(gateway->inputs, gateway->config, &ignored);
        inputs_configure(gateway->inputs);
    }
    return false;
}

bool gateway_configure(struct gateway *gateway, struct config *config, struct refusal *refusal)
{
    bool has_services = gateway->inputs;
    if (has_services && !open_services(gateway, config, refusal)) {
        config_free(config);
        return false;
    }
    selftest_stop(gateway->selftest);
    if (has_services) {
        store_remember(gateway->store);
        bridge_pause(gateway->bridge);
    }

    struct config *old = gateway->config;
    gateway->config = config;
    gateway->generation++;
    if (gateway->sim)
        fit_simulator(gateway->sim, config);
    if (has_services)
        store_configure(gateway->store);
    outputs_configure(gateway->outputs);
    lights_configure(gateway->lights);
    selftest_configure(gateway->selftest);
    if (has_services) {
        if (!old)
            look_restore(gateway->look);
        inputs_configure(gateway->inputs);
    }
    health_configure(gateway->health);
    /* The first frame is in the mailboxes before a thread starts, so no chip is shown darkness. */
    lights_flush(gateway->lights);
    outputs_start(gateway->outputs);
    if (has_services) {
        bridge_configure(gateway->bridge);
        api_status_changed(gateway->api);
    }
    config_free(old);
    return true;
}

void gateway_close(struct gateway *gateway)
{
    gateway->is_closing = true;
    selftest_close(gateway->selftest);
    lights_close(gateway->lights);
    outputs_close(gateway->outputs);
    health_close(gateway->health);
    if (gateway->inputs) {
        inputs_close(gateway->inputs);
        bridge_close(gateway->bridge);
        api_close(gateway->api);
        look_close(gateway->look);
        store_close(gateway->store);
    }
    uv_close((uv_handle_t *)&gateway->before_sleep, NULL);
}

bool gateway_destroy(struct gateway *gateway)
{
    if (gateway->inputs) {
        look_destroy(gateway->look);
        store_destroy(gateway->store);
        reload_destroy(gateway->reload);
        api_destroy(gateway->api);
        bridge_destroy(gateway->bridge);
        inputs_destroy(gateway->inputs);
    }
    selftest_destroy(gateway->selftest);
    health_destroy(gateway->health);
    lights_destroy(gateway->lights);
    bool all_ended = outputs_destroy(gateway->outputs);
    config_free(gateway->config);
    free(gateway);
    return all_ended;
}
