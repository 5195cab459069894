/*
 * The HTTP and websocket server on the event loop. It serves the dashboard, applies the access
 * rules and the limits, and hands every other request to its owner.
 */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <uv.h>

enum {
    WEB_CLIENTS_MAX = 128,
    WEB_CLIENTS_PER_ADDRESS_MAX = 96,
    WEB_BODY_BYTES_MAX = 4 << 20,
    WEB_CHUNKED_STREAM_BYTES_MAX = 96 << 20, /* libwebsockets reads no more than 100 MiB of such */
    WEB_MESSAGE_BYTES_MAX = 64 << 10,
    WEB_IDLE_MS = 10000,
    WEB_STALLED_MS = 30000,
    WEB_HOSTS_MAX = 16,
    /* What may wait for readers, all together. A small answer is never refused for it. */
    WEB_HELD_BYTES_MAX = 32 << 20,
    WEB_SMALL_BYTES = 4 << 10,
    WEB_SIGNIFICANT_DIGITS = 7,
};

/* Copied by the server. */
struct web_options {
    const char *bind;
    unsigned port;
    const char *token; /* these three may be NULL */
    const char *cert_file;
    const char *key_file;
    const char *const *hosts;
    size_t host_count;
};

/* The access rules have been applied: only a client that may control gets past GET. */
struct web_request {
    const char *method;
    const char *path;
    const char *body; /* not terminated */
    size_t body_length;
    const char *if_match; /* NULL if absent; "?", which matches no tag, if too long to keep */
    bool may_control;
    bool has_token;
    bool is_on_websocket;
    uint64_t ticket; /* for web_server_finish() */
};

struct web_server;
struct web_body;

/* Takes over the bytes either way. NULL if they would pass WEB_HELD_BYTES_MAX. */
struct web_body *web_body_create(struct web_server *server, char *bytes, size_t length);
/* NULL is harmless to both. */
struct web_body *web_body_ref(struct web_body *body);
void web_body_unref(struct web_body *body);

/* A body too large for memory, on its way in or out. Its owner embeds this. */
struct web_stream {
    size_t bytes_max; /* of one that comes in */
    /* The next bytes of one that comes in. After false, few more follow until web_server_resume().
     */
    bool (*take)(struct web_stream *stream, const void *bytes, size_t length);
    /* One that goes out is ready for web_server_send(). */
    void (*pull)(struct web_stream *stream);
    /* The last call. One that has come in whole is then to be answered, for as long as that takes.
     */
    void (*end)(struct web_stream *stream, bool is_whole);
};

struct web_response {
    unsigned status; /* left 0, the answer is to come through web_server_finish() */
    const char *content_type;
    char *body; /* the server frees it */
    size_t length;
    struct web_body *shared;   /* in place of `body`; the server takes over the reference */
    struct web_stream *stream; /* in place of `body`, and of `length` bytes */
    char download_name[128];   /* letters, digits, _, -, @ and . */
    char etag[72];             /* sent as it is, so with its quotes; empty for none */
    const char *location;      /* of a redirection; never a user's text */
};

/* Takes over the JSON. */
void web_respond_json(struct web_response *response, unsigned status, json_t *json);
/* {"error": "..."} */
void web_respond_error(struct web_response *response, unsigned status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The refusal for when web_body_create() has failed. */
void web_respond_no_room(struct web_response *response);

/* A websocket. It is valid from the first `watch` until `unwatch`. */
struct client;

struct web_callbacks {
    void (*handle)(void *context, const struct web_request *request, struct web_response *response);
    /* It has sent this "watch"; or, with NULL, has connected or logged in. Returns an error or
     * NULL. */
    const char *(*watch)(void *context, struct client *client, const json_t *message);
    void (*unwatch)(void *context, struct client *client);
    /*
     * Asked before a body is read. It gives a stream to take it, or a response that refuses it, or
     * neither. The request has no body yet, and its body_length is SIZE_MAX if that comes in
     * chunks. It may be NULL.
     */
    struct web_stream *(*receive)(void *context, const struct web_request *request,
                                  struct web_response *response);
};

struct web_error {
    char text[320];
};

/* Touches nothing until web_server_configure(). NULL without memory. */
struct web_server *web_server_create(uv_loop_t *loop, const struct web_callbacks *callbacks,
                                     void *context);
/*
 * Listens as the options say, or not at all if they are NULL. Connections stay open, unless the new
 * options might not have let them in. On failure the old options stay in force.
 */
bool web_server_configure(struct web_server *server, const struct web_options *options,
                          struct web_error *error);
/* Ends in two steps: close, let the loop run dry, destroy. */
void web_server_close(struct web_server *server);
void web_server_destroy(struct web_server *server);

/* Answers a request that was left waiting. Harmless if its client has gone. */
void web_server_finish(struct web_server *server, uint64_t ticket, struct web_response *response);
/* The answer may take any time. */
void web_server_be_patient(struct web_server *server, uint64_t ticket);
void web_server_resume(struct web_server *server, uint64_t ticket);
/* The next piece of a stream, which it takes over. NULL breaks the connection off. */
void web_server_send(struct web_server *server, uint64_t ticket, char *bytes, size_t length);
bool web_server_is_waiting(const struct web_server *server, uint64_t ticket);
size_t web_server_dashboards(const struct web_server *server);
size_t web_server_held_bytes(const struct web_server *server);

/* Whether it may be sent anything: it has the right to read. */
bool web_is_admitted(const struct client *client);
/* Queues the head, the body and a constant tail as one text. In place of a body that is NULL, for
 * want of room, goes the refusal. */
void web_push_text(struct client *client, const char *head, struct web_body *body,
                   const char *tail);
void web_push_binary(struct client *client, struct web_body *body);
/* How many of those it has yet to take. */
size_t web_texts_queued(const struct client *client);
size_t web_binaries_queued(const struct client *client);
