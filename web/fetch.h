/* One blocking request to a ledgate on this machine, for the commands that ask a running daemon. */
#pragma once

#include "web/server.h"

struct web_fetch {
    const char *address;
    unsigned port;
    bool tls;          /* not verified: the address is this machine's own */
    const char *token; /* or NULL */
    const char *method;
    const char *path; /* the request has no body */
};

/* The JSON of a successful answer, or NULL with the error. */
json_t *web_fetch_json(const struct web_fetch *request, struct web_error *error);
