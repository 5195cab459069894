/* The table of fixtures, and its life. */
#include "daemon/base/attention.h"
#include "daemon/base/memory.h"
#include "daemon/base/places.h"
#include "daemon/light/past.h"
#include "protocols/net/fnv.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The three layers, the result, and the start of each fade. */
enum {
    BUFFERS = 6
};

struct lights *lights_create(const struct lights_setup *setup)
{
    struct lights *lights = must_alloc(1, sizeof *lights);
    lights->setup = *setup;
    lights->at = must_alloc(0, sizeof *lights->at);
    lights->departed = snapshot_create();
    lights->priorities = json_object();
    alarm_init(&lights->tick, setup->clock, lights_on_tick, lights);
    chore_init(&lights->sweep, clock_chores(setup->clock), lights_sweep, lights);
    return lights;
}

struct fixture *lights_fixture(const struct lights *lights, size_t index)
{
    return &lights->at[index];
}

uint64_t lights_state_stamp(const struct lights *lights, size_t index)
{
    return lights->state_stamps[index];
}

uint64_t lights_group_stamp(const struct lights *lights, const struct group_config *group)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < group->fixture_ids.count; i++)
        sum += lights->state_stamps[group->members[i]];
    return sum;
}

static bool is_one_row(const struct fixture_config *config)
{
    const struct channel_ref *refs = config->channels;
    for (unsigned i = 1; i < config->channel_count; i++) {
        if (refs[i].device != refs[0].device || refs[i].channel != refs[0].channel + i)
            return false;
    }
    return true;
}

static void init_fixture(struct lights *lights, struct fixture *fixture,
                         const struct fixture_config *config)
{
    size_t count = config->channel_count;
    uint16_t *buffers = must_alloc(BUFFERS * count, sizeof *buffers);
    *fixture = (struct fixture){
        .lights = lights,
        .config = config,
        .index = (size_t)(fixture - lights->at),
        .makeup = makeup_of(lights, config),
        .gamma = gamma_get(&lights->curves, config->gamma),
        .is_balanced = true,
        .is_one_row = is_one_row(config),
        .has_hue = light_kind_of(config).has_hue,
        .priority = (enum priority)config->priority,
        .levels = buffers,
        .layers = {buffers + count, buffers + 5 * count},
        .home_levels = buffers + 2 * count,
        .home_fade.from = buffers + 3 * count,
        .handover.from = buffers + 4 * count,
        .home_is_stale = true,
    };
    for (unsigned place = 0; place < config->color_count; place++) {
        fixture->balance[place] =
            (uint32_t)lround(config->white_balance.of[config->colors[place]] * BALANCE_ONE);
        fixture->is_balanced &= fixture->balance[place] == BALANCE_ONE;
    }
    home_init(&fixture->home, config);
}

static void free_tables(struct lights *lights)
{
    for (size_t i = 0; i < lights->count; i++) {
        free(lights->at[i].levels);
        free(lights->at[i].home.pixels);
    }
    free(lights->at);
    free(lights->state_stamps);
    free(lights->look_stamps);
    free(lights->chip_keys);
    gamma_free_all(lights->curves);
}

static void configure(void *part, const struct config *config)
{
    struct lights *lights = part;
    struct lights old = *lights;
    lights->config = config;
    lights->count = config->fixtures.count;
    lights->at = must_alloc_table(lights->count, sizeof *lights->at);
    lights->curves = NULL;
    lights->dirty = NULL;
    lights->state_stamps = must_alloc(lights->count, sizeof *lights->state_stamps);
    lights->look_stamps = must_alloc(lights->count, sizeof *lights->look_stamps);
    memset(lights->moving, 0, sizeof lights->moving);
    memset(lights->unswept, 0, sizeof lights->unswept);
    lights_forget_pages(lights);
    lights->chip_keys = must_alloc(config->devices.count, sizeof *lights->chip_keys);
    for (size_t i = 0; i < config->devices.count; i++)
        lights->chip_keys[i] = fnv1a_32(chip_place(&config->devices.at[i]).text);
    for (size_t i = 0; i < lights->count; i++) {
        init_fixture(lights, &lights->at[i], &config->fixtures.at[i]);
        fixture_changed(&lights->at[i]);
    }
    lights_inherit(lights, &old);
    free_tables(&old);
}

/* The buses get their first frame whole, so no chip is shown darkness. */
static void start(void *part)
{
    lights_flush(part);
}

/* A chip that holds its light at exit must not be caught in a blink. A fade stays where it is, for
 * a restart to go on with. */
static void close_part(void *part)
{
    struct lights *lights = part;
    lights->is_closing = true;
    for (struct fixture *fixture = lights->at; fixture < lights->at + lights->count; fixture++)
        fixture_changed(fixture);
    lights_flush(lights);
}

static void destroy(void *part)
{
    struct lights *lights = part;
    free_tables(lights);
    lights_forget_pages(lights);
    snapshot_unref(lights->departed);
    json_decref(lights->priorities);
    free(lights);
}

static void attend(const void *part, json_t *list)
{
    const struct lights *lights = part;
    if (lights->count == 0)
        attention_add(list, "no_fixtures",
                      "Set up the first light on the dashboard's Settings page, or add one to the "
                      "configuration; ledgate scan prints one to start from.",
                      "No fixtures are set up, so nothing can be lit.");
}

const struct part_ops lights_ops = {.configure = configure,
                                    .start = start,
                                    .attend = attend,
                                    .close = close_part,
                                    .destroy = destroy};
