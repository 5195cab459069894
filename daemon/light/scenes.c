#include "daemon/light/scenes.h"

#include "daemon/core/events.h"
#include "daemon/light/lights.h"
#include "daemon/state/store.h"
#include "protocols/net/wire.h"

#include <string.h>

/* name: {fixture id: command} */
static json_t *saved_scenes(const struct gateway *gateway)
{
    return store_section(gateway->store, STORE_SCENES);
}

/* Names match in any letter case; this is the spelling under which one was saved. */
static const char *saved_name(const struct gateway *gateway, const char *name)
{
    const char *key;
    json_t *scene;
    json_object_foreach(saved_scenes(gateway), key, scene) {
        if (strcasecmp(key, name) == 0)
            return key;
    }
    return name;
}

json_t *scenes_names(const struct gateway *gateway)
{
    const struct config *config = gateway->config;
    json_t *names = json_array();
    for (size_t i = 0; i < config->scenes.count; i++)
        json_array_append_new(names, json_string(config->scenes.at[i].name));
    const char *name;
    json_t *scene;
    json_object_foreach(saved_scenes(gateway), name, scene) {
        if (config_find(config, "scenes", name) < 0)
            json_array_append_new(names, json_string(name));
    }
    return names;
}

static enum action_result fail(struct light_error *error, enum action_result result,
                               const char *text)
{
    snprintf(error->text, sizeof error->text, "%s", text);
    return result;
}

static json_t *configured_scene(const struct config *config, const char *name)
{
    long index = config_find(config, "scenes", name);
    json_t *scene = index < 0 ? NULL : json_object();
    for (size_t i = 0; scene && i < config->scenes.at[index].lights.count; i++) {
        const struct scene_light_config *light = &config->scenes.at[index].lights.at[i];
        const double *of = light->color.of;
        json_t *color =
            light->color.present ? json_pack("[fffff]", of[0], of[1], of[2], of[3], of[4]) : NULL;
        json_object_set_new(scene, light->fixture,
                            json_pack("{si ss so*}", "brightness", (int)light->brightness, "effect",
                                      "off", "color", color));
    }
    return scene;
}

static enum action_result recall(struct gateway *gateway, const char *name,
                                 const json_t *transition, struct light_error *error)
{
    double transition_s = json_number_value(transition);
    if ((transition && !json_is_number(transition)) || transition_s < 0 ||
        transition_s > LIGHT_SECONDS_MAX)
        return fail(error, ACTION_BAD_PAYLOAD,
                    "transition must be a number of seconds from 0 to 6553");
    json_t *scene = json_incref(json_object_get(saved_scenes(gateway), name));
    if (!scene && !(scene = configured_scene(gateway->config, name)))
        return fail(error, ACTION_UNKNOWN, "there is no scene of that name; save it first");

    const char *id;
    json_t *command;
    json_object_foreach(scene, id, command) {
        long index = config_find(gateway->config, "fixtures", id);
        if (index >= 0)
            fixture_recall(gateway->lights, &gateway->lights->at[index], command, transition_s);
    }
    json_decref(scene);
    return ACTION_DONE;
}

static enum action_result save(struct gateway *gateway, const char *name, const json_t *ids,
                               struct light_error *error)
{
    json_t *saved = saved_scenes(gateway);
    if (!json_object_get(saved, name) && json_object_size(saved) >= SCENES_SAVED_MAX)
        return fail(error, ACTION_REFUSED, "the limit of 64 saved scenes is reached; delete one");
    if (ids && json_array_size(ids) == 0)
        return fail(error, ACTION_BAD_PAYLOAD, "fixtures must be a list of fixture ids");

    json_t *scene = json_object();
    for (size_t i = 0; i < (ids ? json_array_size(ids) : gateway->lights->count); i++) {
        const char *id =
            ids ? json_string_value(json_array_get(ids, i)) : gateway->lights->at[i].config->id;
        long index = id ? config_find(gateway->config, "fixtures", id) : -1;
        if (index < 0) {
            json_decref(scene);
            return fail(error, ACTION_BAD_PAYLOAD,
                        "fixtures names one that is not in the configuration");
        }
        const struct fixture *fixture = &gateway->lights->at[index];
        json_object_set_new(scene, fixture->config->id,
                            home_to_command(&fixture->home, fixture->config));
    }
    json_object_set_new(saved, name, scene);
    event_scenes_changed(gateway);
    return ACTION_DONE;
}

static enum action_result erase(struct gateway *gateway, const char *name,
                                struct light_error *error)
{
    if (json_object_del(saved_scenes(gateway), name) == 0) {
        event_scenes_changed(gateway);
        return ACTION_DONE;
    }
    if (config_find(gateway->config, "scenes", name) >= 0)
        return fail(error, ACTION_REFUSED, "that scene is in the configuration; remove it there");
    return fail(error, ACTION_UNKNOWN, "there is no scene of that name");
}

static bool is_good_name(const char *name)
{
    char copy[CONFIG_TEXT_BYTES_MAX + 1];
    size_t length = name ? strlen(name) : 0;
    return length > 0 && length < sizeof copy && get_text(copy, (const uint8_t *)name, length) == 0;
}

static enum action_result run(struct gateway *gateway, const json_t *command,
                              struct light_error *error)
{
    enum {
        RECALL,
        SAVE,
        DELETE,
        VERBS
    };
    static const char *const verbs[VERBS][2] = {
        {"recall", "transition"}, {"save", "fixtures"}, {"delete", ""}};
    size_t verb = 0;
    while (verb < VERBS && !json_object_get(command, verbs[verb][0]))
        verb++;
    const json_t *option = verb < VERBS ? json_object_get(command, verbs[verb][1]) : NULL;
    if (verb == VERBS || json_object_size(command) != (option ? 2 : 1))
        return fail(
            error, ACTION_BAD_PAYLOAD,
            "a scene command is {\"save\": NAME} with optional fixtures, {\"recall\": NAME} "
            "with optional transition, or {\"delete\": NAME}");
    const char *name = json_string_value(json_object_get(command, verbs[verb][0]));
    if (!is_good_name(name))
        return fail(error, ACTION_BAD_PAYLOAD,
                    "a scene's name is one line of text, of at most 255 bytes");
    name = saved_name(gateway, name);
    if (verb == RECALL)
        return recall(gateway, name, option, error);
    return verb == SAVE ? save(gateway, name, option, error) : erase(gateway, name, error);
}

enum action_result scenes_command(struct gateway *gateway, const char *payload, size_t length,
                                  struct light_error *error)
{
    if (length > LIGHT_PAYLOAD_BYTES_MAX)
        return fail(error, ACTION_BAD_PAYLOAD, "the payload is larger than the limit of 1 MiB");
    json_t *command = json_loadb(payload, length, 0, NULL);
    if (!command && length > 0 && payload[0] != '{')
        command = json_pack("{ss%}", "recall", payload, length);
    enum action_result result = run(gateway, command, error);
    json_decref(command);
    return result;
}
