/* The bridge's work, counted. The test stands in for the client, to take the steps one by one. */
#include "rig.h"

#include "daemon/base/memory.h"
#include "daemon/mqtt/bridge.h"
#include "protocols/mqtt/client.h"

#include <stdlib.h>
#include <string.h>

enum {
    FEW = 40,
    MANY = 4000,
    RINGS = 8,
    RING_CHANNELS = 36,
    /* What making one announcement takes, with a margin. */
    STEP_ALLOCATIONS_MAX = 250
};

struct tally {
    size_t steps;
    size_t messages;
    size_t removals;
    size_t allocations;
};

static struct mqtt_client {
    const struct mqtt_callbacks *callbacks;
    void *context;
    bool is_stalled;
    json_t *gateway_state;
} fake;

static struct tally tally;

struct mqtt_client *mqtt_client_open(uv_loop_t *loop, const struct mqtt_options *options,
                                     const struct mqtt_callbacks *callbacks, void *context)
{
    fake = (struct mqtt_client){.callbacks = callbacks, .context = context};
    return &fake;
}

void mqtt_client_close(struct mqtt_client *client)
{
    json_decref(client->gateway_state);
}

bool mqtt_is_ready(const struct mqtt_client *client)
{
    return !client->is_stalled;
}

void mqtt_publish(struct mqtt_client *client, const struct mqtt_message *message)
{
    tally.messages++;
    tally.removals += message->length == 0;
    if (strcmp(message->topic, "ledgate/lobby/state") == 0) {
        size_t allocations = tally.allocations;
        json_decref(client->gateway_state);
        client->gateway_state = json_loadb(message->payload, message->length, 0, NULL);
        tally.allocations = allocations;
    }
    client->callbacks->answered(client->context, &(struct mqtt_answer){.topic = message->topic});
    if (strcmp(message->topic, "ledgate/lobby/owner") == 0)
        client->callbacks->message(client->context, message);
}

size_t mqtt_payload_bytes_max(const struct mqtt_client *client, const char *topic)
{
    return SIZE_MAX;
}

void mqtt_subscribe(struct mqtt_client *client, const char *const *filters)
{
}

void mqtt_unsubscribe(struct mqtt_client *client, const char *const *filters)
{
}

struct mqtt_status mqtt_client_status(const struct mqtt_client *client)
{
    return (struct mqtt_status){0};
}

static void *counting_malloc(size_t size)
{
    tally.allocations++;
    return malloc(size);
}

static void ignore(void *context)
{
}

static json_t *no_attention(void *context)
{
    return json_array();
}

/* One-channel fixtures on a chain, in groups of four; and some rings that can have faults. */
static char *installation(unsigned fixtures)
{
    char *text = NULL;
    size_t length = 0;
    FILE *out = must_open_memory(&text, &length);
    fputs("id: 'lobby', mqtt: {host: 'broker'}, buses: [{id: 'fast', type: 'spi-ddr', "
          "path: '/dev/spidev0.0', latch_path: '/dev/spidev0.1'}, {id: 'a', type: 'i2c', path: "
          "'/dev/i2c-1'}, {id: 'b', type: 'i2c', path: '/dev/i2c-2'}], devices: [",
          out);
    for (unsigned i = 0; i < RINGS; i++)
        fprintf(out, "{id: 'r%u', chip: 'al5887', bus: '%c', address: '0x3%u'},", i, "ab"[i / 4],
                i % 4);
    fputs("{id: 'wall', chip: 'al58221', bus: 'fast', count: 340}], fixtures: [", out);
    for (unsigned i = 0; i < fixtures; i++)
        fprintf(out, "{id: 'f%u', layout: 'w', outputs: [{device: 'wall', first: %u, count: 1}]},",
                i, i);
    for (unsigned i = 0; i < RINGS; i++)
        fprintf(out, "%s{id: 'r%u', layout: 'rgb', outputs: [{device: 'r%u'}]}", i ? "," : "", i,
                i);
    fputs("], groups: [", out);
    for (unsigned i = 0; i < fixtures && i < 4 * CONFIG_GROUPS_MAX; i += 4)
        fprintf(out, "%s{id: 'g%u', fixtures: ['f%u', 'f%u', 'f%u', 'f%u']}", i ? "," : "", i, i,
                i + 1, i + 2, i + 3);
    fputs("]", out);
    fclose(out);
    return text;
}

/* Lets the bridge do all that it has to within a second, and holds each step to its size. */
static struct tally work_off(struct rig *rig)
{
    assert_int_equal(tally.messages, 0);
    tally = (struct tally){0};
    for (unsigned pass = 0; pass < 2; pass++) {
        for (struct tally before = tally; chores_step(clock_chores(rig->clock)); before = tally) {
            assert_in_range(tally.messages - before.messages, 0, 2);
            assert_in_range(tally.allocations - before.allocations, 0, STEP_ALLOCATIONS_MAX);
            tally.steps++;
        }
        /* Advancing the clock would take the steps unseen. */
        bool was_stalled = fake.is_stalled;
        fake.is_stalled = true;
        clock_advance(rig->clock, 600);
        fake.is_stalled = was_stalled;
        fake.callbacks->ready(fake.context);
    }
    while (chores_step(clock_chores(rig->clock)))
        continue;
    struct tally done = tally;
    tally = (struct tally){0};
    return done;
}

static struct shows *shows;

static struct rig *open_connected(unsigned fixtures, struct bridge **bridge)
{
    char *text = installation(fixtures);
    struct rig *rig = rig_open("%s", text);
    free(text);
    /* Outside the rig, since a reload would have it read the disk. */
    shows = shows_create(&(struct shows_setup){.clock = rig->clock, .lights = rig->lights});
    shows_ops.configure(shows, rig->config);
    *bridge = bridge_create(&(struct bridge_setup){.clock = rig->clock,
                                                   .shows = shows,
                                                   .outputs = rig->outputs,
                                                   .lights = rig->lights,
                                                   .health = rig->health,
                                                   .scenes = rig->scenes,
                                                   .unsaved = ignore,
                                                   .changed = ignore,
                                                   .attention = no_attention});
    assert_true(bridge_ops.prepare(*bridge, rig->config, NULL));
    rig_add(rig, &bridge_ops, *bridge);
    fake.callbacks->connected(fake.context, &(struct mqtt_terms){true, true, true, 0, 30});
    assert_in_range(work_off(rig).messages, 5 * fixtures, 6 * fixtures + 200);
    return rig;
}

static void close_connected(struct rig *rig, struct bridge *bridge)
{
    bridge_ops.close(bridge);
    rig_close(rig);
    shows_ops.destroy(shows);
}

static struct tally cost_of_a_command(unsigned fixtures)
{
    struct bridge *bridge;
    struct rig *rig = open_connected(fixtures, &bridge);
    rig_command(rig, 17, "brightness: 9");
    bridge_fixture_changed(bridge, 17, true);
    struct tally cost = work_off(rig);
    close_connected(rig, bridge);
    return cost;
}

static void a_command_costs_the_same_at_any_size(void **state)
{
    struct tally few = cost_of_a_command(FEW);
    struct tally many = cost_of_a_command(MANY);
    assert_int_equal(few.messages, 2);
    assert_memory_equal(&few, &many, sizeof few);
}

static struct tally after_the_currents_period(struct rig *rig)
{
    fake.is_stalled = true;
    clock_advance(rig->clock, 5000);
    fake.is_stalled = false;
    return work_off(rig);
}

/* A device's state has its running hours, so it never is the same as the last. */
static void a_change_of_light_is_published_for_its_own_device_and_a_booking_for_all(void **state)
{
    struct bridge *bridge;
    struct rig *rig = open_connected(FEW, &bridge);
    fake.is_stalled = true;
    for (size_t i = 0; i <= RINGS; i++) {
        rig_report(rig, i, (struct device_report){.online = true});
        bridge_device_changed(bridge, i);
    }
    assert_in_range(after_the_currents_period(rig).messages, RINGS + 1, RINGS + 2);

    rig_command(rig, FEW + 3, "state: 'ON'");
    bridge_current_changed(bridge);
    struct tally cost = after_the_currents_period(rig);
    assert_int_equal(cost.messages, 2);
    assert_in_range(cost.allocations, 1, 100);
    assert_int_equal(json_integer_value(json_object_get(fake.gateway_state, "current_ma")),
                     (int)(outputs_current_ma(rig->outputs, 3) + 0.5));

    bridge_meters_booked(bridge);
    assert_in_range(after_the_currents_period(rig).messages, RINGS + 1, RINGS + 2);
    close_connected(rig, bridge);
}

static void a_scene_is_announced_and_removed_alone(void **state)
{
    struct bridge *bridge;
    struct rig *rig = open_connected(MANY, &bridge);
    const char *commands[] = {"{\"save\": \"Late\"}", "{\"delete\": \"Late\"}"};
    for (size_t i = 0; i < 2; i++) {
        struct light_error error;
        assert_int_equal(scenes_command(rig->scenes, commands[i], strlen(commands[i]), &error),
                         ACTION_DONE);
        rig_wait(rig, 0);
        bridge_scenes_changed(bridge);
        struct tally cost = work_off(rig);
        assert_int_equal(cost.messages, 2);
        assert_int_equal(cost.removals, i);
        assert_in_range(cost.steps, 1, 50);
    }
    close_connected(rig, bridge);
}

static void a_reload_sends_only_the_difference(void **state)
{
    struct bridge *bridge;
    struct rig *rig = open_connected(MANY, &bridge);
    char *text = installation(MANY - 100);
    rig_reload(rig, "%s", text);
    free(text);
    bridge_ops.start(bridge);
    struct tally cost = work_off(rig);
    assert_int_equal(cost.messages, 5 * 100);
    assert_int_equal(cost.removals, 5 * 100);
    close_connected(rig, bridge);
}

static void nothing_is_made_for_a_broker_that_does_not_read(void **state)
{
    struct bridge *bridge;
    struct rig *rig = open_connected(FEW, &bridge);
    fake.is_stalled = true;
    for (unsigned i = 0; i < 100; i++) {
        rig_command(rig, 0, i % 2 ? "state: 'ON'" : "state: 'OFF'");
        bridge_fixture_changed(bridge, 0, true);
        assert_int_equal(work_off(rig).allocations, 0);
    }
    fake.is_stalled = false;
    assert_int_equal(work_off(rig).messages, 2);
    close_connected(rig, bridge);
}

static void hundreds_of_faults_are_written_by_the_piece(void **state)
{
    struct bridge *bridge;
    struct rig *rig = open_connected(FEW, &bridge);
    uint64_t all = (UINT64_C(1) << RING_CHANNELS) - 1;
    for (size_t i = 0; i < RINGS; i++)
        rig_report(
            rig, i,
            (struct device_report){.online = true, .diagnosed = true, .checked = all, .open = all});
    for (size_t i = 0; i < RINGS; i++)
        bridge_device_changed(bridge, i);
    assert_int_equal(work_off(rig).messages, RINGS + 1);
    json_t *faults = health_active_json(rig->health);
    assert_int_equal(json_array_size(faults), RINGS * RING_CHANNELS);
    assert_true(json_equal(json_object_get(fake.gateway_state, "faults"), faults));
    json_decref(faults);
    close_connected(rig, bridge);
}

int main(void)
{
    json_set_alloc_funcs(counting_malloc, free);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_command_costs_the_same_at_any_size),
        cmocka_unit_test(a_change_of_light_is_published_for_its_own_device_and_a_booking_for_all),
        cmocka_unit_test(a_scene_is_announced_and_removed_alone),
        cmocka_unit_test(a_reload_sends_only_the_difference),
        cmocka_unit_test(nothing_is_made_for_a_broker_that_does_not_read),
        cmocka_unit_test(hundreds_of_faults_are_written_by_the_piece),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
