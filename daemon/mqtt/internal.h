/* What the files of this folder share. */
#pragma once

#include "daemon/light/groups.h"
#include "daemon/mqtt/agenda.h"
#include "daemon/mqtt/bridge.h"
#include "daemon/mqtt/ledger.h"
#include "protocols/mqtt/client.h"
#include "protocols/mqtt/discovery.h"

#define RAISE_SIZE_LIMITS \
    "Raise the broker's max_packet_size and message_size_limit, and restart it."

enum {
    RUN_SIZE = 17,
    SUBSCRIPTIONS_MAX = 16,
    EVENTS_MAX = 256
};

struct topic {
    char text[512];
};

/* One walk over all that is retained. */
struct round {
    unsigned stage;
    size_t subject;
    unsigned entity;
    bool is_running;

    bool scenes_are_due;
    json_t *scenes; /* the names that are being announced, or NULL */
    size_t scene;   /* after the scenes come the player's entities */
};

/* The state of a device or of the gateway, while its faults are being written out. */
struct report {
    char *text; /* NULL while there is none */
    size_t length;
    size_t size;
    size_t subject;
    size_t next_device;
    json_t *faults; /* of the device in hand */
    size_t next_fault;
    size_t fault_count;
    size_t bytes_max;
    bool is_full;
    double current_ma;
};

/* The record goes on changing, so the parts that do are noted beside it. */
struct event {
    json_t *record;
    json_t *cleared; /* NULL if it was raised */
    json_int_t count;
};

struct events {
    struct event ring[EVENTS_MAX];
    size_t first;
    size_t count;
    bool is_in_flight; /* the first */
    uint64_t dropped;
    json_t *errors; /* payloads for the error topic */
};

struct cleanup {
    enum {
        SEARCH_PENDING,
        SEARCH_LISTENING,
        SEARCH_DONE
    } search;
    size_t address; /* they are searched from the last, which is the present one */
    unsigned stage;
    bool owns_entities;
    bool owns_states;
    bool is_online; /* somebody is, at an earlier address */
    bool has_found_claim;
    bool has_found_entity;
    uint64_t quiet_ms;  /* when the stage ends, unless more comes */
    uint64_t states_ms; /* before which no state is removed */
    uint64_t again_ms;
};

struct claim {
    char run[RUN_SIZE];
    char earlier_run[RUN_SIZE];
    bool was_made; /* on an earlier connection */
    bool is_contested;
    unsigned cuts; /* connections in a row that the broker ended soon */
    uint64_t calm_since_ms;
    uint64_t due_ms;
    uint64_t echo_due_ms;
    bool has_echo;
    bool was_commanded;
};

enum trouble_kind {
    TROUBLE_CONNECTION,
    TROUBLE_RIVAL,
    TROUBLE_QOS,
    TROUBLE_RETAIN,
    TROUBLE_TOO_LARGE,
    TROUBLE_FAULTS_LEFT_OUT,
    TROUBLE_BASE_REFUSED,
    TROUBLE_DISCOVERY_REFUSED,
    TROUBLE_SUBSCRIPTION,
    TROUBLE_BASE_UNHEARD,
    TROUBLE_DISCOVERY_UNHEARD,
    TROUBLE_COUNT
};

struct troubles {
    unsigned on; /* a bit for each kind */
    struct trouble {
        char text[768];
        char advice[640];
        struct topic topic;
    } of[TROUBLE_COUNT];
    json_t *logged; /* since all was last well, as keys */
    uint64_t retry_ms;
    uint64_t retry_gap_ms;
};

struct group_set {
    uint64_t words[CONFIG_GROUPS_MAX / 64];
};

struct bridge {
    struct bridge_setup setup;
    const struct config *config;
    struct mqtt_client *client; /* NULL while MQTT is off */
    json_t *settings;           /* all that the client was opened with; it owns the strings */
    json_t *prepared;
    const char *subscriptions[SUBSCRIPTIONS_MAX + 1];
    bool is_connected;
    struct mqtt_terms terms;
    size_t guessed_bytes_max; /* of a payload, from what the broker would not take; or 0 */
    char error[512];          /* why it is not connected */
    json_t *addresses;        /* the present one is the last, once it is connected */
    json_t *attention;        /* as last published */
    uint64_t bad_payloads;

    struct chore chore;
    struct alarm alarm; /* starts the chore */
    unsigned turn;
    struct ledger *ledger;
    struct agenda lights;        /* the fixtures, and after them the groups */
    struct agenda reports;       /* the devices, and after them the gateway */
    struct group_set *groups_of; /* each fixture; a group is entered when a round reaches it */
    bool *is_down;               /* each device */
    uint64_t
        *reported_stamps; /* each device's outputs_stamp() in its last state; 0 if one is owed */
    struct alarm current_alarm;
    bool player_is_due;
    uint64_t posted_ms; /* of the latest frame */

    const struct group_config *surveyed; /* or NULL */
    struct group_survey survey;
    struct round round;
    struct report report;
    struct events events;
    struct cleanup cleanup;
    struct claim claim;
    struct troubles troubles;
};

static inline uint64_t bridge_now_ms(const struct bridge *bridge)
{
    return clock_now_ms(bridge->setup.clock);
}

/*
 * Each `…_step()` does one small piece of work, sending at most two messages, and returns whether
 * it had any. It is called only while the broker can take them.
 */

/* send.c */
bool bridge_step(void *context);
void bridge_wake(void *context);
/* Whether the time has come. If not, the bridge is woken then. */
bool bridge_is_due(struct bridge *bridge, uint64_t due_ms);
/* base/kind/id/leaf, where kind and id may be NULL. */
struct topic bridge_topic(const struct bridge *bridge, const char *kind, const char *id,
                          const char *leaf);
/* These two take over the JSON. The caller frees the text. */
char *bridge_payload(json_t *json);
void bridge_retain(struct bridge *bridge, enum shelf shelf, const char *topic, json_t *json);
void bridge_retain_text(struct bridge *bridge, enum shelf shelf, const char *topic,
                        const char *text, size_t length);

/* round.c */
void round_begin(struct bridge *bridge);
bool round_step(struct bridge *bridge);
bool round_scenes_step(struct bridge *bridge);
bool round_player_step(struct bridge *bridge);
bool round_is_over(const struct bridge *bridge);
struct discovery bridge_discovery(struct bridge *bridge);

/* states.c */
void states_configure(struct bridge *bridge);
void states_release(struct bridge *bridge);
bool states_step(struct bridge *bridge);
void states_publish_fixture(struct bridge *bridge, size_t index);
/* False while another is being surveyed. */
bool states_begin_group(struct bridge *bridge, size_t index);
/* From now on the group's state follows its members'. */
void states_watch_group(struct bridge *bridge, size_t index);

/* reports.c */
void reports_configure(struct bridge *bridge);
void reports_release(struct bridge *bridge);
bool reports_step(struct bridge *bridge);
/* False while another is being written. */
bool reports_begin(struct bridge *bridge, size_t subject);
/* The broker would not take so long a payload. Returns whether a shorter list may help. */
bool reports_shorten(struct bridge *bridge, size_t refused_bytes, size_t guessed_bytes);
void reports_schedule_device(struct bridge *bridge, size_t device, uint64_t gap_ms);
void reports_schedule_gateway(struct bridge *bridge);
void reports_refresh_currents(void *context);

/* events.c */
bool events_step(struct bridge *bridge);
void events_answered(struct bridge *bridge, const struct mqtt_answer *answer);
/* Takes over the payload. It is dropped if too many wait. */
void events_add_error(struct bridge *bridge, json_t *payload);
void events_interrupt(struct bridge *bridge);
void events_clear(struct bridge *bridge);

/* cleanup.c */
void cleanup_begin(struct bridge *bridge);
void cleanup_search_again(struct bridge *bridge);
bool cleanup_step(struct bridge *bridge);
void cleanup_subscribed(struct bridge *bridge);
void cleanup_found(struct bridge *bridge, const struct mqtt_message *message);

/* addresses.c */
void addresses_enter_present(struct bridge *bridge);
const json_t *addresses_present(const struct bridge *bridge);
void addresses_forget(struct bridge *bridge, size_t index);

/* claim.c */
void claim_init(struct bridge *bridge);
void claim_reset(struct bridge *bridge);
void claim_connected(struct bridge *bridge);
void claim_failed(struct bridge *bridge, const struct mqtt_failure *failure, bool is_explained);
void claim_renew(struct bridge *bridge);
bool claim_step(struct bridge *bridge);
void claim_answered(struct bridge *bridge, const struct mqtt_answer *answer);
void claim_heard(struct bridge *bridge, const struct mqtt_message *message);
/* A command has come, so the broker lets us hear, whatever it does with the claim. */
void claim_commanded(struct bridge *bridge);
/* From when on no twin can be waiting to come back. */
uint64_t claim_held_ms(const struct bridge *bridge);
/* NULL unless the message is one. */
json_t *claim_parse(const struct mqtt_message *message);

/* troubles.c */
/* The text begins with a capital. One that is on already keeps its words. */
void trouble_raise(struct bridge *bridge, enum trouble_kind kind, const char *advice,
                   const char *format, ...) __attribute__((format(printf, 4, 5)));
void trouble_unheard(struct bridge *bridge, enum trouble_kind kind);
void trouble_clear(struct bridge *bridge, enum trouble_kind kind);
bool trouble_is_on(const struct bridge *bridge, enum trouble_kind kind);
/* Whether the broker may be keeping us from finding or removing something. */
bool troubles_may_hide_topics(const struct bridge *bridge);
void troubles_connected(struct bridge *bridge);
void troubles_failed(struct bridge *bridge, const struct mqtt_failure *failure);
void troubles_answered(struct bridge *bridge, const struct mqtt_answer *answer);
void troubles_subscribed(struct bridge *bridge, const char *filter, const char *refusal);
/* For a reload: their topics may be gone, and the others are tried again. */
void troubles_forget_refusals(struct bridge *bridge);
bool troubles_step(struct bridge *bridge);
void troubles_attend(const struct bridge *bridge, json_t *list);

/* receive.c */
bool bridge_says_online(const struct mqtt_message *message);
void bridge_on_message(void *context, const struct mqtt_message *message);
/* What follows the base topic in each command's topic; ends in NULL. */
extern const char *const bridge_command_filters[];
