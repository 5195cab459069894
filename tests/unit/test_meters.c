/* Hours, energy and failures, and the history across a power cut, on a manual clock. */
#include "rig.h"

#include <stdlib.h>

#define HOUR_MS 3600000
#define WALL(id, more)                                                                 \
    "buses: [{id: 'fast', type: 'spi-ddr', path: '/dev/spidev0.0', latch_path: "       \
    "'/dev/spidev0.1'}],"                                                              \
    "devices: [{id: '" id "', chip: 'al58221', bus: 'fast', current_ma: 20" more "}]," \
    "fixtures: [" FIXTURE("a", "w", "{device: '" id "'}") "}]"
#define RING                                                 \
    "buses: [{id: 'i2c', type: 'i2c', path: '/dev/i2c-1'}]," \
    "devices: [{id: 'ring', chip: 'al5887', bus: 'i2c'}],"   \
    "fixtures: [" FIXTURE("a", "rgb", "{device: 'ring'}") "}]"

static struct reading reading_of(const struct rig *rig)
{
    return meters_read(health_meters(rig->health), 0);
}

static void test_twelve_leds_for_two_hours_lit_and_seven_dark(void **state)
{
    struct rig *rig = rig_open(WALL("wall", ", led_supply_v: 12, led_forward_v: 11"));
    rig_command(rig, 0, "state: 'ON'");
    rig_wait(rig, HOUR_MS);
    rig_command(rig, 0, "brightness: 51");
    rig_wait(rig, HOUR_MS);
    assert_in_range(rig->bookings, 11, 12);
    rig_command(rig, 0, "state: 'OFF'");
    rig_wait(rig, 7 * HOUR_MS);
    assert_in_range(rig->bookings, 13, 14);
    assert_near(reading_of(rig).lit_s, 7200, 1);
    assert_near(reading_of(rig).online_s, 9 * 3600, 1);
    assert_near(reading_of(rig).energy_wh, 12 * 0.020 * 12 * 1.2, 0.005);
    assert_near(meters_booked_kwh(health_meters(rig->health)), 0.0035, 0.00001);
    rig_close(rig);
}

static void test_a_strobe_counts_for_its_share(void **state)
{
    struct rig *rig = rig_open(WALL("wall", ""));
    for (unsigned second = 0; second < 2000; second++) {
        rig_command(rig, 0, "state: 'ON'");
        rig_wait(rig, 250);
        rig_command(rig, 0, "state: 'OFF'");
        rig_wait(rig, 750);
    }
    assert_near(reading_of(rig).lit_s, 500, 25);
    rig_close(rig);
}

/* The wake-ups that are left look for the console's time-out. */
static void test_a_console_is_metered_in_the_turns_of_its_frames(void **state)
{
    struct rig *rig = rig_open("artnet: {}," CHAIN(1) "fixtures: [" FIXTURE(
        "a", "w", "{device: 'wall'}") "dmx: {artnet_universe: 0}}]");
    unsigned wake_ups = 0;
    for (unsigned frame = 0; frame < 100 * 40; frame++) {
        rig_artnet(rig, 1, 0, (uint8_t[]){frame % 4 ? 0 : 255, 0}, 2);
        wake_ups += clock_next_ring_ms(rig->clock) <= clock_now_ms(rig->clock) + 25;
        rig_wait(rig, 25);
    }
    assert_in_range(wake_ups, 1, 30);
    assert_near(reading_of(rig).lit_s, 25, 3);
    rig_close(rig);
}

static void test_a_meter_follows_a_new_id_and_waits_for_a_device_that_has_left(void **state)
{
    struct rig *rig = rig_open(WALL("wall", ""));
    rig_command(rig, 0, "state: 'ON'");
    rig_wait(rig, HOUR_MS);
    rig_reload(rig, WALL("cove", ""));
    assert_near(reading_of(rig).lit_s, 3600, 1);
    rig_reload(rig, RING);
    assert_near(reading_of(rig).lit_s, 0, 0.001);
    rig_reload(rig, WALL("cove", ""));
    assert_near(reading_of(rig).lit_s, 3600, 1);
    rig_close(rig);
}

/* No look survives a power cut. */
static struct rig *cut_power(struct rig *rig)
{
    struct meter_book *book = meters_save(health_meters(rig->health));
    json_t *meters = meter_book_json(book);
    json_t *history = health_history_json(rig->health);
    rig_close(rig);
    rig = rig_open(RING);
    meters_restore(health_meters(rig->health), meters);
    health_restore_history(rig->health, history);
    json_decref(meters);
    json_decref(history);
    free(book);
    return rig;
}

static void report(struct rig *rig, uint64_t open, uint64_t checked)
{
    rig_report(rig, 0,
               (struct device_report){
                   .online = true, .diagnosed = true, .open = open, .checked = checked});
}

static void expect_history(struct rig *rig, size_t entries, size_t cleared)
{
    json_t *history = health_history_json(rig->health);
    assert_int_equal(json_array_size(history), entries);
    for (size_t i = 0; i < entries; i++)
        cleared -= json_object_get(json_array_get(history, i), "cleared") != NULL;
    assert_int_equal(cleared, 0);
    assert_int_equal(reading_of(rig).failures, entries);
    json_decref(history);
}

static void test_a_fault_that_outlasts_a_power_cut_is_one_failure(void **state)
{
    struct rig *rig = rig_open(RING);
    report(rig, 0x11, 0xff);
    rig = cut_power(rig);
    report(rig, 0, 0);
    expect_history(rig, 2, 0);
    assert_int_equal(health_fault_count(rig->health, 0), 0);
    rig = cut_power(rig);
    report(rig, 0x01, 0xff);
    expect_history(rig, 2, 1);
    assert_int_equal(health_fault_count(rig->health, 0), 1);
    report(rig, 0x11, 0xff);
    expect_history(rig, 3, 1);
    rig_close(rig);
}

static struct rig *restart(struct rig *rig)
{
    json_t *history = health_history_json(rig->health);
    rig = rig_restart(rig, 100, RING);
    health_restore_history(rig->health, history);
    json_decref(history);
    return rig;
}

static void test_a_chip_that_drops_out_again_just_after_a_restart_is_the_same_failure(void **state)
{
    for (unsigned is_back_before = 0; is_back_before < 2; is_back_before++) {
        struct rig *rig = rig_open(RING);
        rig_report(rig, 0, (struct device_report){.online = false});
        if (is_back_before)
            report(rig, 0, 0);
        rig_wait(rig, 5000);
        rig = restart(rig);
        uint64_t failures = reading_of(rig).failures;
        report(rig, 0, 0);
        assert_int_equal(health_fault_count(rig->health, 0), 0);
        rig_report(rig, 0, (struct device_report){.online = false});
        json_t *history = health_history_json(rig->health);
        assert_int_equal(json_array_size(history), 1);
        assert_int_equal(json_integer_value(json_object_get(json_array_get(history, 0), "count")),
                         2);
        assert_int_equal(reading_of(rig).failures, failures);
        json_decref(history);
        rig_close(rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_twelve_leds_for_two_hours_lit_and_seven_dark),
        cmocka_unit_test(test_a_strobe_counts_for_its_share),
        cmocka_unit_test(test_a_console_is_metered_in_the_turns_of_its_frames),
        cmocka_unit_test(test_a_meter_follows_a_new_id_and_waits_for_a_device_that_has_left),
        cmocka_unit_test(test_a_fault_that_outlasts_a_power_cut_is_one_failure),
        cmocka_unit_test(test_a_chip_that_drops_out_again_just_after_a_restart_is_the_same_failure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
