/*
 * Multicast memberships. Linux lets one socket join 20 groups, so they are spread over sockets that
 * do nothing else; the one bound socket then receives every group that the host has joined.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct memberships {
    int *fds;
    size_t fd_count;
    size_t joined;
    size_t failed;
    int error; /* the errno of the latest failure */
};

void memberships_join(struct memberships *memberships, uint32_t group, unsigned interface_index);
/* Leaves them all, and starts afresh. */
void memberships_clear(struct memberships *memberships);
