#include "protocols/net/wire.h"

#include <stdbool.h>
#include <string.h>

static bool is_continuation(uint8_t byte)
{
    return (byte & 0xc0) == 0x80;
}

size_t put_text(uint8_t *at, size_t room, const char *text)
{
    size_t length = strnlen(text, room);
    while (length > 0 && is_continuation((uint8_t)text[length]))
        length--;
    memcpy(at, text, length);
    return length;
}

/* The length of the printable character at `at`, or 0. */
static size_t character_length(const uint8_t *at, size_t left)
{
    static const uint32_t least[] = {0, 0x20, 0xa0, 0x800, 0x10000};
    size_t length = at[0] < 0x7f   ? 1
                    : at[0] < 0xc0 ? 0
                    : at[0] < 0xe0 ? 2
                    : at[0] < 0xf0 ? 3
                    : at[0] < 0xf8 ? 4
                                   : 0;
    if (length == 0 || length > left)
        return 0;
    uint32_t code = length == 1 ? at[0] : at[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if (!is_continuation(at[i]))
            return 0;
        code = code << 6 | (at[i] & 0x3fU);
    }
    bool is_surrogate = code >= 0xd800 && code <= 0xdfff;
    return code >= least[length] && code <= 0x10ffff && !is_surrogate ? length : 0;
}

size_t get_text(char *text, const uint8_t *at, size_t length)
{
    size_t replaced = 0;
    length = strnlen((const char *)at, length);
    memcpy(text, at, length);
    text[length] = '\0';
    for (size_t i = 0; i < length;) {
        size_t step = character_length(at + i, length - i);
        if (step == 0) {
            text[i] = '?';
            replaced++;
        }
        i += step ? step : 1;
    }
    return replaced;
}
