#include "daemon/output/keeper.h"

#include "config/config.h"
#include "daemon/core/memory.h"
#include "daemon/core/timing.h"

#include <stdlib.h>
#include <string.h>

#define RETRY_NS (500 * NS_PER_MS)
#define UNLATCHED_RETRY_NS (5 * NS_PER_MS)
/* A line that one fault holds active hides the next, so its chips are polled at this rate. */
#define LINE_POLL_NS (25 * NS_PER_MS)

/* One failed transfer is mended at once and in silence; a second in a row means offline. */
enum {
    FAILURES_FOR_OFFLINE = 2
};

#define FOR_EACH_CHARGE(each, keeper)                                                           \
    for (struct charge *each = (keeper)->charges; (each) < (keeper)->charges + (keeper)->count; \
         (each)++)

static const struct chip *chip_of(const struct charge *charge)
{
    return charge->setup.spec.chip;
}

void keeper_init(struct keeper *keeper, struct platform *platform, const struct bus_spec *bus,
                 const struct charge_setup *setups, size_t count, struct line_pool *lines,
                 int wake_fd)
{
    *keeper = (struct keeper){
        .platform = platform,
        .link.spec = *bus,
        .charges = must_alloc(count, sizeof *keeper->charges),
        .devices = must_alloc(count, sizeof(struct device *)),
        .count = count,
    };
    for (size_t i = 0; i < count; i++) {
        keeper->devices[i] = device_create(&setups[i].spec, &keeper->link, lines, wake_fd);
        if (!keeper->devices[i])
            abort();
        keeper->charges[i] = (struct charge){.device = keeper->devices[i], .setup = setups[i]};
    }
}

void keeper_release(struct keeper *keeper)
{
    link_close(&keeper->link);
    for (size_t i = 0; i < keeper->count; i++)
        device_destroy(keeper->devices[i]);
    free(keeper->devices);
    free(keeper->charges);
    *keeper = (struct keeper){0};
}

static bool needs_same_ports(const struct keeper *a, const struct keeper *b)
{
    const struct bus_spec *spec = &a->link.spec;
    if (spec->speed_hz != b->link.spec.speed_hz ||
        strcmp(spec->latch_path, b->link.spec.latch_path) != 0)
        return false;
    if (spec->type == BUS_I2C || spec->type == BUS_SPI)
        return true;
    for (size_t i = 0; i < a->count && a->count == b->count; i++) {
        if (a->devices[i]->spec.data_line != b->devices[i]->spec.data_line ||
            a->devices[i]->spec.count != b->devices[i]->spec.count)
            return false;
    }
    return a->count == b->count;
}

static void inherit_charge(struct charge *charge, const struct charge *old)
{
    struct charge fresh = *charge;
    *charge = *old;
    charge->device = fresh.device;
    charge->setup = fresh.setup;
    charge->poll_due_ns = 0;
    device_inherit(charge->device, old->device);
    charge->report.diagnosed = false;
    charge->has_report = old->report.online || old->report.error.text[0];
}

void keeper_inherit(struct keeper *keeper, struct keeper *previous)
{
    FOR_EACH_CHARGE(old, previous) {
        FOR_EACH_CHARGE(charge, keeper) {
            /* A chip that stays in the configuration is not leaving, whatever else has changed. */
            if (device_spec_same_chip(&charge->setup.spec, &old->setup.spec))
                old->setup.on_exit = ON_EXIT_HOLD;
            if (device_spec_equal(&charge->setup.spec, &old->setup.spec))
                inherit_charge(charge, old);
        }
    }
    keeper_leave(previous);

    struct link link = {.counters = previous->link.counters};
    if (needs_same_ports(keeper, previous)) {
        link = previous->link;
        previous->link = (struct link){0};
    }
    link.spec = keeper->link.spec;
    keeper->link = link;
}

static void report_offline(struct charge *charge, const struct bus_error *error)
{
    charge->has_report |=
        charge->report.online || strcmp(error->text, charge->report.error.text) != 0;
    charge->report =
        (struct device_report){.error = *error, .line_error = charge->report.line_error};
}

static bool is_any_online(const struct keeper *keeper)
{
    FOR_EACH_CHARGE(charge, keeper) {
        if (charge->report.online)
            return true;
    }
    return false;
}

static void fail(struct keeper *keeper, struct charge *charge, const struct bus_error *error)
{
    charge->lit = 0;
    charge->start_due_ns = 0;
    if (++charge->failures < FAILURES_FOR_OFFLINE)
        return;
    charge->failures = FAILURES_FOR_OFFLINE;
    charge->start_due_ns = monotonic_ns() + RETRY_NS;
    report_offline(charge, error);

    /* An adapter that was unplugged comes back as a new node behind the same name. */
    int code = -charge->device->error;
    if ((code == ENODEV || code == ESHUTDOWN || code == EIO) && !is_any_online(keeper)) {
        link_close(&keeper->link);
        keeper->open_due_ns = charge->start_due_ns;
    }
}

static void fail_transfer(struct keeper *keeper, struct charge *charge)
{
    struct bus_error error;
    device_explain(charge->device, charge->device->error, &error);
    fail(keeper, charge, &error);
}

static void succeed(struct charge *charge)
{
    charge->has_report |=
        !charge->report.online || charge->report.mistimed != charge->device->mistimed;
    charge->failures = 0;
    charge->report.online = true;
    charge->report.error.text[0] = '\0';
    charge->report.mistimed = charge->device->mistimed;
}

static void open_link(struct keeper *keeper)
{
    struct bus_error error;
    if (link_open(&keeper->link, keeper->platform, keeper->devices, keeper->count, &error) == 0)
        return;
    keeper->open_due_ns = monotonic_ns() + RETRY_NS;
    FOR_EACH_CHARGE(charge, keeper) {
        charge->device->started = false;
        report_offline(charge, &error);
    }
}

static void note_lit(struct charge *charge, uint64_t now_ns)
{
    const struct chip *chip = chip_of(charge);
    uint64_t lit = 0;
    for (unsigned channel = 0; channel < chip->channels; channel++) {
        if (charge->device->levels[channel] < chip->diagnosable_level)
            continue;
        lit |= CHANNEL_BIT(channel);
        if (!(charge->lit & CHANNEL_BIT(channel)))
            charge->lit_since_ns[channel] = now_ns;
    }
    charge->lit = lit;
}

static void after_show(struct keeper *keeper, struct charge *charge, uint64_t now_ns)
{
    struct device *device = charge->device;
    uint64_t resend_ns = charge->setup.resend_ms * NS_PER_MS;
    charge->show_due_ns = device->pending ? now_ns + UNLATCHED_RETRY_NS
                          : resend_ns     ? now_ns + resend_ns
                                          : NEVER;
    if (!device->started)
        fail_transfer(keeper, charge);
    else if (chip_of(charge)->ops->diagnose)
        note_lit(charge, now_ns);
    else
        succeed(charge);
}

bool keeper_show(struct keeper *keeper)
{
    uint64_t now_ns = monotonic_ns();
    uint64_t started = 0;
    bool is_due = false;
    for (size_t i = 0; i < keeper->count && keeper->link.is_open; i++) {
        struct device *device = keeper->devices[i];
        device->pending |=
            keeper->charges[i].setup.resend_ms && now_ns >= keeper->charges[i].show_due_ns;
        started |= (uint64_t)device->started << i;
        is_due |= device->started && device->pending;
    }
    bool all_started = started == (UINT64_C(1) << keeper->count) - 1;
    if (!is_due || (keeper->link.spec.type == BUS_GPIO && !all_started))
        return false;
    devices_show(keeper->devices, keeper->count);
    now_ns = monotonic_ns();
    for (size_t i = 0; i < keeper->count; i++) {
        if (started >> i & 1)
            after_show(keeper, &keeper->charges[i], now_ns);
    }
    return true;
}

static void start(struct keeper *keeper, struct charge *charge)
{
    struct bus_error error;
    bool was_reset = false;
    int result = device_start(charge->device, &was_reset, &error);
    charge->was_reset |= was_reset && charge->was_started;
    if (result < 0) {
        fail(keeper, charge, &error);
        return;
    }
    charge->was_started = true;
    charge->show_due_ns = charge->device->pending ? 0 : NEVER;
    charge->lit = 0;
    if (chip_of(charge)->ops->diagnose)
        note_lit(charge, monotonic_ns());
    /* It counts as online only once it has also answered a poll. */
    if (charge->failures > 0 || !charge->report.online)
        charge->poll_due_ns = 0;
}

/* The last poll cleared the flags, so a fault needs the same time after that to show again. */
static uint64_t checked_channels(const struct charge *charge, uint64_t now_ns)
{
    uint64_t delay_ns = chip_of(charge)->diagnosis_delay_ms * NS_PER_MS;
    uint64_t checked = 0;
    for (unsigned channel = 0; channel < chip_of(charge)->channels; channel++) {
        if (now_ns >= later(charge->lit_since_ns[channel], charge->polled_ns) + delay_ns)
            checked |= charge->lit & CHANNEL_BIT(channel);
    }
    return checked;
}

static void poll_chip(struct keeper *keeper, struct charge *charge)
{
    struct device *device = charge->device;
    struct device_report *report = &charge->report;
    if (device->fault_line &&
        line_watch(device->fault_line, chip_of(charge)->fault_line_active_high,
                   &report->line_error) == 0)
        report->line_error.text[0] = '\0';

    struct diagnosis diagnosis;
    uint64_t checked = checked_channels(charge, monotonic_ns());
    int result = device_diagnose(device, &diagnosis);
    charge->polled_ns = monotonic_ns();
    charge->poll_due_ns = charge->polled_ns + charge->setup.poll_ms * NS_PER_MS;
    charge->line_is_calling = false;
    if (result < 0) {
        fail_transfer(keeper, charge);
        return;
    }
    succeed(charge);
    report->diagnosed = charge->has_report = true;
    report->faults = diagnosis.faults | (charge->was_reset ? FAULT_BIT(FAULT_RESET) : 0);
    report->open = diagnosis.open;
    report->shorted = diagnosis.shorted;
    report->checked = diagnosis.blind ? 0 : checked;
    charge->was_reset = false;
    if (diagnosis.needs_start) {
        /* Whatever the set-up finds has been reported just now. */
        charge->was_started = false;
        start(keeper, charge);
    }
}

static uint64_t line_due_ns(struct charge *charge)
{
    struct line *line = charge->device->fault_line;
    charge->line_is_calling |= line && line_wants_attention(line);
    return charge->line_is_calling ? charge->polled_ns + LINE_POLL_NS : NEVER;
}

static uint64_t routine_due_ns(const struct charge *charge)
{
    if (!charge->device->started)
        return charge->start_due_ns;
    return chip_of(charge)->ops->diagnose ? charge->poll_due_ns : NEVER;
}

void keeper_tend(struct keeper *keeper)
{
    if (!keeper->link.is_open && monotonic_ns() >= keeper->open_due_ns)
        open_link(keeper);

    struct charge *most_overdue = keeper->charges;
    FOR_EACH_CHARGE(charge, keeper) {
        if (keeper->link.is_open && charge->device->started &&
            monotonic_ns() >= line_due_ns(charge))
            poll_chip(keeper, charge);
        if (routine_due_ns(charge) < routine_due_ns(most_overdue))
            most_overdue = charge;
    }
    if (!keeper->link.is_open || monotonic_ns() < routine_due_ns(most_overdue))
        return;
    if (most_overdue->device->started)
        poll_chip(keeper, most_overdue);
    else
        start(keeper, most_overdue);
}

/* Chains on one clock are shown together, so none is due until all are started. */
uint64_t keeper_next_due_ns(struct keeper *keeper)
{
    if (!keeper->link.is_open)
        return keeper->open_due_ns;
    uint64_t due_ns = NEVER;
    uint64_t show_due_ns = NEVER;
    bool all_started = true;
    FOR_EACH_CHARGE(charge, keeper) {
        due_ns = earlier(due_ns, routine_due_ns(charge));
        all_started &= charge->device->started;
        if (charge->device->started) {
            due_ns = earlier(due_ns, line_due_ns(charge));
            show_due_ns = earlier(show_due_ns, charge->show_due_ns);
        }
    }
    return all_started ? earlier(due_ns, show_due_ns) : due_ns;
}

void keeper_poll_soon(struct charge *charge)
{
    uint64_t delay_ns = (chip_of(charge)->diagnosis_delay_ms + 1) * NS_PER_MS;
    charge->poll_due_ns = monotonic_ns() + delay_ns;
}

void keeper_leave(struct keeper *keeper)
{
    enum {
        TRIES = 20
    };
    FOR_EACH_CHARGE(charge, keeper) {
        struct device *device = charge->device;
        if (charge->setup.on_exit == ON_EXIT_OFF) {
            memset(device->levels, 0, device_spec_channels(&device->spec) * sizeof *device->levels);
            device->pending = true;
        }
    }
    for (unsigned i = 0; i < TRIES && keeper_show(keeper); i++)
        continue;
    FOR_EACH_CHARGE(charge, keeper) {
        if (charge->setup.on_exit == ON_EXIT_STANDALONE && charge->device->started &&
            keeper->link.is_open)
            chip_of(charge)->ops->hand_over(charge->device);
    }
}
