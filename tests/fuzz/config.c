#include "config/config.h"
#include "fuzz.h"

#include <string.h>

/* The settings in force are a file that loads to the same. */
static void check_round_trip(const struct config *config)
{
    json_t *problems = NULL;
    json_t *first = config_to_json(config);
    char *text = json_dumps(first, 0);
    REQUIRE(text);
    struct config *again = config_parse(text, strlen(text), &problems);
    REQUIRE(again);
    json_t *second = config_to_json(again);
    REQUIRE(json_equal(first, second));
    json_decref(second);
    config_free(again);
    free(text);
    json_decref(first);
    json_decref(problems);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    json_t *problems = NULL;
    struct config *config = config_parse((const char *)bytes, length, &problems);
    if (config)
        check_round_trip(config);
    else
        REQUIRE(json_string_length(json_object_get(json_array_get(problems, 0), "message")) > 0);
    config_free(config);
    json_decref(problems);
    return 0;
}
