#pragma once

#include <stdbool.h>
#include <stdint.h>

/* In host byte order. */
struct ipv4_network {
    uint32_t address;
    uint32_t mask;
};

/* Takes "10.0.0.5" and "10.0.0.0/8". */
bool ipv4_network_parse(const char *text, struct ipv4_network *network);
bool is_ipv6_address(const char *text);
