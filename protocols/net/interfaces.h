/* This machine's IPv4 interfaces, kept current as they come and go. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <uv.h>

enum {
    INTERFACES_MAX = 64,
    MAC_BYTES = 6
};

/* One for each address. Addresses are in host byte order, here and in all of protocols/. */
struct interface {
    unsigned index;
    uint32_t address;
    uint8_t mac[MAC_BYTES];
    bool takes_multicast;
};

struct interfaces {
    struct interface at[INTERFACES_MAX];
    size_t count;
};

void interfaces_read(struct interfaces *interfaces);
/* NULL if no interface has the address. */
const struct interface *interfaces_find(const struct interfaces *interfaces, uint32_t address);

/* A socket that becomes readable when links or addresses change, or -1. */
int interfaces_open_watch(void);
void interfaces_drain_watch(int fd);
