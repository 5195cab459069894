/* What the files of this folder share. */
#pragma once

#include "daemon/input/burst.h"
#include "daemon/input/decode.h"
#include "daemon/input/inputs.h"

enum {
    UNPATCHED_MAX = 64,
    COMPLAINTS_MAX = 16
};

/* A universe that arrives and is not patched. */
struct unpatched {
    enum protocol protocol;
    unsigned number;
    uint32_t ip;
    bool is_shared;
    uint64_t packets; /* 0 in a free entry */
    uint64_t heard_ms;
};

enum complaint_kind {
    COMPLAINT_SHARED_CID,
    COMPLAINT_SEQUENCE,
    COMPLAINT_REFUSED,
    COMPLAINT_MALFORMED
};

/* One for each sender and kind, with the first universe in which it was noticed. */
struct complaint {
    enum complaint_kind kind;
    enum protocol protocol;
    unsigned number;
    uint32_t ip;
    uint32_t other_ip;
    uint64_t packets;
    uint64_t heard_ms;
};

/* The last packet of levels in one protocol, patched or not. */
struct latest_packet {
    uint32_t ip;
    unsigned number;
    uint8_t sequence;
    bool counts_on; /* from its sender's packet before, which was for another universe */
};

struct universe_table {
    struct universe **pages;     /* by configured number */
    struct universe **by_number; /* by the number on the wire, which two may share */
    size_t count;
};

struct inputs {
    struct inputs_setup setup;
    const struct config *config;
    const struct config *patched; /* the same, but the previous one until the patch is rebuilt */
    uint64_t repatches;
    json_t *programming;                          /* as inputs_save() gives it */
    struct udp_options listening[PROTOCOL_COUNT]; /* port 0 if not */
    struct artnet_node *artnet;
    struct sacn_receiver *sacn;
    struct ddp_receiver *ddp;
    struct wired *wired[CONFIG_DMX_IN_MAX]; /* as configured */

    struct patch_entry *entries; /* one for each fixture */
    size_t entry_count;
    struct segment *segments;
    size_t segment_count;
    struct universe_table tables[PROTOCOL_COUNT];
    struct unpatched unpatched[UNPATCHED_MAX];
    uint64_t unpatched_packets[PROTOCOL_COUNT];
    struct alarm unpatched_alarm;
    struct complaint complaints[COMPLAINTS_MAX];
    struct alarm complaints_alarm;
    struct alarm sharing_alarm;
    bool was_shared;
    struct alarm alarm;
    struct bursts *bursts;

    /* So that a universe which is new to a sender that syncs is held from its first packet. */
    struct {
        uint32_t ip;
        unsigned sync_universe;
        uint64_t until_ms;
    } latest_sync[PROTOCOL_COUNT];

    struct latest_packet latest_packet[PROTOCOL_COUNT];

    enum artnet_indicator indicator;
    bool has_refused_programming;
    uint8_t *table_of_devices;
};

static inline uint64_t inputs_now_ms(const struct inputs *inputs)
{
    return clock_now_ms(inputs->setup.clock);
}

/* inputs.c */
const struct listener_config *listener_of(const struct config *config, enum protocol protocol);
/* NULL unless it listens. */
struct udp *inputs_udp(const struct inputs *inputs, enum protocol protocol);
/* Builds the patch again, and tells the network of it. */
void inputs_repatch(struct inputs *inputs);

/* patch.c */
/* Builds entries, segments and tables from the configuration and from what consoles have
 * programmed. */
void patch_rebuild(struct inputs *inputs);
void patch_free(struct inputs *inputs);
/* The first with that number on the wire, or NULL. */
struct universe **patch_find(const struct inputs *inputs, enum protocol protocol, unsigned number);

#define FOR_EACH_NUMBERED(found, inputs, protocol, wanted)               \
    for (struct universe **found = patch_find(inputs, protocol, wanted); \
         (found) && *(found) && (*(found))->number == (wanted); (found)++)

/* flow.c */
/* A source's levels have been stored: shows them, or holds them for its sync packet. */
void flow_arrived(struct inputs *inputs, struct universe *universe, struct source *source);
void flow_malformed(struct inputs *inputs, struct universe *universe, uint32_t ip);
void flow_publish(struct inputs *inputs, struct universe *universe);
void flow_lose(struct inputs *inputs, struct universe *universe);
/* `sync_universe` is sACN's; the other protocols go by the sender's address. */
void flow_sync(struct inputs *inputs, enum protocol protocol, uint32_t ip, unsigned sync_universe);
/* Applies the fixture's on_loss, unless it has a signal. */
void flow_check_loss(struct inputs *inputs, struct patch_entry *entry);
/* A look that is held ends if on_loss has been edited to say so. */
void flow_review_failsafe(struct inputs *inputs, const struct patch_entry *entry);
void flow_expire(void *context);
struct source_id source_id_of(uint32_t ip, uint8_t port);

/* programming.c: what consoles have set. Without remote_programming none of it counts. */
enum failsafe {
    FAILSAFE_HOLD,
    FAILSAFE_ZERO,
    FAILSAFE_FULL,
    FAILSAFE_SCENE,
    FAILSAFE_UNSET
};

/* What the fixture does when its console goes; FAILSAFE_UNSET is to release it. */
enum failsafe flow_failsafe_of(const struct inputs *inputs, const struct patch_entry *entry);

struct port_settings {
    unsigned number;
    const char *name; /* NULL if not set */
    bool ltp;
    bool rdm;
};

struct port_settings programmed_port(const struct inputs *inputs, unsigned configured);
const char *programmed_long_name(const struct inputs *inputs);
enum failsafe programmed_failsafe(const struct inputs *inputs);
/* What console_record() gave when the fail-safe scene was recorded, or NULL. */
const json_t *programmed_scene(const struct inputs *inputs, const struct fixture_config *fixture);
struct dmx_config programmed_dmx(const struct inputs *inputs, const struct fixture_config *fixture);
const char *programmed_label(const struct inputs *inputs, const struct fixture_config *fixture);
/* What was programmed follows a fixture that has been renamed. */
void program_rename(struct inputs *inputs, const struct fixture *fixture,
                    const struct fixture_config *config);
void program_address(void *context, const struct artnet_address *address);
void program_responder(struct inputs *inputs, const struct patch_entry *entry);

/* rdm.c */
/* Makes the entry's responder, or brings the one it has up to date; that keeps its messages. */
void responder_configure(struct inputs *inputs, struct patch_entry *entry);
void responders_make_unique(struct inputs *inputs);
bool responders_table(void *context, struct artnet_tod *tod, bool flush);
size_t responders_request(void *context, const struct artnet_rdm *carrier, uint8_t *response);
void responders_fault(struct inputs *inputs, const json_t *fault, bool raised);

/* monitor.c */
size_t inputs_universe_count(const void *part);
/* Of all protocols, one after the other. */
const struct universe *inputs_universe_at(const struct inputs *inputs, size_t index);
uint64_t monitor_universe_stamp(const void *part, size_t index);
extern const struct member monitor_members[];
void monitor_describe(const void *part, json_t *status);
void monitor_attend(const void *part, json_t *list);

/* unpatched.c */
void unpatched_note(struct inputs *inputs, enum protocol protocol, unsigned number, uint32_t ip,
                    bool is_shared);
/* Has the attention looked at each second while any arrives, and once after. */
void unpatched_review(void *context);
json_t *unpatched_json(const struct inputs *inputs);
void unpatched_attend(const struct inputs *inputs, json_t *list);

/* resume.c */
/* universe_admit(), after noticing whether this packet is the first of a link that has returned. */
struct source *resume_admit(struct inputs *inputs, struct universe *universe,
                            const struct source_id *id);
/* Ends the entry's waits that are over. Returns when the next is. */
uint64_t resume_expire(struct patch_entry *entry, uint64_t now_ms);

/* complaints.c */
void complain_of(struct inputs *inputs, enum complaint_kind kind, const struct universe *universe,
                 uint32_t ip);
/* If another sender of the universe has its CID. */
void complain_of_namesake(struct inputs *inputs, const struct universe *universe,
                          const struct source *source);
/* Has the attention looked at each second while there are any, and once after. */
void complaints_review(void *context);
void complaints_attend(const struct inputs *inputs, json_t *list);

/* wired.c */
/* Opens and closes widgets to suit the configuration. Those whose port stays are not disturbed. */
void wired_configure(struct inputs *inputs);
void wired_close(struct inputs *inputs);
/* The number that a widget with this id, or else this port, has now. 0 if there is none. */
unsigned wired_number(const struct config *config, const char *id, const char *path);
json_t *wired_json(const struct inputs *inputs);
void wired_attend(const struct inputs *inputs, json_t *list);

/* identity.c */
/* The id under which to take a packet. `packet` is NULL unless it is sACN. */
struct source_id identity_resolve(struct universe *universe, struct source_id id,
                                  const struct sacn_packet *packet, uint64_t now_ms);

/* sequence.c */
/* For every packet, before it is checked. */
void sequence_note(struct inputs *inputs, enum protocol protocol, uint32_t ip, unsigned number,
                   uint8_t sequence);
/* False, and counted, for a packet that is older than the last. */
bool sequence_check(struct inputs *inputs, struct universe *universe, struct source *source,
                    uint8_t sequence);

/* sharing.c */
/* Looks for other programs on the ports, now and from time to time. */
void sharing_review(void *context);
void sharing_attend(const struct inputs *inputs, json_t *list);

/* linger.c */
/* Marks the entries that show the universe, if its senders have left. */
void linger_note(const struct universe *universe);
/* For a marked entry: drops the universes that another protocol has outlived. */
void linger_review(struct patch_entry *entry);
/* The universe is about to time out: on fixtures that hold, those that it outlived go first. */
void linger_bequeath(const struct universe *universe);
/* The fixtures on which the universe has given way, as the keys of an object. */
json_t *linger_save(const struct universe *universe);
void linger_restore(const struct universe *universe, const json_t *fixtures);

/* universe_json.c: all that a restart needs. NULL if it has had no sender. */
json_t *universe_save(const struct universe *universe);
void universe_restore(struct universe *universe, const json_t *saved, uint64_t now_ms);
