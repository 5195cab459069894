#include "daemon/state/look.h"

#include "config/text.h"
#include "daemon/base/attention.h"
#include "daemon/base/files.h"
#include "daemon/base/memory.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    SAVE_PERIOD_MS = 1000,
    BOOT_ID_BYTES = 64
};

struct look {
    struct look_setup setup;
    const struct config *config;
    char *path;
    json_t *boot_id;
    struct alarm alarm;
    struct scribe *scribe;
    uint64_t changed_ms;
    int error; /* of the last write */

    /* The helper thread's, while it writes. */
    char *written_path;
    struct ceilings *ceilings;
    int result;
};

static void write_json(const void *json, FILE *out)
{
    json_dumpf(json, out, JSON_COMPACT);
}

static void save_finally(const struct look *look)
{
    json_t *json = look_capture(&look->setup.parts);
    json_object_update_new(json, json_pack("{sO sb}", "boot", look->boot_id, "final", true));
    file_replace(look->path, write_json, json); /* the store reports a disk that does not work */
    json_decref(json);
}

static FILE *on_collected(void *context, bool is_anew)
{
    (void)is_anew;
    struct look *look = context;
    look->written_path = must_printf("%s", look->path);
    look->ceilings = outputs_save(look->setup.parts.outputs);
    return NULL;
}

struct contents {
    const struct transcript *transcript;
    json_t *rest;
};

static void write_contents(const void *data, FILE *out)
{
    const struct contents *contents = data;
    fputc('{', out);
    transcript_write(contents->transcript, out);
    fputc(',', out);
    json_dumpf(contents->rest, out, JSON_COMPACT | JSON_EMBED);
    fputc('}', out);
}

static void write_off_loop(void *context, const struct transcript *transcript)
{
    struct look *look = context;
    struct contents contents = {transcript, json_pack("{so sO sb}", "ceilings",
                                                      ceilings_to_json(look->ceilings), "boot",
                                                      look->boot_id, "final", false)};
    look->result = file_replace(look->written_path, write_contents, &contents);
    json_decref(contents.rest);
    free(look->written_path);
}

/* A change is saved twice: what it sets off, such as a write's confirmation, tells nobody. */
static void on_alarm(void *context)
{
    struct look *look = context;
    uint64_t now_ms = clock_now_ms(look->setup.clock);
    if (look->error || now_ms < look->changed_ms + SAVE_PERIOD_MS)
        alarm_by(&look->alarm, now_ms + SAVE_PERIOD_MS);
    scribe_update(look->scribe);
}

static void on_written(void *context)
{
    struct look *look = context;
    if (look->error == -look->result)
        return;
    look->error = -look->result;
    look_changed(look);
    look->setup.troubled(look->setup.context);
}

struct look *look_create(const struct look_setup *setup)
{
    struct look *look = must_alloc(1, sizeof *look);
    size_t length = 0;
    char *boot_id = text_read_file("/proc/sys/kernel/random/boot_id", BOOT_ID_BYTES, &length);
    look->setup = *setup;
    look->boot_id = json_stringn(boot_id ? boot_id : "", boot_id ? strcspn(boot_id, "\n") : 0);
    free(boot_id);
    look->scribe = scribe_create(&(struct scribe_setup){.loop = setup->loop,
                                                        .clock = setup->clock,
                                                        .context = look,
                                                        .collected = on_collected,
                                                        .write = write_off_loop,
                                                        .written = on_written});
    look_enter(&setup->parts, look->scribe);
    alarm_init(&look->alarm, setup->clock, on_alarm, look);
    alarm_make_lenient(&look->alarm);
    return look;
}

/* systemd keeps the runtime directory over a restart, and empties it at a stop. */
static void restore(struct look *look)
{
    json_t *json = json_load_file(look->path, 0, NULL);
    bool is_of_this_boot = json_equal(json_object_get(json, "boot"), look->boot_id);
    bool is_restart = is_of_this_boot && look->setup.runtime_dir;
    look_give_back(&look->setup.parts, is_of_this_boot ? json : NULL, is_restart);
    if (is_restart && json_is_false(json_object_get(json, "final")))
        look->setup.recovered(look->setup.context);
    if (json && !look->setup.runtime_dir)
        unlink(look->path); /* it would be stale after a crash */
    json_decref(json);
}

static void configure(void *part, const struct config *config)
{
    struct look *look = part;
    bool is_first = !look->config;
    look->config = config;
    scribe_reset(look->scribe);
    free(look->path);
    look->path = must_printf("%s/look.json",
                             look->setup.runtime_dir ? look->setup.runtime_dir : config->state_dir);
    if (is_first)
        restore(look);
    if (look->setup.runtime_dir)
        alarm_by(&look->alarm, 0);
}

static void attend(const void *part, json_t *list)
{
    const struct look *look = part;
    if (look->error)
        attention_add(list, "not_saving",
                      "Make room there. Until then a restart may show in the light.",
                      "cannot save to %s: %s", look->path, strerror(look->error));
}

static void destroy(void *part)
{
    struct look *look = part;
    if (look->config)
        save_finally(look);
    scribe_destroy(look->scribe);
    json_decref(look->boot_id);
    free(look->path);
    free(look);
}

const struct part_ops look_ops = {.configure = configure, .attend = attend, .destroy = destroy};

void look_changed(struct look *look)
{
    look->changed_ms = clock_now_ms(look->setup.clock);
    if (look->setup.runtime_dir)
        alarm_by(&look->alarm, look->changed_ms + SAVE_PERIOD_MS);
}
