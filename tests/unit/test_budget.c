/* The power budget. */
#include "rig.h"

/* Three AL5887 of 720 mA each: a and b on a supply, and on a bus each; c on none. */
#define RINGS(limit)                                                                              \
    "artnet: {}, buses: [{id: 'one', type: 'i2c', path: '/dev/i2c-1'}, {id: 'two', type: 'i2c', " \
    "path: '/dev/i2c-2'}],"                                                                       \
    "devices: [{id: 'a', chip: 'al5887', bus: 'one', address: 48, current_ma: 20},"               \
    "{id: 'b', chip: 'al5887', bus: 'two', address: 48, current_ma: 20},"                         \
    "{id: 'c', chip: 'al5887', bus: 'two', address: 49, current_ma: 20}],"                        \
    "supplies: [{id: 'psu', limit_ma: " #limit ", devices: ['a', 'b']}], fixtures: ["             \
    "{id: 'a', layout: 'rgb', gamma: 1, outputs: [{device: 'a'}], dmx: {artnet_universe: 0}},"    \
    "{id: 'b', layout: 'rgb', gamma: 1, outputs: [{device: 'b'}], dmx: {artnet_universe: 0, "     \
    "address: 37}},"                                                                              \
    "{id: 'c', layout: 'rgb', gamma: 1, outputs: [{device: 'c'}]}]"

static double drawn_ma(const struct rig *rig, size_t device)
{
    double ma = 0;
    for (unsigned channel = 0; channel < 36; channel++)
        ma += rig_levels(rig, device)[channel] *
              rig->config->devices.at[device].figures.full_scale_ma[0] / FULL;
    return ma;
}

static void test_within_the_limit_nothing_is_dimmed(void **state)
{
    struct rig *rig = rig_open(RINGS(800));
    rig_command(rig, 0, "state: 'ON'");
    assert_int_equal(rig_levels(rig, 0)[0], FULL);
    rig_close(rig);
}

static void test_past_it_one_factor_keeps_colours_and_balance(void **state)
{
    struct rig *rig = rig_open(RINGS(500));
    rig_command(rig, 0, "state: 'ON'");
    rig_command(rig, 1, "color: {r: 255, g: 51}");
    rig_command(rig, 2, "state: 'ON'");
    assert_in_range(drawn_ma(rig, 0) + drawn_ma(rig, 1), 495, 499);
    assert_int_equal(rig_levels(rig, 0)[0], rig_levels(rig, 1)[0]);
    assert_near(rig_levels(rig, 1)[1], rig_levels(rig, 1)[0] / 5.0, 1);
    assert_int_equal(rig_levels(rig, 2)[0], FULL);
    rig_close(rig);
}

static void test_what_one_device_gives_up_the_other_gets(void **state)
{
    struct rig *rig = rig_open(RINGS(800));
    rig_command(rig, 0, "state: 'ON'");
    rig_command(rig, 1, "state: 'ON'");
    assert_in_range(drawn_ma(rig, 0), 395, 399);
    rig_command(rig, 1, "state: 'OFF'");
    assert_int_equal(rig_levels(rig, 0)[0], FULL);
    rig_close(rig);
}

static void test_a_test_pattern_is_budgeted_too(void **state)
{
    struct rig *rig = rig_open(RINGS(100));
    selftest_identify(rig->selftest, 0);
    rig_wait(rig, 50);
    assert_in_range(drawn_ma(rig, 0), 98, 99);
    rig_close(rig);
}

static void set_overdue(struct rig *rig, size_t bus, bool is_overdue)
{
    rig->buses[bus].is_stuck = is_overdue;
    mailbox_set_overdue(outputs_mailbox(rig->outputs, bus), is_overdue);
    outputs_collect(rig->outputs);
    rig_settle(rig);
}

static void test_a_silent_device_keeps_what_it_may_be_showing_and_the_rest_is_shared(void **state)
{
    struct rig *rig = rig_open(RINGS(800));
    rig_command(rig, 0, "state: 'ON'");
    double held_ma = drawn_ma(rig, 0);
    set_overdue(rig, 0, true);
    rig_command(rig, 0, "state: 'OFF'");
    rig_command(rig, 1, "state: 'ON'");
    rig_reload(rig, RINGS(800));
    assert_in_range(held_ma + drawn_ma(rig, 1), 795, 799);
    assert_near(outputs_current_ma(rig->outputs, 0), held_ma, 0.01);
    assert_false(outputs_is_confirmed(rig->outputs, 0) || health_is_online(rig->health, 0));
    set_overdue(rig, 0, false);
    assert_int_equal(rig_levels(rig, 1)[0], FULL);
    assert_near(outputs_current_ma(rig->outputs, 0), 0, 0);
    rig_close(rig);
}

/* It relights by itself when it has cooled, before any poll can tell. */
static void test_a_chip_in_thermal_shutdown_keeps_its_share(void **state)
{
    struct rig *rig = rig_open(RINGS(800));
    rig_command(rig, 0, "state: 'ON'");
    rig_command(rig, 1, "state: 'ON'");
    rig_report(rig, 0,
               (struct device_report){
                   .online = true, .diagnosed = true, .faults = FAULT_BIT(FAULT_THERMAL_SHUTDOWN)});
    rig_wait(rig, 10000);
    assert_false(outputs_is_confirmed(rig->outputs, 0));
    assert_true(drawn_ma(rig, 0) > 100);
    assert_in_range(drawn_ma(rig, 0) + drawn_ma(rig, 1), 790, 799);
    rig_close(rig);
}

static void test_a_device_on_no_supply_waits_for_nobody(void **state)
{
    struct rig *rig = rig_open(RINGS(700));
    rig_command(rig, 0, "state: 'ON'");
    rig->buses[0].is_stuck = true;
    rig_command(rig, 0, "state: 'OFF'");
    rig_command(rig, 1, "state: 'ON'");
    rig_command(rig, 2, "state: 'ON'");
    assert_int_equal(rig_levels(rig, 1)[0], 0);
    assert_int_equal(rig_levels(rig, 2)[0], FULL);
    assert_true(outputs_shown(rig->outputs, 0)[0] > 0);
    rig_close(rig);
}

static void test_what_a_chip_held_at_the_exit_counts_after_the_start(void **state)
{
    struct rig *rig = rig_open(RINGS(700));
    rig_command(rig, 0, "state: 'ON'");
    json_t *saved = ceilings_to_json(outputs_save(rig->outputs));
    rig_close(rig);

    rig = rig_open("%s", "");
    rig->buses[0].is_stuck = true;
    rig_reload(rig, RINGS(700));
    outputs_restore(rig->outputs, saved);
    rig_command(rig, 1, "state: 'ON'");
    assert_int_equal(rig_levels(rig, 1)[0], 0);
    json_decref(saved);
    rig_close(rig);
}

static uint16_t written[2][36];

/* In mid-write a chip may have the higher of both frames on every channel. */
static void assert_within_700_ma(struct rig *rig)
{
    double ma = 0;
    for (size_t device = 0; device < 2; device++) {
        for (size_t channel = 0; channel < 36; channel++) {
            uint16_t level = rig_levels(rig, device)[channel];
            ma += (double)later(level, written[device][channel]) *
                  rig->config->devices.at[device].figures.full_scale_ma[0] / FULL;
            written[device][channel] = level;
        }
    }
    assert_in_range(ma, 0, 699);
}

static void test_the_limit_holds_whichever_bus_writes_first_and_the_cue_arrives(void **state)
{
    uint32_t seed = 1;
    uint8_t slots[72];
    struct rig *rig = rig_open(RINGS(700));
    rig->on_write = assert_within_700_ma;
    for (unsigned step = 0; step < 5000; step++) {
        unsigned lit = next_random(&seed) % 72;
        for (size_t i = 0; i < sizeof slots; i++)
            slots[i] = (i + lit) % 72 < 40 ? 255 : (uint8_t)(next_random(&seed) % 2 * lit);
        inputs_artnet.dmx(rig->inputs, &(struct artnet_dmx){.slots = slots, .length = 72}, 1);
        lights_flush(rig->lights);
        for (unsigned writes = next_random(&seed) % 4; writes > 0; writes--) {
            rig_write(rig, next_random(&seed) % 2);
            lights_flush(rig->lights);
        }
        if (step % 10 == 0) {
            rig_settle(rig);
            assert_in_range(drawn_ma(rig, 0) + drawn_ma(rig, 1), 696, 699);
        }
    }
    rig_close(rig);
}

static void test_a_chain_at_its_limit_takes_a_cue_in_one_frame(void **state)
{
    struct rig *rig =
        rig_open("artnet: {}, supplies: [{id: 'psu', limit_ma: 10, devices: ['wall']}]," CHAIN(
            1) "fixtures: [" FIXTURE("a", "w", "{device: 'wall'}") "dmx: {artnet_universe: 0}}]");
    rig_artnet(rig, 1, 0, SLOTS(255, 255, 0, 0));
    unsigned level = rig_levels(rig, 0)[0];
    unsigned frames = rig->buses[0].frames;
    rig_artnet(rig, 1, 0, SLOTS(0, 0, 255, 255));
    assert_in_range(level, 1, FULL - 1);
    assert_int_equal(rig_levels(rig, 0)[3], level);
    assert_int_equal(rig->buses[0].frames, frames + 1);
    rig_close(rig);
}

static void test_a_full_supply_makes_room_to_try_a_short(void **state)
{
    struct rig *rig = rig_open(RINGS(500));
    rig_command(rig, 0, "brightness: 3");
    rig_command(rig, 1, "state: 'ON'");
    rig_report(rig, 0, (struct device_report){.online = true, .diagnosed = true, .shorted = 1});
    assert_int_equal(rig_levels(rig, 0)[0], 0);
    rig_wait(rig, 2000);
    assert_int_equal(rig_levels(rig, 0)[0], rig->config->devices.at[0].figures.diagnosable_level);
    assert_true(drawn_ma(rig, 0) + drawn_ma(rig, 1) <= 500);
    rig_close(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_within_the_limit_nothing_is_dimmed),
        cmocka_unit_test(test_past_it_one_factor_keeps_colours_and_balance),
        cmocka_unit_test(test_what_one_device_gives_up_the_other_gets),
        cmocka_unit_test(test_a_test_pattern_is_budgeted_too),
        cmocka_unit_test(test_a_silent_device_keeps_what_it_may_be_showing_and_the_rest_is_shared),
        cmocka_unit_test(test_a_chip_in_thermal_shutdown_keeps_its_share),
        cmocka_unit_test(test_a_device_on_no_supply_waits_for_nobody),
        cmocka_unit_test(test_what_a_chip_held_at_the_exit_counts_after_the_start),
        cmocka_unit_test(test_the_limit_holds_whichever_bus_writes_first_and_the_cue_arrives),
        cmocka_unit_test(test_a_chain_at_its_limit_takes_a_cue_in_one_frame),
        cmocka_unit_test(test_a_full_supply_makes_room_to_try_a_short),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
