#include "protocols/mqtt/light.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct light_command command;
    struct light_error error = {""};
    if (!light_command_parse((const char *)bytes, length, &command, &error)) {
        REQUIRE(error.text[0]);
        return 0;
    }
    REQUIRE(command.effect < EFFECT_COUNT && (!command.has_brightness || command.brightness > 0));
    REQUIRE(command.transition_s >= 0 && command.transition_s <= LIGHT_SECONDS_MAX);
    REQUIRE(command.flash_s >= 0 && command.flash_s <= LIGHT_SECONDS_MAX);
    free(command.pixels);
    return 0;
}
