/* Between the daemon and the broker: commands in; discovery, states and fault events out. */
#pragma once

#include "daemon/control/actions.h"

struct bridge_setup {
    uv_loop_t *loop;
    struct clock *clock;
    const char *config_path;
    const struct outputs *outputs;
    const struct lights *lights;
    const struct health *health;
    const struct scenes *scenes;
    const struct shows *shows;
    struct actions *actions;
    void *context;
    /* bridge_save() has something new. */
    void (*unsaved)(void *context);
    /* The connection or a trouble has come, or gone. */
    void (*changed)(void *context);
    /* A new array of the whole gateway's trouble. */
    json_t *(*attention)(void *context);
};

struct bridge;

/* A reload keeps the connection if its settings have not changed. */
struct bridge *bridge_create(const struct bridge_setup *setup);
extern const struct part_ops bridge_ops;

/* Where it has published, so that it can clear up after a change; NULL if nowhere. */
json_t *bridge_save(const struct bridge *bridge);
void bridge_restore(struct bridge *bridge, const json_t *saved);

/* These only leave a mark; a chore does the publishing. */
void bridge_scenes_changed(struct bridge *bridge);
/* With `names`, the list of shows has changed too. */
void bridge_player_changed(struct bridge *bridge, bool names);
/* What was commanded is published at once, and anything else at most once a second. */
void bridge_fixture_changed(struct bridge *bridge, size_t fixture, bool was_commanded);
void bridge_device_changed(struct bridge *bridge, size_t device);
/* Cheap enough for every frame. */
void bridge_current_changed(struct bridge *bridge);
void bridge_meters_booked(struct bridge *bridge);
void bridge_fault(struct bridge *bridge, json_t *fault, bool raised);
/* Some part's trouble may have come or gone. */
void bridge_attention_changed(struct bridge *bridge);
