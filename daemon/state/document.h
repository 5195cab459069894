/* The format of the state file. docs/state.md describes it. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    STATE_VERSION = 1,
    STATE_FILE_BYTES_MAX = 64 << 20
};

enum store_section {
    STORE_FIXTURES,   /* id: a light command */
    STORE_PRIORITIES, /* id: {"chosen", "configured"} */
    STORE_SCENES,     /* name: {id: a light command} */
    STORE_ARTNET,     /* what ArtAddress has set for the node */
    STORE_PORTS,      /* configured universe: what it has set for that port */
    STORE_RDM,        /* id: what RDM has set */
    STORE_FAILSAFE,   /* id: its recorded levels */
    STORE_SECTION_COUNT,
};

extern const char *const store_section_keys[STORE_SECTION_COUNT];

enum document_verdict {
    DOCUMENT_GOOD,
    DOCUMENT_DAMAGED,
    DOCUMENT_NEWER
};

json_t *document_create(void);
/* With DOCUMENT_GOOD, *document has every section, and each light command in it is valid. */
enum document_verdict document_parse(const char *bytes, size_t length, json_t **document);

/* Levels as text, four hexadecimal digits each. */
json_t *levels_to_json(const uint16_t *levels, size_t count);
/* False, with nothing changed, unless there are exactly `count`. */
bool levels_from_json(const json_t *json, uint16_t *levels, size_t count);
