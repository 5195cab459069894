/* The states of the devices and the gateway. They list faults, so they are written by the piece. */
#include "daemon/base/memory.h"
#include "daemon/mqtt/internal.h"

#include <stdlib.h>
#include <string.h>

enum {
    GATEWAY_GAP_MS = 200,
    CONFIRMED_WITHIN_MS = 2000,
    CURRENT_PERIOD_MS = 5000,
    /* Some 400 faults. A message goes to the socket in one piece, so it has to end somewhere. */
    REPORT_BYTES_MAX = 128 << 10,
    REPORT_BYTES_LEAST = 1024,
    ENDING_BYTES_MAX = 64
};

static void discard(struct report *report)
{
    free(report->text);
    json_decref(report->faults);
    *report = (struct report){0};
}

void reports_configure(struct bridge *bridge)
{
    discard(&bridge->report);
    agenda_reset(&bridge->reports, bridge->config->devices.count + 1);
    free(bridge->reported_stamps);
    bridge->reported_stamps =
        must_alloc(bridge->config->devices.count, sizeof *bridge->reported_stamps);
}

static void owe_all_devices(struct bridge *bridge)
{
    memset(bridge->reported_stamps, 0,
           bridge->config->devices.count * sizeof *bridge->reported_stamps);
}

void reports_release(struct bridge *bridge)
{
    discard(&bridge->report);
    agenda_release(&bridge->reports);
    free(bridge->reported_stamps);
    json_decref(bridge->attention);
}

static bool is_gateway(const struct bridge *bridge, size_t subject)
{
    return subject == bridge->config->devices.count;
}

static struct topic topic_of(const struct bridge *bridge, size_t subject)
{
    const char *id = is_gateway(bridge, subject) ? NULL : bridge->config->devices.at[subject].id;
    return bridge_topic(bridge, "device", id, "state");
}

static void append(struct report *report, const char *text)
{
    size_t length = strlen(text);
    if (report->length + length > report->size) {
        report->size = 2 * (report->length + length);
        report->text = must_resize(report->text, report->size, 1);
    }
    memcpy(report->text + report->length, text, length);
    report->length += length;
}

/* Takes the device's faults in hand, and returns the rest of its state. */
static json_t *open_device(struct bridge *bridge, size_t device)
{
    struct report *report = &bridge->report;
    json_t *state = health_device_json(bridge->setup.health, device);
    json_decref(report->faults);
    report->faults = json_incref(json_object_get(state, "faults"));
    report->next_fault = 0;
    json_object_del(state, "faults");
    return state;
}

static json_t *open_gateway(struct bridge *bridge)
{
    json_decref(bridge->attention);
    bridge->attention = bridge->setup.attention(bridge->setup.context);
    return json_pack("{sO so s{sf}}", "attention", bridge->attention, "scenes",
                     scenes_names(bridge->setup.scenes), "booked", "energy_kwh",
                     meters_booked_kwh(health_meters(bridge->setup.health)));
}

static uint64_t stamp_of(const struct bridge *bridge, size_t device)
{
    return later(1, outputs_stamp(bridge->setup.outputs, device));
}

bool reports_begin(struct bridge *bridge, size_t subject)
{
    struct report *report = &bridge->report;
    if (report->text)
        return false;
    /* Until its first report nothing is known of a device, so nothing is said. */
    if (!is_gateway(bridge, subject) && !health_has_reported(bridge->setup.health, subject)) {
        ledger_keep(bridge->ledger, SHELF_STATES, topic_of(bridge, subject).text);
        return true;
    }
    if (!is_gateway(bridge, subject))
        bridge->reported_stamps[subject] = stamp_of(bridge, subject);
    report->subject = subject;
    report->bytes_max =
        (size_t)earlier(mqtt_payload_bytes_max(bridge->client, topic_of(bridge, subject).text),
                        bridge->guessed_bytes_max ? bridge->guessed_bytes_max : REPORT_BYTES_MAX);
    report->bytes_max = (size_t)earlier(report->bytes_max, REPORT_BYTES_MAX);
    char *head = bridge_payload(is_gateway(bridge, subject) ? open_gateway(bridge)
                                                            : open_device(bridge, subject));
    head[strlen(head) - 1] = ',';
    append(report, head);
    append(report, "\"faults\":[");
    free(head);
    return true;
}

static void add_fault(struct bridge *bridge, json_t *record)
{
    struct report *report = &bridge->report;
    if (json_object_get(record, "cleared")) /* since it was taken in hand */
        return;
    report->fault_count++;
    if (report->is_full)
        return;
    char *text = bridge_payload(json_incref(record));
    report->is_full = report->length + 1 + strlen(text) + ENDING_BYTES_MAX > report->bytes_max;
    if (!report->is_full) {
        append(report, report->fault_count > 1 ? "," : "");
        append(report, text);
    }
    free(text);
}

/* The gateway's list is the longest, so it speaks for all. */
static void note_whether_all_fit(struct bridge *bridge)
{
    const struct report *report = &bridge->report;
    if (report->is_full && report->bytes_max < REPORT_BYTES_MAX)
        trouble_raise(
            bridge, TROUBLE_FAULTS_LEFT_OUT, RAISE_SIZE_LIMITS,
            "The broker takes no message long enough for all faults, so a state lists those "
            "that fit in %zu bytes, and their total.",
            report->bytes_max);
    else
        trouble_clear(bridge, TROUBLE_FAULTS_LEFT_OUT);
}

static void finish(struct bridge *bridge)
{
    struct report *report = &bridge->report;
    char ending[ENDING_BYTES_MAX];
    if (is_gateway(bridge, report->subject))
        snprintf(ending, sizeof ending, "],\"fault_count\":%zu,\"current_ma\":%llu}",
                 report->fault_count, (unsigned long long)(report->current_ma + 0.5));
    else
        snprintf(ending, sizeof ending, "],\"fault_count\":%zu}", report->fault_count);
    append(report, ending);
    if (is_gateway(bridge, report->subject))
        note_whether_all_fit(bridge);
    bridge_retain_text(bridge, SHELF_STATES, topic_of(bridge, report->subject).text, report->text,
                       report->length);
    discard(report);
}

/* A device's hours run on all the time, so they alone are no reason to publish it. */
static bool begin_if_news(struct bridge *bridge, size_t subject)
{
    bool has_news = is_gateway(bridge, subject) ||
                    bridge->reported_stamps[subject] != stamp_of(bridge, subject);
    return !has_news || reports_begin(bridge, subject);
}

static void add_device(struct bridge *bridge, size_t device)
{
    bridge->report.current_ma += outputs_current_ma(bridge->setup.outputs, device);
    if (health_fault_count(bridge->setup.health, device) > 0)
        json_decref(open_device(bridge, device));
}

bool reports_step(struct bridge *bridge)
{
    struct report *report = &bridge->report;
    if (!report->text)
        return bridge_is_due(bridge, agenda_due_ms(&bridge->reports)) &&
               begin_if_news(bridge, agenda_take(&bridge->reports, bridge_now_ms(bridge)));
    if (report->next_fault < json_array_size(report->faults)) {
        add_fault(bridge, json_array_get(report->faults, report->next_fault++));
    } else if (is_gateway(bridge, report->subject) && report->next_device < report->subject) {
        add_device(bridge, report->next_device++);
    } else {
        finish(bridge);
    }
    return true;
}

void reports_schedule_device(struct bridge *bridge, size_t device, uint64_t gap_ms)
{
    bridge->reported_stamps[device] = 0;
    agenda_add(&bridge->reports, device, bridge_now_ms(bridge), gap_ms);
}

void reports_schedule_gateway(struct bridge *bridge)
{
    agenda_add(&bridge->reports, bridge->config->devices.count, bridge_now_ms(bridge),
               GATEWAY_GAP_MS);
    bridge_wake(bridge);
}

bool reports_shorten(struct bridge *bridge, size_t refused_bytes, size_t guessed_bytes)
{
    guessed_bytes = (size_t)later(guessed_bytes, REPORT_BYTES_LEAST);
    if (guessed_bytes >= refused_bytes)
        return false;
    if (!bridge->guessed_bytes_max || guessed_bytes < bridge->guessed_bytes_max)
        bridge->guessed_bytes_max = guessed_bytes;
    owe_all_devices(bridge);
    reports_refresh_currents(bridge);
    return true;
}

void bridge_attention_changed(struct bridge *bridge)
{
    if (!bridge->is_connected)
        return;
    json_t *attention = bridge->setup.attention(bridge->setup.context);
    if (!json_equal(attention, bridge->attention))
        reports_schedule_gateway(bridge);
    json_decref(attention);
}

void reports_refresh_currents(void *context)
{
    struct bridge *bridge = context;
    uint64_t now_ms = bridge_now_ms(bridge);
    for (size_t i = 0; i < bridge->config->devices.count; i++)
        agenda_add(&bridge->reports, i, now_ms, 0);
    reports_schedule_gateway(bridge);
    /* The last frame may not be confirmed yet. */
    if (now_ms < bridge->posted_ms + CONFIRMED_WITHIN_MS)
        alarm_by(&bridge->current_alarm, now_ms + CURRENT_PERIOD_MS);
}

void bridge_current_changed(struct bridge *bridge)
{
    bridge->posted_ms = bridge_now_ms(bridge);
    if (bridge->client)
        alarm_by(&bridge->current_alarm, bridge->posted_ms + CURRENT_PERIOD_MS);
}

void bridge_meters_booked(struct bridge *bridge)
{
    owe_all_devices(bridge);
    bridge_current_changed(bridge);
}
