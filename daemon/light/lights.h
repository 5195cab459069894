/*
 * The fixtures. Each has a home layer and a console layer, both in linear light; arbitration picks
 * between them, and the result goes to the devices' channels.
 */
#pragma once

#include "daemon/light/fade.h"
#include "daemon/light/gamma.h"
#include "daemon/light/home.h"
#include "daemon/output/outputs.h"

enum console_state {
    CONSOLE_ABSENT,
    CONSOLE_LIVE,
    CONSOLE_FAILSAFE, /* it has gone, and its layer stays until it returns or home is commanded */
};

enum control {
    CONTROL_HOME,
    CONTROL_CONSOLE,
    CONTROL_BOTH,
    CONTROL_FAILSAFE,
    CONTROL_TEST
};
extern const char *const control_names[];

enum {
    BALANCE_ONE = 1 << 16,
    HOLDER_SIZE = 112,
    IDENTIFY_MS = 10000
};

struct fixture {
    const struct fixture_config *config;
    size_t index;
    const struct gamma *gamma;
    uint32_t balance[COLOR_COUNT]; /* for each of a pixel's channels */
    bool is_balanced;              /* all of it is BALANCE_ONE */
    enum priority priority;

    struct home home;
    uint16_t *home_levels;
    struct fade home_fade;
    bool home_is_stale;
    uint64_t flash_from_ms;
    uint64_t flash_until_ms;

    enum console_state console;
    uint16_t *console_levels;
    char holder[HOLDER_SIZE];

    uint16_t *levels;
    struct fade handover;
    uint64_t identify_until_ms;
    enum control control;

    struct range dirty;
    struct fixture *next_dirty;
    bool is_moving;
};

struct lights {
    struct gateway *gateway;
    struct fixture *at;
    size_t count;
    struct gamma *curves;
    struct fixture *dirty;
    struct alarm tick; /* runs only while something moves */
    bool is_gathering; /* the rest of a frame is about to arrive, so nothing is flushed */
};

struct lights *lights_create(struct gateway *gateway);
void lights_configure(struct lights *lights);
void lights_close(struct lights *lights);
void lights_destroy(struct lights *lights);

/* Renders what has changed and sends it to the buses. */
void lights_flush(struct lights *lights);
/* Some of the fixture's channels need rendering. */
void fixture_touch(struct lights *lights, struct fixture *fixture, unsigned first, unsigned end);
void fixture_changed(struct lights *lights, struct fixture *fixture);

/* A 16-bit input for one of a pixel's channels, as linear light. */
static inline uint16_t fixture_light(const struct fixture *fixture, unsigned place, unsigned input)
{
    return (
        uint16_t)((gamma_apply(fixture->gamma, input) * fixture->balance[place] + BALANCE_ONE / 2) /
                  BALANCE_ONE);
}

/* Who has the fixture by its priority; a test is not considered. */
enum control fixture_arbitrate(const struct fixture *fixture);
/* Brings home_levels up to this moment. */
void fixture_render_home(struct fixture *fixture, uint64_t now_ms);

/* The console layer has been written, by `holder`. */
void fixture_console_live(struct lights *lights, struct fixture *fixture, const char *holder);
/* The console has gone. To stay in CONSOLE_FAILSAFE, write the layer first. */
void fixture_console_lost(struct lights *lights, struct fixture *fixture, enum console_state state);

/* False, with nothing changed, if the command's pixels do not fit. */
bool fixture_command(struct lights *lights, struct fixture *fixture,
                     const struct light_command *command, struct light_error *error);
bool group_command(struct lights *lights, const struct group_config *group,
                   const struct light_command *command, struct light_error *error);
/* Applies a command that was saved, leaving out pixels that the fixture no longer has. */
void fixture_recall(struct lights *lights, struct fixture *fixture, json_t *saved,
                    double transition_s);

/* False if `name` is not a priority. */
bool fixture_set_priority(struct lights *lights, struct fixture *fixture, const char *name,
                          size_t length);
/* Blinks it for so long: NEVER for until told, 0 to stop. */
void fixture_identify(struct lights *lights, struct fixture *fixture, uint64_t duration_ms);

struct light_kind group_kind(const struct lights *lights, const struct group_config *group);
/* The state topics' payloads. */
json_t *fixture_state_json(const struct fixture *fixture);
json_t *group_state_json(const struct lights *lights, const struct group_config *group);
