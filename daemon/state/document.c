#include "daemon/state/document.h"

#include "daemon/core/memory.h"
#include "protocols/mqtt/light.h"

#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789abcdef"

enum {
    DIGITS_PER_LEVEL = 4
};

const char *const store_section_keys[] = {"fixtures", "priorities", "scenes",  "artnet",
                                          "ports",    "rdm",        "failsafe"};

json_t *document_create(void)
{
    json_t *document = json_pack("{si}", "version", STATE_VERSION);
    for (size_t i = 0; i < STORE_SECTION_COUNT; i++)
        json_object_set_new(document, store_section_keys[i], json_object());
    return document;
}

static bool is_command(json_t *json)
{
    struct light_command command;
    struct light_error error;
    if (!light_command_from_json(json, &command, &error))
        return false;
    free(command.pixels);
    return true;
}

static bool is_object_of(json_t *object, bool (*is_member)(json_t *))
{
    const char *key;
    json_t *member;
    json_object_foreach(object, key, member) {
        if (!is_member(member))
            return false;
    }
    return json_is_object(object);
}

static bool is_scene(json_t *json)
{
    return is_object_of(json, is_command);
}

static bool is_object(json_t *json)
{
    return json_is_object(json);
}

static bool is_anything(json_t *json)
{
    return json;
}

static enum document_verdict judge(json_t *document)
{
    static bool (*const members[STORE_SECTION_COUNT])(json_t *) = {
        is_command, is_object, is_scene, is_anything, is_object, is_object, is_anything,
    };
    json_int_t version = json_integer_value(json_object_get(document, "version"));
    if (version != STATE_VERSION)
        return version > STATE_VERSION ? DOCUMENT_NEWER : DOCUMENT_DAMAGED;
    json_object_update_missing_new(document, document_create());
    for (size_t i = 0; i < STORE_SECTION_COUNT; i++) {
        if (!is_object_of(json_object_get(document, store_section_keys[i]), members[i]))
            return DOCUMENT_DAMAGED;
    }
    return DOCUMENT_GOOD;
}

enum document_verdict document_parse(const char *bytes, size_t length, json_t **document)
{
    *document = json_loadb(bytes, length, 0, NULL);
    enum document_verdict verdict = judge(*document);
    if (verdict != DOCUMENT_GOOD) {
        json_decref(*document);
        *document = NULL;
    }
    return verdict;
}

json_t *levels_to_json(const uint16_t *levels, size_t count)
{
    char *text = must_alloc(count, DIGITS_PER_LEVEL);
    for (size_t i = 0; i < count * DIGITS_PER_LEVEL; i++)
        text[i] = DIGITS[levels[i / DIGITS_PER_LEVEL] >> (12 - i % DIGITS_PER_LEVEL * 4) & 0xf];
    json_t *json = json_stringn_nocheck(text, count * DIGITS_PER_LEVEL);
    free(text);
    return json;
}

bool levels_from_json(const json_t *json, uint16_t *levels, size_t count)
{
    const char *text = json_string_value(json);
    size_t length = count * DIGITS_PER_LEVEL;
    if (!text || json_string_length(json) != length || strspn(text, DIGITS) != length)
        return false;
    for (size_t i = 0; i < length; i++) {
        unsigned digit = (unsigned)(text[i] <= '9' ? text[i] - '0' : text[i] - 'a' + 10);
        levels[i / DIGITS_PER_LEVEL] =
            (uint16_t)((unsigned)levels[i / DIGITS_PER_LEVEL] << 4 | digit);
    }
    return true;
}
