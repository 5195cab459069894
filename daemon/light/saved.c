/* What users have set on the fixtures, across reloads and restarts. */
#include "daemon/base/json.h"
#include "daemon/base/memory.h"
#include "daemon/light/past.h"

#include <stdlib.h>
#include <string.h>

void fixture_capture(const struct fixture *fixture, struct snapshot *snapshot)
{
    struct light_command command = home_to_command(&fixture->home, fixture->config->pixels);
    snapshot_add(snapshot, fixture->config->id, &command);
    free(command.pixels);
}

static void forget_page(struct lights *lights, size_t page)
{
    snapshot_unref(lights->pages[page]);
    lights->pages[page] = NULL;
}

void lights_forget_pages(struct lights *lights)
{
    for (size_t page = 0; page < PAGES; page++)
        forget_page(lights, page);
}

void fixture_note_home(struct fixture *fixture)
{
    fixture->lights->state_stamps[fixture->index]++;
    forget_page(fixture->lights, fixture->index / PAGE_FIXTURES);
}

static struct snapshot *capture_page(const struct lights *lights, size_t first)
{
    struct snapshot *page = snapshot_create();
    for (size_t i = first; i < earlier(first + PAGE_FIXTURES, lights->count); i++)
        fixture_capture(&lights->at[i], page);
    snapshot_trim(page);
    return page;
}

struct snapshot *lights_capture(struct lights *lights)
{
    struct snapshot *homes = snapshot_create();
    for (size_t page = 0; page * PAGE_FIXTURES < lights->count; page++) {
        if (!lights->pages[page])
            lights->pages[page] = capture_page(lights, page * PAGE_FIXTURES);
        snapshot_add_page(homes, lights->pages[page]);
    }
    return homes;
}

json_t *lights_own_priorities(struct lights *lights)
{
    if (lights->shares_priorities) {
        json_t *copy = json_copy(lights->priorities);
        json_decref(lights->priorities);
        lights->priorities = copy;
        lights->shares_priorities = false;
    }
    return lights->priorities;
}

static void copy_entry(struct snapshot *to, const struct snapshot *from, size_t index)
{
    struct light_command command = snapshot_command(from, index);
    snapshot_add(to, snapshot_id(from, index), &command);
}

/* One that may have been handed out must not change. */
static struct snapshot *copy_of(const struct snapshot *snapshot)
{
    struct snapshot *copy = snapshot_create();
    for (size_t i = 0; i < snapshot_count(snapshot); i++)
        copy_entry(copy, snapshot, i);
    return copy;
}

static void fill_home(struct fixture *fixture, const struct light_command *command)
{
    if (fixture->has_history)
        return;
    home_apply(&fixture->home, fixture->config, command);
    fixture->has_history = fixture->home_is_stale = true;
    fixture_note_home(fixture);
    fixture_changed(fixture);
}

/* Each entry goes to its fixture, or else is kept in case that returns. What is there comes first.
 */
static void fill_homes(struct lights *lights, const struct snapshot *homes)
{
    json_t *kept = json_object();
    struct snapshot *departed = copy_of(lights->departed);
    snapshot_unref(lights->departed);
    lights->departed = departed;
    for (size_t i = 0; i < snapshot_count(departed); i++)
        json_object_set(kept, snapshot_id(departed, i), json_true());
    for (size_t i = 0; i < snapshot_count(homes); i++) {
        const char *id = snapshot_id(homes, i);
        long index = config_find(lights->config, "fixtures", id);
        struct light_command command = snapshot_command(homes, i);
        if (index >= 0 && strcmp(id, lights->at[index].config->id) == 0)
            fill_home(&lights->at[index], &command);
        else if (!json_object_get(kept, id))
            copy_entry(lights->departed, homes, i);
    }
    json_decref(kept);
}

void fixture_note_priority(struct fixture *fixture)
{
    const struct fixture_config *config = fixture->config;
    fixture_note_home(fixture);
    json_object_del(lights_own_priorities(fixture->lights), config->id);
    if (fixture->priority != config->priority)
        json_object_set_new(fixture->lights->priorities, config->id,
                            json_pack("{ss ss}", "chosen", priority_names[fixture->priority],
                                      "configured", priority_names[config->priority]));
}

/* A priority that was chosen lasts until the configuration's own is edited. */
void fixture_apply_priority(struct fixture *fixture)
{
    const json_t *saved = json_object_get(fixture->lights->priorities, fixture->config->id);
    if (!saved)
        return;
    for (unsigned i = 0; priority_names[i]; i++) {
        if (strcmp(json_text(saved, "chosen"), priority_names[i]) == 0 &&
            strcmp(json_text(saved, "configured"), priority_names[fixture->config->priority]) == 0)
            fixture->priority = (enum priority)i;
    }
    fixture_note_priority(fixture);
    fixture_changed(fixture);
}

void lights_inherit(struct lights *lights, const struct lights *old)
{
    struct past *pasts = must_alloc_table(old->count, sizeof *pasts);
    struct fixture **successors = must_alloc(old->count, sizeof(struct fixture *));
    for (size_t i = 0; i < old->count; i++)
        pasts[i] = past_of(&old->at[i]);
    past_find_successors(lights, pasts, old->count, successors);

    struct snapshot *departed = copy_of(lights->departed);
    snapshot_unref(lights->departed);
    for (size_t i = 0; i < old->count; i++) {
        if (successors[i])
            past_resume(&pasts[i], successors[i]);
        if (!successors[i] || successors[i]->former_id[0])
            fixture_capture(&old->at[i], departed);
    }
    free((void *)successors);
    free(pasts);
    lights->departed = snapshot_create();
    fill_homes(lights, departed);
    snapshot_unref(departed);
    for (size_t i = 0; i < lights->count; i++)
        fixture_apply_priority(&lights->at[i]);
}

struct saved_lights lights_save(struct lights *lights)
{
    struct saved_lights saved = {lights_capture(lights), json_incref(lights->priorities)};
    lights->shares_priorities = true;
    snapshot_add_page(saved.homes, lights->departed);
    return saved;
}

void lights_restore(struct lights *lights, const struct saved_lights *saved)
{
    json_object_update_missing(lights_own_priorities(lights), saved->priorities);
    fill_homes(lights, saved->homes);
    for (size_t i = 0; i < lights->count; i++)
        fixture_apply_priority(&lights->at[i]);
}

void lights_replace(struct lights *lights, const struct saved_lights *saved)
{
    json_object_clear(lights_own_priorities(lights));
    snapshot_unref(lights->departed);
    lights->departed = snapshot_create();
    for (struct fixture *fixture = lights->at; fixture < lights->at + lights->count; fixture++) {
        fixture->priority = (enum priority)fixture->config->priority;
        fixture_note_home(fixture);
        fixture_changed(fixture);
    }
    lights_restore(lights, saved);
    lights_recall(lights, saved->homes, 0);
}

void lights_power_on(struct lights *lights)
{
    for (struct fixture *fixture = lights->at; fixture < lights->at + lights->count; fixture++) {
        if (fixture->config->power_on == POWER_ON_RESTORE)
            continue;
        fixture->home.on = fixture->config->power_on == POWER_ON_ON;
        fixture->home_fade.duration_ms = fixture->handover.duration_ms = 0;
        fixture->home_is_stale = true;
        fixture_note_home(fixture);
        fixture_changed(fixture);
    }
}

const char *fixture_former_id(const struct fixture *fixture)
{
    return fixture->former_id[0] ? fixture->former_id : NULL;
}
