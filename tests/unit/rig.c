#include "rig.h"

#include "daemon/base/json.h"
#include "daemon/base/log.h"
#include "daemon/base/memory.h"
#include "daemon/state/look_format.h"

#include <stdlib.h>
#include <string.h>

enum {
    UPTIME_MS = 1000000,
    LOOPBACK = 0x7f000000
};

/* Quotes the bare keys, and doubles the single quotes. The caller frees it. */
static char *to_json(const char *text)
{
    char *json = NULL;
    size_t length = 0;
    FILE *out = must_open_memory(&json, &length);
    fputc('{', out);
    for (bool is_quoted = false; *text; text++) {
        int key = (int)strspn(text, "abcdefghijklmnopqrstuvwxyz_");
        is_quoted ^= *text == '\'';
        if (!is_quoted && key > 0 && text[key] == ':') {
            fprintf(out, "\"%.*s\"", key, text);
            text += key;
        }
        fputc(*text == '\'' ? '"' : *text, out);
    }
    fputc('}', out);
    fclose(out);
    return json;
}

static void on_reported(void *context, size_t device, const struct device_report *report)
{
    struct rig *rig = context;
    health_report(rig->health, device, report);
    selftest_observe(rig->selftest, device, report);
}

static void on_fault(void *context, json_t *fault, bool raised)
{
    struct rig *rig = context;
    rig->raised += raised;
    rig->cleared += !raised;
}

static void on_booked(void *context)
{
    ((struct rig *)context)->bookings++;
}

static void on_posted(void *context)
{
    meters_notice(health_meters(((struct rig *)context)->health));
}

static void ignore(void *context)
{
}

static void ignore_index(void *context, size_t index)
{
}

static void *add(struct rig *rig, const struct part_ops *ops, void *part)
{
    rig->parts[rig->part_count].ops = ops;
    return rig->parts[rig->part_count++].self = part;
}

void rig_add(struct rig *rig, const struct part_ops *ops, void *part)
{
    ops->configure(add(rig, ops, part), rig->config);
    rig_settle(rig);
}

#define ADD(name, ...) \
    (rig->name = add(rig, &name##_ops, name##_create(&(struct name##_setup){__VA_ARGS__})))

static struct rig *create(uint64_t now_ms)
{
    struct rig *rig = must_alloc(1, sizeof *rig);
    struct clock *clock = rig->clock = clock_create_manual(now_ms);
    log_set_threshold(LOG_ERR);
    ADD(outputs, clock_chores(clock), rig, on_reported, on_posted);
    ADD(lights, clock, rig->outputs, rig, ignore_index, ignore_index);
    ADD(inputs, .clock = clock, .outputs = rig->outputs, .lights = rig->lights,
        .programmed = ignore, .troubled = ignore, .heard = ignore);
    ADD(health, clock, rig->outputs, rig, ignore_index, on_fault, on_booked);
    ADD(selftest, clock, rig->outputs, rig->lights, rig->health, rig, ignore);
    ADD(scenes, rig->lights, rig, ignore);
    return rig;
}

static void configure(struct rig *rig, const char *format, va_list arguments)
{
    char *text = NULL;
    assert_true(vasprintf(&text, format, arguments) >= 0);
    char *json = to_json(text);
    free(text);
    json_t *problems = NULL;
    struct config *old = rig->config;
    rig->config = config_parse(json, strlen(json), &problems);
    if (!rig->config)
        fail_msg("%s", json_dumps(problems, 0));
    json_decref(problems);
    free(json);
    for (size_t i = 0; i < rig->part_count; i++)
        rig->parts[i].ops->configure(rig->parts[i].self, rig->config);
    config_free(old);
}

struct rig *rig_open(const char *format, ...)
{
    struct rig *rig = create(UPTIME_MS);
    va_list arguments;
    va_start(arguments, format);
    configure(rig, format, arguments);
    va_end(arguments);
    rig_settle(rig);
    return rig;
}

void rig_reload(struct rig *rig, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    configure(rig, format, arguments);
    va_end(arguments);
    rig_settle(rig);
}

struct rig *rig_restart(struct rig *rig, uint64_t pause_ms, const char *format, ...)
{
    json_t *saved = look_capture(&(struct look_parts){rig->outputs, rig->lights, rig->inputs,
                                                      rig->health, rig->selftest, NULL, NULL});
    uint64_t now_ms = clock_now_ms(rig->clock) + pause_ms;
    rig_close(rig);

    rig = create(now_ms);
    va_list arguments;
    va_start(arguments, format);
    configure(rig, format, arguments);
    va_end(arguments);
    look_give_back(&(struct look_parts){rig->outputs, rig->lights, rig->inputs, rig->health,
                                        rig->selftest, NULL, NULL},
                   saved, true);
    json_decref(saved);
    rig_settle(rig);
    return rig;
}

static void clear_bus(struct rig_bus *bus)
{
    while (bus->count > 0)
        device_destroy(bus->devices[--bus->count]);
}

void rig_close(struct rig *rig)
{
    clock_close(rig->clock);
    while (rig->part_count-- > 0)
        rig->parts[rig->part_count].ops->destroy(rig->parts[rig->part_count].self);
    for (size_t i = 0; i < RIG_BUSES_MAX; i++)
        clear_bus(&rig->buses[i]);
    clock_destroy(rig->clock);
    config_free(rig->config);
    free(rig);
}

static void take_setup(struct rig_bus *bus, struct bus_setup *setup)
{
    clear_bus(bus);
    for (; bus->count < setup->count; bus->count++)
        bus->devices[bus->count] =
            device_create(&setup->targets[bus->count].spec, NULL, NULL, NULL);
    free(setup);
}

bool rig_write(struct rig *rig, size_t index)
{
    struct rig_bus *bus = &rig->buses[index];
    struct mailbox *mailbox = outputs_mailbox(rig->outputs, index);
    struct mail mail = mailbox_take(mailbox, bus->devices);
    if (mail.kind == MAIL_SETUP) {
        take_setup(bus, mail.setup);
        mail = mailbox_take(mailbox, bus->devices);
    }
    bus->frames += mail.posted_ns != 0;
    if (rig->on_write)
        rig->on_write(rig);
    mailbox_hand_back(
        mailbox,
        &(struct pass){.link = &bus->link, .devices = bus->devices, .confirmed = UINT64_MAX});
    outputs_collect(rig->outputs);
    return mail.posted_ns != 0;
}

void rig_settle(struct rig *rig)
{
    for (bool has_written = true; has_written;) {
        lights_flush(rig->lights);
        clock_ring_early(rig->clock);
        while (chores_step(clock_chores(rig->clock)))
            lights_flush(rig->lights);
        has_written = false;
        for (size_t i = 0; i < rig->config->buses.count; i++)
            has_written |= !rig->buses[i].is_stuck && rig_write(rig, i);
    }
}

void rig_wait(struct rig *rig, uint64_t duration_ms)
{
    uint64_t end_ms = clock_now_ms(rig->clock) + duration_ms;
    while (clock_now_ms(rig->clock) < end_ms) {
        clock_advance(rig->clock,
                      earlier(end_ms, clock_next_ring_ms(rig->clock)) - clock_now_ms(rig->clock));
        rig_settle(rig);
    }
}

void rig_command(struct rig *rig, size_t fixture, const char *command)
{
    struct light_command parsed;
    struct light_error error;
    char *json = to_json(command);
    assert_true(light_command_parse(json, strlen(json), &parsed, &error));
    assert_true(fixture_command(lights_fixture(rig->lights, fixture), &parsed, &error));
    free(parsed.pixels);
    free(json);
    rig_settle(rig);
}

void rig_artnet(struct rig *rig, unsigned sender, unsigned universe, const uint8_t *slots,
                size_t count)
{
    inputs_artnet.dmx(rig->inputs,
                      &(struct artnet_dmx){.universe = universe, .slots = slots, .length = count},
                      LOOPBACK + sender);
    rig_settle(rig);
}

void rig_sacn(struct rig *rig, uint8_t sender, struct sacn_packet packet)
{
    const uint8_t cid[SACN_CID_BYTES] = {sender};
    const uint8_t name[SACN_NAME_BYTES] = "Desk";
    packet.kind = packet.kind == SACN_SYNC ? SACN_SYNC : SACN_DATA;
    packet.cid = cid;
    packet.name = name;
    packet.sequence = ++rig->sequences[sender];
    inputs_sacn.packet(rig->inputs, &packet, LOOPBACK + sender);
    rig_settle(rig);
}

void rig_report(struct rig *rig, size_t device, struct device_report report)
{
    on_reported(rig, device, &report);
    rig_settle(rig);
}

const uint16_t *rig_levels(const struct rig *rig, size_t device)
{
    const struct device_config *devices = rig->config->devices.at;
    size_t target = 0;
    for (size_t i = 0; i < device; i++)
        target += devices[i].bus == devices[device].bus;
    return rig->buses[devices[device].bus - rig->config->buses.at].devices[target]->levels;
}

const char *rig_slots(const struct rig *rig, unsigned count)
{
    static char text[256];
    for (size_t i = 0, used = 0; i < count; i++)
        used += (size_t)snprintf(text + used, sizeof text - used, "%s%d", i ? " " : "",
                                 (rig_levels(rig, 0)[i] + 128) / 257);
    return text;
}

const char *rig_state(const struct rig *rig, size_t fixture, const char *key)
{
    static char text[256];
    json_t *state = fixture_state_json(lights_fixture(rig->lights, fixture));
    snprintf(text, sizeof text, "%s", json_text(state, key));
    json_decref(state);
    return text;
}

json_t *rig_status(const struct rig *rig)
{
    json_t *status = json_object();
    for (size_t i = 0; i < rig->part_count; i++) {
        if (rig->parts[i].ops->describe)
            rig->parts[i].ops->describe(rig->parts[i].self, status);
        members_add(rig->parts[i].ops->members, rig->parts[i].self, status);
    }
    return status;
}
