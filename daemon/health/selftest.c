#include "daemon/health/selftest.h"

#include "daemon/core/log.h"
#include "daemon/core/memory.h"
#include "daemon/health/health.h"
#include "daemon/light/lights.h"

#include <stdlib.h>
#include <string.h>

enum {
    TICK_MS = 20,
    DWELL_MS = 100, /* long enough to be seen */
    VERDICT_PATIENCE_MS = 1000,
    FIRST_REPORT_PATIENCE_MS = 5000,
    /* On a long chain every 120th channel is lit at once, which keeps the test to 12 s. */
    STEPS_MAX = 120,
    TEST_LEVEL = LEVEL_MAX / 2,
    BLINK_MS = 250,
};

enum state {
    IDLE,
    RUNNING,
    PASSED,
    FAILED,
    CANCELLED
};

struct pattern {
    enum {
        NONE,
        WALK,
        BLINK
    } kind;
    uint16_t *levels;
    unsigned step;
    unsigned lit; /* how many channels this step has */
    uint64_t step_began_ms;
    bool has_verdict;
};

struct selftest {
    struct gateway *gateway;
    struct pattern *patterns; /* one for each device */
    size_t count;
    struct alarm alarm;

    enum state state;
    size_t walking;
    unsigned done; /* these count channels */
    unsigned total;
    unsigned verified;
    json_t *failures;
};

static struct output *output_of(const struct selftest *selftest, size_t device)
{
    return &selftest->gateway->outputs->at[device];
}

static void set_pattern(struct selftest *selftest, size_t device, struct pattern pattern)
{
    struct gateway *gateway = selftest->gateway;
    struct output *output = output_of(selftest, device);
    free(selftest->patterns[device].levels);
    pattern.levels = pattern.kind == NONE ? NULL : must_alloc(output->channels, sizeof(uint16_t));
    pattern.step_began_ms = gateway_now_ms(gateway);
    selftest->patterns[device] = pattern;
    output->override = pattern.levels;
    output_changed(gateway->outputs, output);
    alarm_by(&selftest->alarm, pattern.step_began_ms);

    /* Rendering them again makes the fixtures say who has them. */
    for (unsigned channel = 0; channel < output->channels; channel++) {
        const struct fixture_config *owner = output->config->owners[channel].fixture;
        if (owner)
            fixture_changed(gateway->lights,
                            &gateway->lights->at[owner - gateway->config->fixtures.at]);
    }
}

/* Sets the used channels from `first` on, `stride` apart. Returns how many there are. */
static unsigned paint(struct selftest *selftest, size_t device, unsigned first, unsigned stride,
                      uint16_t level)
{
    struct output *output = output_of(selftest, device);
    uint16_t *levels = selftest->patterns[device].levels;
    unsigned count = 0;
    for (unsigned channel = first; channel < output->channels; channel += stride) {
        if (output->config->owners[channel].fixture) {
            levels[channel] = level;
            count++;
        }
    }
    output_changed(selftest->gateway->outputs, output);
    return count;
}

static void finish_walk(struct selftest *selftest, size_t device)
{
    const struct fault_table *table = health_faults(selftest->gateway->health, device);
    for (enum fault_kind kind = 0; kind < FAULT_KIND_COUNT; kind++) {
        const struct fault *fault = fault_find(table, kind, WHOLE_CHIP);
        /* The external flag is a neighbour's fault, which that one's test names. */
        if (fault->is_active && kind != FAULT_EXTERNAL)
            json_array_append_new(selftest->failures, json_deep_copy(fault->record));
    }
    set_pattern(selftest, device, (struct pattern){.kind = NONE});
    if (--selftest->walking == 0) {
        size_t failures = json_array_size(selftest->failures);
        selftest->state = failures ? FAILED : PASSED;
        log_notice("self-test: %zu failed, %u of %u channels verified", failures,
                   selftest->verified, selftest->total);
    }
}

static bool step_is_over(const struct selftest *selftest, size_t device, uint64_t now_ms)
{
    const struct pattern *pattern = &selftest->patterns[device];
    const struct health *health = selftest->gateway->health;
    uint64_t age_ms = now_ms - pattern->step_began_ms;
    if (!health_has_reported(health, device))
        return age_ms >= FIRST_REPORT_PATIENCE_MS;
    if (!health_is_online(health, device) || pattern->lit == 0)
        return true;
    bool awaits_verdict =
        output_of(selftest, device)->config->spec.chip->ops->diagnose && !pattern->has_verdict;
    return age_ms >= (awaits_verdict ? VERDICT_PATIENCE_MS : DWELL_MS);
}

static void begin_step(struct selftest *selftest, size_t device, unsigned step)
{
    struct pattern *pattern = &selftest->patterns[device];
    pattern->step = step;
    pattern->lit = paint(selftest, device, step, STEPS_MAX, TEST_LEVEL);
    pattern->step_began_ms = gateway_now_ms(selftest->gateway);
    pattern->has_verdict = false;
    output_poll_soon(selftest->gateway->outputs, output_of(selftest, device));
}

static void walk(struct selftest *selftest, size_t device, uint64_t now_ms)
{
    struct pattern *pattern = &selftest->patterns[device];
    while (pattern->kind == WALK && step_is_over(selftest, device, now_ms)) {
        selftest->done += paint(selftest, device, pattern->step, STEPS_MAX, 0);
        if (pattern->step + 1 < STEPS_MAX)
            begin_step(selftest, device, pattern->step + 1);
        else
            finish_walk(selftest, device);
    }
}

static void on_alarm(void *context)
{
    struct selftest *selftest = context;
    uint64_t now_ms = gateway_now_ms(selftest->gateway);
    for (size_t device = 0; device < selftest->count; device++) {
        const struct pattern *pattern = &selftest->patterns[device];
        uint64_t age_ms = now_ms - pattern->step_began_ms;
        if (pattern->kind == BLINK && age_ms >= IDENTIFY_MS)
            set_pattern(selftest, device, (struct pattern){.kind = NONE});
        else if (pattern->kind == BLINK)
            paint(selftest, device, 0, 1, age_ms / BLINK_MS % 2 ? 0 : TEST_LEVEL);
        else
            walk(selftest, device, now_ms);
        if (pattern->kind != NONE)
            alarm_by(&selftest->alarm, now_ms + TICK_MS);
    }
}

void selftest_observe(struct selftest *selftest, size_t device, const struct device_report *report)
{
    struct pattern *pattern = &selftest->patterns[device];
    struct output *output = output_of(selftest, device);
    if (pattern->kind != WALK || pattern->has_verdict || !pattern->lit || !report->diagnosed)
        return;
    uint64_t bit = CHANNEL_BIT(pattern->step);
    pattern->has_verdict = (report->checked | report->open | report->shorted) & bit;
    selftest->verified += pattern->has_verdict;
    if (!pattern->has_verdict)
        output_poll_soon(selftest->gateway->outputs, output);
    else if ((report->open | report->shorted) & bit)
        json_array_append_new(selftest->failures,
                              fault_describe(output->config,
                                             report->open & bit ? FAULT_OPEN : FAULT_SHORT,
                                             (int)pattern->step));
}

struct selftest *selftest_create(struct gateway *gateway)
{
    struct selftest *selftest = must_alloc(1, sizeof *selftest);
    selftest->gateway = gateway;
    selftest->failures = json_array();
    alarm_init(&selftest->alarm, gateway->loop, on_alarm, selftest);
    return selftest;
}

void selftest_configure(struct selftest *selftest)
{
    free(selftest->patterns);
    selftest->count = selftest->gateway->config->devices.count;
    selftest->patterns = must_alloc(selftest->count, sizeof *selftest->patterns);
}

void selftest_close(struct selftest *selftest)
{
    selftest_stop(selftest);
    alarm_close(&selftest->alarm);
}

void selftest_destroy(struct selftest *selftest)
{
    json_decref(selftest->failures);
    free(selftest->patterns);
    free(selftest);
}

bool selftest_start(struct selftest *selftest, size_t device)
{
    if (selftest->state == RUNNING)
        return false;
    json_array_clear(selftest->failures);
    selftest->done = selftest->total = selftest->verified = 0;
    for (size_t i = 0; i < selftest->count; i++) {
        if (device != ALL_DEVICES && i != device)
            continue;
        set_pattern(selftest, i, (struct pattern){.kind = WALK});
        selftest->total += paint(selftest, i, 0, 1, 0);
        selftest->walking++;
        begin_step(selftest, i, 0);
    }
    selftest->state = selftest->walking ? RUNNING : PASSED;
    return true;
}

void selftest_identify(struct selftest *selftest, size_t device)
{
    if (selftest->patterns[device].kind != WALK)
        set_pattern(selftest, device, (struct pattern){.kind = BLINK});
}

void selftest_stop(struct selftest *selftest)
{
    for (size_t device = 0; device < selftest->count; device++) {
        if (selftest->patterns[device].kind != NONE)
            set_pattern(selftest, device, (struct pattern){.kind = NONE});
    }
    selftest->walking = 0;
    if (selftest->state == RUNNING)
        selftest->state = CANCELLED;
}

json_t *selftest_json(const struct selftest *selftest)
{
    static const char *const states[] = {"idle", "running", "passed", "failed", "cancelled"};
    unsigned unverified =
        selftest->done > selftest->verified ? selftest->done - selftest->verified : 0;
    return json_pack("{ss si si si si so}", "state", states[selftest->state], "done",
                     (int)selftest->done, "total", (int)selftest->total, "verified",
                     (int)selftest->verified, "unverified", (int)unverified, "failures",
                     json_copy(selftest->failures));
}
