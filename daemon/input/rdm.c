/* Each fixture that is patched to Art-Net is an RDM responder, on its first universe. */
#include "daemon/base/json.h"
#include "daemon/base/memory.h"
#include "daemon/input/internal.h"
#include "protocols/net/fnv.h"
#include "protocols/net/wire.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    MODEL_PIXELS_MAX = 0x7ff
};

_Static_assert((int)RDM_PERSONALITIES == (int)DMX_PERSONALITIES, "RDM offers them all");

/* RDM knows one universe, so a longer fixture reports what it has in the first. */
static struct rdm_personality describe_personality(const struct patch_entry *entry,
                                                   unsigned personality)
{
    static const char *const descriptions[] = {"Pixels, 8 bit", "Pixels, 16 bit",
                                               "Single colour, 8 bit", "Single colour, 16 bit"};
    const struct fixture_config *fixture = entry->config;
    struct dmx_config dmx = dmx_with_personality(entry->dmx, personality);
    unsigned footprint = dmx_footprint(fixture, &dmx);
    if (footprint <= DMX_SLOTS &&
        (dmx.address - 1 + footprint <= DMX_SLOTS || !dmx_address_fits(fixture, &dmx)))
        return (struct rdm_personality){descriptions[personality], footprint,
                                        DMX_SLOTS + 1 - footprint};

    struct dmx_span span = {0};
    unsigned address_max = DMX_SLOTS + 1 - dmx_slots_per_pixel(fixture, &dmx);
    dmx.address = dmx.address < address_max ? dmx.address : address_max;
    dmx_next_span(fixture, &dmx, &span);
    return (struct rdm_personality){descriptions[personality], span.slots, address_max};
}

/* FNV-1a over both ids: the same for as long as they are, on whatever machine. */
static uint32_t device_id_of(const char *gateway_id, const char *fixture_id)
{
    char *text = must_printf("%s/%s", gateway_id, fixture_id);
    uint32_t hash = fnv1a_32(text);
    free(text);
    return hash;
}

void responder_configure(struct inputs *inputs, struct patch_entry *entry)
{
    const struct config *config = inputs->config;
    const struct fixture_config *fixture = entry->config;
    if (!entry->responder)
        entry->responder = must_alloc(1, sizeof *entry->responder);
    struct rdm_responder *responder = entry->responder;
    put_be16(responder->uid, config->artnet.esta_code);
    put_be32(responder->uid + 2, device_id_of(config->id, fixture->id));
    /* Consoles cache a model's personalities, so fixtures that differ in them must differ here. */
    unsigned pixels = dmx_pixel_count(fixture);
    responder->model_id = (pixels < MODEL_PIXELS_MAX ? pixels : MODEL_PIXELS_MAX) << COLOR_COUNT |
                          fixture->color_mask;
    snprintf(responder->model, sizeof responder->model, "%u x %s", pixels, fixture->layout);
    responder->software_label = "ledgate " LEDGATE_VERSION;
    responder->software_version =
        LEDGATE_VERSION_MAJOR << 16 | LEDGATE_VERSION_MINOR << 8 | LEDGATE_VERSION_PATCH;
    for (unsigned i = 0; i < RDM_PERSONALITIES; i++)
        responder->personalities[i] = describe_personality(entry, i);
    responder->writable = config->artnet.remote_programming;
    memset(responder->label, 0, sizeof responder->label);
    put_text((uint8_t *)responder->label, RDM_LABEL_BYTES, programmed_label(inputs, fixture));
    responder->personality = dmx_personality(&entry->dmx);
    responder->address = entry->dmx.address;
}

/* Should two hashes meet, the later fixture takes the next free number. */
void responders_make_unique(struct inputs *inputs)
{
    json_t *taken = json_object();
    for (struct patch_entry *entry = inputs->entries; entry < inputs->entries + inputs->entry_count;
         entry++) {
        if (!entry->responder)
            continue;
        uint8_t *id = entry->responder->uid + 2;
        while (get_be32(id) == UINT32_MAX ||
               json_object_getn(taken, (const char *)id, sizeof(uint32_t)))
            put_be32(id, get_be32(id) + 1);
        json_object_setn_nocheck(taken, (const char *)id, sizeof(uint32_t), json_true());
    }
    json_decref(taken);
}

static struct rdm_status status_of(const struct fixture_config *fixture, const json_t *fault,
                                   bool raised)
{
    static const struct {
        uint8_t severity;
        uint16_t id;
    } messages[FAULT_KIND_COUNT] = {
        [FAULT_OPEN] = {RDM_ERROR, RDM_STATUS_LOAD_FAILURE},
        [FAULT_SHORT] = {RDM_ERROR, RDM_STATUS_LOAD_FAILURE},
        [FAULT_OVERHEAT_WARNING] = {RDM_WARNING, RDM_STATUS_OVERTEMPERATURE},
        [FAULT_THERMAL_SHUTDOWN] = {RDM_ERROR, RDM_STATUS_OVERTEMPERATURE},
        [FAULT_UNDERVOLTAGE] = {RDM_WARNING, RDM_STATUS_UNDERVOLTAGE},
        [FAULT_RESET] = {RDM_ADVISORY, RDM_STATUS_UNDERVOLTAGE},
        [FAULT_REXT_SHORT] = {RDM_ERROR, RDM_STATUS_OVERCURRENT},
        [FAULT_EXTERNAL] = {RDM_ADVISORY, RDM_STATUS_DIMMER_FAILURE},
        [FAULT_MESSAGE_ERROR] = {RDM_ADVISORY, RDM_STATUS_DIMMER_FAILURE},
        [FAULT_OFFLINE] = {RDM_ERROR, RDM_STATUS_DIMMER_FAILURE},
        [FAULT_TIMING] = {RDM_WARNING, RDM_STATUS_DIMMER_FAILURE},
        [FAULT_CHAIN] = {RDM_ERROR, RDM_STATUS_DIMMER_FAILURE},
    };
    enum fault_kind kind = fault_kind_find(json_text(fault, "kind"));
    struct rdm_status status = {messages[kind].severity, !raised, messages[kind].id, {0, 0}};
    const char *color = json_string_value(json_object_get(fault, "color"));
    status.values[0] = (uint16_t)json_integer_value(json_object_get(fault, "pixel"));
    for (enum color i = 0; color && i < COLOR_COUNT; i++) {
        if (strcmp(color, fixture_color_name(fixture, i)) == 0)
            status.values[1] = (uint16_t)i;
    }
    return status;
}

/* To whom a fault is told: with `only`, just the fixtures that begin in that universe. */
struct telling {
    const json_t *fault;
    bool raised;
    const struct universe *only;
};

static bool begins_in(const struct patch_entry *entry, const struct universe *universe)
{
    const struct segment *segment = entry->segments;
    while (segment && (segment->owner != universe || segment->span.fixture_offset > 0))
        segment = segment->sibling;
    return segment;
}

static void queue_fault(const struct patch_entry *entry, const struct telling *telling)
{
    if (entry->responder && (!telling->only || begins_in(entry, telling->only)))
        rdm_queue_status(entry->responder,
                         status_of(entry->config, telling->fault, telling->raised));
}

static void queue_for_device(struct inputs *inputs, const struct device_config *device,
                             const struct telling *telling)
{
    bool is_queued[CONFIG_FIXTURES_MAX] = {0};
    for (unsigned channel = 0; channel < device_spec_channels(&device->spec); channel++) {
        const struct fixture_config *owner = device->owners[channel].fixture;
        if (!owner || is_queued[owner - inputs->config->fixtures.at])
            continue;
        is_queued[owner - inputs->config->fixtures.at] = true;
        queue_fault(&inputs->entries[owner - inputs->config->fixtures.at], telling);
    }
}

static void tell(struct inputs *inputs, const struct telling *telling)
{
    const struct config *config = inputs->config;
    long fixture = config_find(config, "fixtures", json_text(telling->fault, "fixture"));
    long device =
        fixture < 0 ? config_find(config, "devices", json_text(telling->fault, "device")) : -1;
    if (fixture >= 0)
        queue_fault(&inputs->entries[fixture], telling);
    else if (device >= 0)
        queue_for_device(inputs, &config->devices.at[device], telling);
}

void responders_fault(struct inputs *inputs, const json_t *fault, bool raised)
{
    tell(inputs, &(struct telling){fault, raised, NULL});
}

static bool has_rdm(const struct inputs *inputs, const struct universe *universe)
{
    return programmed_port(inputs, universe->configured).rdm;
}

/* A console that discovers afresh has not heard of the faults that others have collected. */
bool responders_table(void *context, struct artnet_tod *tod, bool flush)
{
    struct inputs *inputs = context;
    const struct universe_table *table = &inputs->tables[PROTOCOL_ARTNET];
    json_t *faults = flush ? inputs->setup.active_faults(inputs->setup.context) : NULL;
    bool exists = false;
    tod->uids = inputs->table_of_devices;
    FOR_EACH_NUMBERED(found, inputs, PROTOCOL_ARTNET, tod->universe) {
        if (!has_rdm(inputs, *found))
            continue;
        for (tod->page = 0; table->pages[tod->page] != *found;)
            tod->page++;
        exists = true;
        for (struct segment *segment = (*found)->segments; segment; segment = segment->next) {
            if (segment->span.fixture_offset > 0)
                continue;
            memcpy(inputs->table_of_devices + ARTNET_UID_BYTES * tod->total++,
                   segment->entry->responder->uid, ARTNET_UID_BYTES);
        }
        for (size_t i = 0; i < json_array_size(faults); i++)
            tell(inputs, &(struct telling){json_array_get(faults, i), true, *found});
    }
    json_decref(faults);
    return exists;
}

/* The meters are the chips', so a fixture has the most hours of any of its own, and their sums. */
static struct rdm_meters meters_of(const struct inputs *inputs,
                                   const struct fixture_config *fixture)
{
    bool is_counted[CONFIG_DEVICES_MAX] = {0};
    struct rdm_meters all = {0};
    for (size_t i = 0; i < fixture->outputs.count; i++) {
        size_t device = fixture->outputs.at[i].device_index;
        if (is_counted[device])
            continue;
        is_counted[device] = true;
        struct rdm_meters own = inputs->setup.meters(inputs->setup.context, device);
        all.device_hours = fmax(all.device_hours, own.device_hours);
        all.lamp_hours = fmax(all.lamp_hours, own.lamp_hours);
        for (size_t sensor = 0; sensor < RDM_SENSORS; sensor++)
            all.sensors[sensor] += own.sensors[sensor];
    }
    return all;
}

/* Returns whether the patch has to be built again. */
static bool serve(struct inputs *inputs, struct patch_entry *entry,
                  const struct rdm_request *request, uint8_t *response, size_t *length)
{
    struct rdm_responder *responder = entry->responder;
    responder->identifying = fixture_is_identifying(entry->fixture);
    if (rdm_reads_meters(request) && !rdm_is_broadcast(request))
        responder->meters = meters_of(inputs, entry->config);
    struct rdm_responder before = *responder;
    *length = rdm_respond(responder, request, response);
    if (responder->identifying != before.identifying)
        fixture_identify(entry->fixture, responder->identifying ? NEVER : 0);
    bool has_moved =
        responder->address != before.address || responder->personality != before.personality;
    if (has_moved || strcmp(responder->label, before.label) != 0)
        program_responder(inputs, entry);
    return has_moved;
}

size_t responders_request(void *context, const struct artnet_rdm *carrier, uint8_t *response)
{
    struct inputs *inputs = context;
    struct rdm_request request;
    enum rdm_parse_result result = rdm_parse(carrier->message, carrier->length, &request);
    struct udp_counters *counters = udp_counters(artnet_node_udp(inputs->artnet));
    if (result != RDM_REQUEST) {
        ++*(result == RDM_MALFORMED ? &counters->malformed : &counters->ignored);
        return 0;
    }

    size_t length = 0;
    bool has_moved = false;
    bool is_served = false;
    FOR_EACH_NUMBERED(found, inputs, PROTOCOL_ARTNET, carrier->universe) {
        for (struct segment *segment = has_rdm(inputs, *found) ? (*found)->segments : NULL; segment;
             segment = segment->next) {
            if (segment->span.fixture_offset > 0 ||
                !rdm_addresses(&request, segment->entry->responder->uid))
                continue;
            has_moved |= serve(inputs, segment->entry, &request, response, &length);
            is_served = true;
        }
    }
    counters->ignored += !is_served;
    if (has_moved)
        inputs_repatch(inputs);
    return length;
}
