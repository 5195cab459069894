/* One line of a decoded register dump. */
#pragma once

#include <stdio.h>

struct register_line {
    unsigned address;
    const char *name;
    const char *bit_names[8]; /* from bit 0; NULL for a bit that needs no word */
};

static inline void dump_register(FILE *out, const struct register_line *line, unsigned value)
{
    fprintf(out, "  0x%02x %-18s 0x%02x", line->address, line->name, value);
    for (unsigned bit = 8; bit-- > 0;) {
        if (value >> bit & 1 && line->bit_names[bit])
            fprintf(out, " %s", line->bit_names[bit]);
    }
    fputc('\n', out);
}
