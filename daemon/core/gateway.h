/*
 * The running daemon. One event loop owns all of this; only output/worker.c has threads of its own.
 *
 * Each part has the same life: create, configure (again at each reload), close, destroy. While a
 * part is being configured, `config` is the new configuration and the old one is still valid.
 * Between close and destroy the loop runs dry.
 */
#pragma once

#include "config/config.h"
#include "daemon/core/timing.h"

struct gateway {
    uv_loop_t *loop;
    const char *config_path;
    struct config *config;
    unsigned generation; /* counts configurations */
    uint64_t started_ms;
    bool is_closing;
    struct sim *sim; /* NULL on real hardware */
    struct platform *platform;
    uv_prepare_t before_sleep;

    struct outputs *outputs;
    struct lights *lights;
    struct health *health;
    struct selftest *selftest;

    /* These are NULL in a gateway that only drives the chips. */
    struct inputs *inputs;
    struct store *store;
    struct look *look;
    struct bridge *bridge;
    struct api *api;
    struct reload *reload;
};

struct gateway_options {
    const char *config_path;
    struct sim *sim; /* fitted by the gateway, and outlives it */
    bool chips_only;
};

/* Why a configuration that is good could not be put in force. */
struct refusal {
    char text[400];
};

/* Always returns false. */
bool refuse(struct refusal *refusal, const char *format, ...) __attribute__((format(printf, 2, 3)));

struct gateway *gateway_create(uv_loop_t *loop, const struct gateway_options *options);
/* Takes over the configuration either way. On refusal the old one, if any, runs on untouched. */
bool gateway_configure(struct gateway *gateway, struct config *config, struct refusal *refusal);
/* Saves, leaves the chips as on_exit says, and lets the loop run dry. */
void gateway_close(struct gateway *gateway);
/* False if a bus thread is stuck in the kernel, so that what it uses must be left alone. */
bool gateway_destroy(struct gateway *gateway);

static inline uint64_t gateway_now_ms(const struct gateway *gateway)
{
    return uv_now(gateway->loop);
}

/* Puts the configuration's devices on the simulated board. */
void fit_simulator(struct sim *sim, const struct config *config);
/* Reads a password or token file that the configuration names. The caller frees the secret. */
char *gateway_read_secret(const char *config_path, const char *key, const char *name,
                          struct refusal *refusal);
