#pragma once

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* Unlike assert(), it stays in every build. */
#define REQUIRE(condition)                                                      \
    do {                                                                        \
        if (!(condition)) {                                                     \
            fprintf(stderr, "%s:%d: not %s\n", __FILE__, __LINE__, #condition); \
            abort();                                                            \
        }                                                                       \
    } while (0)

#define REQUIRE_WITHIN(part, part_length, whole, whole_length) \
    REQUIRE((part) >= (whole) && (part) + (part_length) <= (whole) + (whole_length))

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);
