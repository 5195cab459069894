#include "daemon/state/document.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    json_t *document = NULL;
    if (document_parse((const char *)bytes, length, &document) != DOCUMENT_GOOD)
        return 0;
    for (size_t i = 0; i < STORE_SECTION_COUNT; i++)
        REQUIRE(json_is_object(json_object_get(document, store_section_keys[i])));

    const char *id;
    json_t *recorded;
    uint16_t levels[3];
    json_object_foreach(json_object_get(document, store_section_keys[STORE_FAILSAFE]), id, recorded)
        levels_from_json(recorded, levels, sizeof levels / sizeof *levels);
    json_decref(document);
    return 0;
}
