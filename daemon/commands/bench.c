#include "daemon/commands/bench.h"

#include "daemon/core/gateway.h"
#include "daemon/core/memory.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_I2C_BUS "/dev/i2c-1"

static bool stage(struct bench *bench, const char *text)
{
    char *copy = must_printf("%s", text);
    char *rest = copy;
    const char *device = strsep(&rest, ":");
    const char *kind = strsep(&rest, ":");
    char *end = NULL;
    unsigned long channel = rest ? strtoul(rest, &end, 10) : UINT_MAX;
    int condition = kind && !(end && (*end || end == rest)) ? sim_condition_find(kind) : -1;
    int result = condition < 0 ? -EINVAL
                               : sim_stage(bench->sim, device, (unsigned)condition,
                                           channel < UINT_MAX ? (unsigned)channel : UINT_MAX, true);
    free(copy);
    if (result < 0)
        command_fail(bench->arguments, "cannot stage %s: %s", text,
                     result == -ENOENT   ? "no device has that id"
                     : result == -ERANGE ? "open and short need a channel that the chip has"
                     : result == -ENOTSUP
                         ? "this chip has no such condition"
                         : "write DEVICE:KIND or DEVICE:KIND:CHANNEL, such as ring:open:4");
    return result == 0;
}

bool bench_open(struct bench *bench, const struct arguments *arguments, const struct config *config)
{
    *bench = (struct bench){.arguments = arguments, .platform = linux_platform()};
    if (arguments->of[OPTION_SIMULATE]) {
        /* Two simulations of one file stand for one board, and so cannot both have its buses. */
        char *name = config ? realpath(arguments->config_path, NULL) : NULL;
        bench->sim = sim_create(&(struct sim_options){.wire_time = true, .lock_name = name});
        free(name);
        if (!bench->sim)
            abort();
        bench->platform = sim_platform(bench->sim);
        if (config)
            fit_simulator(bench->sim, config);
    }
    bench->lines = line_pool_create(bench->platform);
    if (!bench->lines)
        abort();
    for (size_t i = 0; i < arguments->stage_count; i++) {
        if (!stage(bench, arguments->stages[i]))
            return false;
    }
    return true;
}

void bench_close_bus(struct bench *bench)
{
    link_close(&bench->link);
    while (bench->device_count > 0)
        device_destroy(bench->devices[--bench->device_count]);
}

void bench_close(struct bench *bench)
{
    bench_close_bus(bench);
    line_pool_destroy(bench->lines);
    sim_destroy(bench->sim);
}

int bench_open_bus(struct bench *bench, const struct config *config, const struct bus_spec *bus,
                   struct bus_error *error)
{
    bench_close_bus(bench);
    bench->link = (struct link){.spec = *bus};
    for (size_t i = 0; config && i < config->devices.count; i++) {
        const struct device_config *device = &config->devices.at[i];
        if (!bus_spec_same_wires(&device->bus->spec, bus))
            continue;
        bench->devices[bench->device_count] =
            device_create(&device->spec, &bench->link, bench->lines, -1);
        if (!bench->devices[bench->device_count++])
            abort();
    }
    return link_open(&bench->link, bench->platform, bench->devices, bench->device_count, error);
}

struct bus_spec bench_i2c_bus(const struct arguments *arguments, const struct config *config)
{
    const char *name = arguments->of[OPTION_BUS];
    for (size_t i = 0; config && i < config->buses.count; i++) {
        const struct bus_config *bus = &config->buses.at[i];
        if (bus->spec.type == BUS_I2C && (!name || strcasecmp(name, bus->id) == 0))
            return bus->spec;
    }
    struct bus_spec spec = {.type = BUS_I2C};
    bool is_number = name && name[0] && !name[strspn(name, "0123456789")];
    snprintf(spec.path, sizeof spec.path, "%s%s", is_number ? "/dev/i2c-" : "",
             name ? name : DEFAULT_I2C_BUS);
    return spec;
}
