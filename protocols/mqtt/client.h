/*
 * An MQTT client on the event loop that never blocks and reconnects by itself. It keeps the latest
 * value of each retained topic and a bounded queue of events, so a slow or absent broker costs no
 * more memory than a quick one.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <uv.h>

#define MQTT_ONLINE "online"
#define MQTT_OFFLINE "offline"

enum {
    MQTT_EVENTS_MAX = 256
};

/* The strings must outlive the client. */
struct mqtt_options {
    const char *host;
    unsigned port;
    unsigned keepalive_s;
    const char *client_id;
    const char *username; /* these five may be NULL */
    const char *password;
    const char *ca_file;
    const char *cert_file;
    const char *key_file;
    bool tls;
    const char *availability_topic;
    const char *const *subscriptions; /* ending in NULL */
};

struct mqtt_message {
    const char *topic;
    const char *payload; /* not terminated */
    size_t length;
    bool retained; /* a replay, not something said just now */
};

struct mqtt_callbacks {
    void (*connected)(void *context);
    /* After each attempt that fails, and each connection that is lost. */
    void (*failed)(void *context, const char *why);
    void (*message)(void *context, const struct mqtt_message *message);
};

struct mqtt_status {
    bool connected;
    uint64_t connections;
    size_t events_waiting;
    uint64_t events_dropped;
};

struct mqtt_client;

/* NULL without memory. */
struct mqtt_client *mqtt_client_open(uv_loop_t *loop, const struct mqtt_options *options,
                                     const struct mqtt_callbacks *callbacks, void *context);
/* Leaves `offline` on the availability topic. Not from within a callback. */
void mqtt_client_close(struct mqtt_client *client);

/* Publishes a retained value if it is new, and again on each connection. "" removes the topic. */
void mqtt_retain(struct mqtt_client *client, const char *topic, const char *payload);
bool mqtt_retains(const struct mqtt_client *client, const char *topic);
/* Between these two, every topic that is not given to mqtt_retain() again is removed. */
void mqtt_mark(struct mqtt_client *client);
void mqtt_sweep(struct mqtt_client *client);
/* Sends every retained topic again, in the order they were first given, and then `online`. */
void mqtt_republish(struct mqtt_client *client);

/* Delivered at least once, in order. Past MQTT_EVENTS_MAX waiting, the oldest is dropped. */
void mqtt_send_event(struct mqtt_client *client, const char *topic, const char *payload);
/* Sent now if that is possible, and otherwise not at all. */
void mqtt_send_if_ready(struct mqtt_client *client, const char *topic, const char *payload);

struct mqtt_status mqtt_client_status(const struct mqtt_client *client);
