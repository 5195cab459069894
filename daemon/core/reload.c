#include "daemon/core/reload.h"

#include "daemon/core/log.h"
#include "daemon/core/memory.h"

#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>

struct reload {
    struct gateway *gateway;
    uv_work_t work;
    bool is_running;
    bool is_wanted_again;
    struct config *config;
    json_t *problems;
};

struct reload *reload_create(struct gateway *gateway)
{
    struct reload *reload = must_alloc(1, sizeof *reload);
    reload->gateway = gateway;
    reload->work.data = reload;
    return reload;
}

void reload_destroy(struct reload *reload)
{
    free(reload);
}

void log_problems(const json_t *problems, const char *file)
{
    for (size_t i = 0; i < json_array_size(problems); i++) {
        char text[1024];
        const json_t *problem = json_array_get(problems, i);
        config_format_problem(problem, file, false, text, sizeof text);
        log_write(config_problem_is_error(problem) ? LOG_ERR : LOG_WARNING, "%s", text);
    }
}

static void load(uv_work_t *work)
{
    struct reload *reload = work->data;
    reload->config = config_load(reload->gateway->config_path, &reload->problems);
}

static void apply(struct reload *reload)
{
    struct gateway *gateway = reload->gateway;
    struct refusal refusal = {"it has errors"};
    log_problems(reload->problems, gateway->config_path);
    if (reload->config && gateway_configure(gateway, reload->config, &refusal))
        log_notice("reloaded %s", gateway->config_path);
    else
        log_error("refused %s, and the old configuration runs on: %s", gateway->config_path,
                  refusal.text);
    sd_notify(0, "READY=1");
}

static void on_loaded(uv_work_t *work, int status)
{
    (void)status;
    struct reload *reload = work->data;
    if (reload->gateway->is_closing)
        config_free(reload->config);
    else
        apply(reload);
    json_decref(reload->problems);
    reload->is_running = false;
    if (reload->is_wanted_again && !reload->gateway->is_closing)
        reload_request(reload);
}

void reload_request(struct reload *reload)
{
    reload->is_wanted_again = reload->is_running;
    if (reload->is_running)
        return;
    reload->is_running = true;
    sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%llu", (unsigned long long)(uv_hrtime() / 1000));
    uv_queue_work(reload->gateway->loop, &reload->work, load, on_loaded);
}
