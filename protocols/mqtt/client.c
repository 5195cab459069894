#include "protocols/mqtt/connection.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

enum {
    BACKOFF_FIRST_MS = 1000,
    BACKOFF_MAX_MS = 30000,
    /* A broker that drops us at once, as for a twin with our id, must not reset the back-off. */
    STABLE_MS = 10000,
    PUBLISHES_PER_TURN = 16,
    NOTICES_MAX = 16,
};

/* jansson's objects keep their order, which makes them the tables and queues needed here. */
struct mqtt_client {
    struct mqtt_options options;
    const struct mqtt_callbacks *callbacks;
    void *context;
    struct connection *connection;
    struct mqtt_status status;
    uint64_t connected_ms;
    uint64_t backoff_ms;
    uv_timer_t retry;
    uv_idle_t pump;

    json_t *retained; /* topic: payload */
    json_t *unsent;   /* topic: payload, "" for one to remove */
    json_t *unmarked;
    bool owes_online;
    json_t *notices; /* [topic, payload] */
    json_t *events;
    int event_in_flight; /* the message id of the first, or 0 */
};

static int publish_first(struct mqtt_client *client, const json_t *queue, int qos)
{
    const json_t *item = json_array_get(queue, 0);
    return connection_publish(client->connection, json_string_value(json_array_get(item, 0)),
                              json_string_value(json_array_get(item, 1)), qos, false);
}

/* Returns whether there was anything to publish. */
static bool publish_next(struct mqtt_client *client)
{
    void *first = json_object_iter(client->unsent);
    if (json_array_size(client->events) > 0 && !client->event_in_flight) {
        client->event_in_flight = publish_first(client, client->events, 1);
    } else if (json_array_size(client->notices) > 0) {
        publish_first(client, client->notices, 0);
        json_array_remove(client->notices, 0);
    } else if (first) {
        const char *topic = json_object_iter_key(first);
        connection_publish(client->connection, topic,
                           json_string_value(json_object_iter_value(first)), 0, true);
        json_object_del(client->unsent, topic);
    } else if (client->owes_online) {
        connection_publish(client->connection, client->options.availability_topic, MQTT_ONLINE, 0,
                           true);
        client->owes_online = false;
    } else {
        return false;
    }
    return true;
}

/* A few for each turn of the loop, so that frames get their turn in between. */
static void on_pump(uv_idle_t *pump)
{
    struct mqtt_client *client = pump->data;
    for (unsigned i = 0; i < PUBLISHES_PER_TURN; i++) {
        if (!client->status.connected || !connection_is_ready(client->connection) ||
            !publish_next(client)) {
            uv_idle_stop(pump);
            return;
        }
    }
}

static void start_pump(void *context)
{
    struct mqtt_client *client = context;
    if (client->status.connected)
        uv_idle_start(&client->pump, on_pump);
}

static void on_accepted(void *context)
{
    struct mqtt_client *client = context;
    client->status.connected = true;
    client->status.connections++;
    client->connected_ms = uv_now(client->retry.loop);
    for (const char *const *filter = client->options.subscriptions; *filter; filter++)
        connection_subscribe(client->connection, *filter);
    client->callbacks->connected(client->context);
    mqtt_republish(client);
}

static void on_message(void *context, const struct mqtt_message *message)
{
    struct mqtt_client *client = context;
    client->callbacks->message(client->context, message);
}

static void on_acknowledged(void *context, int message_id)
{
    struct mqtt_client *client = context;
    if (client->event_in_flight && message_id == client->event_in_flight) {
        json_array_remove(client->events, 0);
        client->event_in_flight = 0;
        start_pump(client);
    }
}

static void on_retry(uv_timer_t *timer);

static void on_ended(void *context, const char *why)
{
    struct mqtt_client *client = context;
    if (client->status.connected && uv_now(client->retry.loop) - client->connected_ms >= STABLE_MS)
        client->backoff_ms = BACKOFF_FIRST_MS;
    client->connection = NULL;
    client->status.connected = false;
    client->event_in_flight = 0;
    json_array_clear(client->notices);
    uv_timer_start(&client->retry, on_retry, client->backoff_ms, 0);
    client->backoff_ms =
        2 * client->backoff_ms < BACKOFF_MAX_MS ? 2 * client->backoff_ms : BACKOFF_MAX_MS;
    client->callbacks->failed(client->context, why);
}

static void on_retry(uv_timer_t *timer)
{
    static const struct connection_callbacks callbacks = {on_accepted, on_message, on_acknowledged,
                                                          start_pump, on_ended};
    struct mqtt_client *client = timer->data;
    client->connection = connection_open(timer->loop, &client->options, &callbacks, client);
    if (!client->connection)
        on_ended(client, "out of memory");
}

struct mqtt_client *mqtt_client_open(uv_loop_t *loop, const struct mqtt_options *options,
                                     const struct mqtt_callbacks *callbacks, void *context)
{
    struct mqtt_client *client = malloc(sizeof *client);
    if (!client)
        return NULL;
    *client = (struct mqtt_client){
        .options = *options,
        .callbacks = callbacks,
        .context = context,
        .backoff_ms = BACKOFF_FIRST_MS,
        .retained = json_object(),
        .unsent = json_object(),
        .notices = json_array(),
        .events = json_array(),
    };
    uv_timer_init(loop, &client->retry);
    uv_idle_init(loop, &client->pump);
    client->retry.data = client->pump.data = client;
    uv_timer_start(&client->retry, on_retry, 0, 0);
    return client;
}

static void on_retry_closed(uv_handle_t *handle)
{
    free(handle->data);
}

static void on_pump_closed(uv_handle_t *handle)
{
    struct mqtt_client *client = handle->data;
    uv_close((uv_handle_t *)&client->retry, on_retry_closed);
}

/* If `offline` cannot be sent now, the goodbye cannot either, and the will says it instead. */
void mqtt_client_close(struct mqtt_client *client)
{
    if (client->connection) {
        if (connection_is_ready(client->connection))
            connection_publish(client->connection, client->options.availability_topic, MQTT_OFFLINE,
                               0, true);
        connection_close(client->connection);
    }
    json_decref(client->retained);
    json_decref(client->unsent);
    json_decref(client->notices);
    json_decref(client->events);
    uv_timer_stop(&client->retry);
    uv_close((uv_handle_t *)&client->pump, on_pump_closed);
}

void mqtt_retain(struct mqtt_client *client, const char *topic, const char *payload)
{
    const char *known = json_string_value(json_object_get(client->retained, topic));
    json_object_del(client->unmarked, topic);
    if (known && strcmp(known, payload) == 0)
        return;
    json_t *value = json_string(payload);
    if (payload[0])
        json_object_set(client->retained, topic, value);
    else
        json_object_del(client->retained, topic);
    json_object_set_new(client->unsent, topic, value);
    start_pump(client);
}

bool mqtt_retains(const struct mqtt_client *client, const char *topic)
{
    return json_object_get(client->retained, topic);
}

void mqtt_mark(struct mqtt_client *client)
{
    client->unmarked = json_copy(client->retained);
}

void mqtt_sweep(struct mqtt_client *client)
{
    json_t *stale = client->unmarked;
    client->unmarked = NULL;
    const char *topic;
    json_t *payload;
    json_object_foreach(stale, topic, payload)
        mqtt_retain(client, topic, "");
    json_decref(stale);
}

void mqtt_republish(struct mqtt_client *client)
{
    json_t *all = json_copy(client->retained);
    json_object_update_missing_new(all, client->unsent);
    client->unsent = all;
    client->owes_online = true;
    start_pump(client);
}

void mqtt_send_event(struct mqtt_client *client, const char *topic, const char *payload)
{
    if (json_array_size(client->events) == MQTT_EVENTS_MAX) {
        json_array_remove(client->events, client->event_in_flight ? 1 : 0);
        client->status.events_dropped++;
    }
    json_array_append_new(client->events, json_pack("[ss]", topic, payload));
    start_pump(client);
}

void mqtt_send_if_ready(struct mqtt_client *client, const char *topic, const char *payload)
{
    if (client->status.connected && json_array_size(client->notices) < NOTICES_MAX)
        json_array_append_new(client->notices, json_pack("[ss]", topic, payload));
    start_pump(client);
}

struct mqtt_status mqtt_client_status(const struct mqtt_client *client)
{
    struct mqtt_status status = client->status;
    status.events_waiting = json_array_size(client->events);
    return status;
}
