/*
 * The listening socket. It is ours rather than libwebsockets', so that it can be bound before the
 * network is up, moved by a reload, and turn a client away before any work is done for it.
 */
#pragma once

#include "web/server.h"

#include <netinet/in.h>

/* Takes over the descriptor. IPv4 peers are mapped into IPv6. */
typedef void listener_accept_fn(void *context, int fd, struct in6_addr peer);

struct listener;

struct listener *listener_open(uv_loop_t *loop, const char *address, unsigned port,
                               listener_accept_fn *accept, void *context, struct web_error *error);
/* Frees the port at once. NULL is harmless. */
void listener_close(struct listener *listener);

/* Closes *listener and opens another, unless it is there already. On failure it stays as it was. */
bool listener_move(struct listener **listener, const char *address, unsigned port,
                   struct web_error *error);
