#include "backends/sim/sim.h"
#include "daemon/base/helper.h"
#include "daemon/base/memory.h"
#include "daemon/gateway/internal.h"

#include <stdlib.h>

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
    parts_flush(gateway);
    clock_ring_early(gateway->clock);
    if (chores_run_slice(clock_chores(gateway->clock)))
        parts_flush(gateway);
    clock_wind(gateway->clock);
    turns_mark(gateway->turns);
}

void *gateway_add(struct gateway *gateway, const struct part_ops *ops, void *part)
{
    if (gateway->part_count == PARTS_MAX)
        abort();
    gateway->parts[gateway->part_count].ops = ops;
    return gateway->parts[gateway->part_count++].self = part;
}

struct gateway *gateway_create(uv_loop_t *loop, const struct gateway_options *options)
{
    struct gateway *gateway = must_alloc(1, sizeof *gateway);
    gateway->loop = loop;
    gateway->options = *options;
    gateway->clock = clock_create_on_loop(loop);
    gateway->turns = turns_create(loop);
    uv_prepare_init(loop, &gateway->before_sleep);
    gateway->before_sleep.data = gateway;
    uv_prepare_start(&gateway->before_sleep, on_before_sleep);
    parts_create(gateway);
    return gateway;
}

/* Takes back what the first `count` parts have prepared. */
static void revert(struct gateway *gateway, size_t count)
{
    while (count-- > 0) {
        if (gateway->parts[count].ops->revert)
            gateway->parts[count].ops->revert(gateway->parts[count].self);
    }
}

static bool prepare(struct gateway *gateway, const struct config *config, struct refusal *refusal)
{
    for (size_t i = 0; i < gateway->part_count; i++) {
        const struct part_ops *ops = gateway->parts[i].ops;
        if (ops->prepare && !ops->prepare(gateway->parts[i].self, config, refusal)) {
            revert(gateway, i + 1);
            return false;
        }
    }
    return true;
}

/* Reading a file takes several times the memory that stays, and the allocator would keep it. */
static void free_config(void *config)
{
    config_free(config);
    memory_give_back();
}

bool gateway_configure(struct gateway *gateway, struct config *config, struct refusal *refusal)
{
    if (!prepare(gateway, config, refusal)) {
        config_free(config);
        return false;
    }
    struct config *old = gateway->config;
    gateway->config = config;
    gateway->is_running = false;
    if (gateway->options.sim)
        fit_simulator(gateway->options.sim, config);
    for (size_t i = 0; i < gateway->part_count; i++) {
        if (gateway->parts[i].ops->configure)
            gateway->parts[i].ops->configure(gateway->parts[i].self, config);
    }
    gateway->is_running = true;
    for (size_t i = 0; i < gateway->part_count; i++) {
        if (gateway->parts[i].ops->start)
            gateway->parts[i].ops->start(gateway->parts[i].self);
    }
    helper_run(gateway->loop, free_config, NULL, old);
    return true;
}

const struct config *gateway_config(const struct gateway *gateway)
{
    return gateway->config;
}

json_t *gateway_attention(const struct gateway *gateway)
{
    json_t *list = json_array();
    for (size_t i = gateway->part_count; i-- > 0;) {
        if (gateway->parts[i].ops->attend)
            gateway->parts[i].ops->attend(gateway->parts[i].self, list);
    }
    return list;
}

void gateway_describe_briefly(const struct gateway *gateway, json_t *status)
{
    json_object_set_new(status, "turns", turns_json(gateway->turns));
    json_object_set_new(status, "attention", gateway_attention(gateway));
    for (size_t i = 0; i < gateway->part_count; i++) {
        if (gateway->parts[i].ops->describe)
            gateway->parts[i].ops->describe(gateway->parts[i].self, status);
    }
}

void gateway_describe(const struct gateway *gateway, json_t *status)
{
    gateway_describe_briefly(gateway, status);
    for (size_t i = 0; i < gateway->part_count; i++)
        members_add(gateway->parts[i].ops->members, gateway->parts[i].self, status);
}

void gateway_close(struct gateway *gateway)
{
    gateway->is_running = false;
    for (size_t i = gateway->part_count; i-- > 0;) {
        if (gateway->parts[i].ops->close)
            gateway->parts[i].ops->close(gateway->parts[i].self);
    }
    turns_close(gateway->turns);
    clock_close(gateway->clock);
    uv_close((uv_handle_t *)&gateway->before_sleep, NULL);
}

bool gateway_destroy(struct gateway *gateway)
{
    bool all_ended = parts_wait(gateway);
    for (size_t i = gateway->part_count; i-- > 0;)
        gateway->parts[i].ops->destroy(gateway->parts[i].self);
    turns_destroy(gateway->turns);
    clock_destroy(gateway->clock);
    config_free(gateway->config);
    free(gateway);
    return all_ended;
}
