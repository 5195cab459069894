/* Finding out what answers on an I2C bus, without writing to any register. */
#pragma once

#include "backends/chips/link.h"

enum {
    SCAN_ADDRESS_FIRST = 0x20,
    SCAN_ADDRESS_LAST = 0x3f
};

struct scan_result {
    enum {
        SCAN_NOTHING,
        SCAN_KERNEL_OWNED,
        SCAN_OTHER_CHIP,
        SCAN_KNOWN_CHIP
    } found;
    const struct chip *chip;
    bool hamming;
};

struct scan_result scan_address(struct link *link, unsigned address);
