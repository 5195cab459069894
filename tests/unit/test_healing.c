/* How long a chip stays dark once its power is back: the real master and drivers, in manual time.
 */
#include "rig.h"

#include "daemon/base/memory.h"
#include "daemon/output/bus_master.h"

#include <stdlib.h>

enum {
    SET_UP_MS = 20 /* the waits that the datasheets ask for */
};

static uint64_t now_ns = NS_PER_S;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names. */
__typeof__(monotonic_ns) __wrap_monotonic_ns;
__typeof__(sleep_until_ns) __wrap_sleep_until_ns;

uint64_t __wrap_monotonic_ns(void)
{
    return now_ns += 1000;
}

void __wrap_sleep_until_ns(uint64_t deadline_ns)
{
    now_ns = later(now_ns, deadline_ns);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

struct lamp {
    struct sim *sim;
    struct line_pool *lines;
    struct bus_master *master;
};

static struct lamp open_lamp(const struct device_config *device)
{
    struct lamp lamp = {.sim = sim_create(&(struct sim_options){0})};
    assert_int_equal(
        sim_fit(lamp.sim, &(struct sim_part){"0", &device->bus->spec, &device->spec}, 1), 0);
    lamp.lines = line_pool_create(sim_platform(lamp.sim));
    struct bus_setup *setup = must_alloc(1, sizeof *setup);
    setup->spec = device->bus->spec;
    setup->targets[setup->count++] = (struct target_setup){
        .spec = device->spec, .poll_ms = device->poll_ms, .resend_ms = device->figures.resend_ms};
    lamp.master = bus_master_create(sim_platform(lamp.sim), setup, lamp.lines, NULL);
    free(setup);
    bus_master_devices(lamp.master)[0]->levels[0] = FULL;
    bus_master_devices(lamp.master)[0]->pending = true;
    return lamp;
}

static void close_lamp(struct lamp *lamp)
{
    bus_master_destroy(lamp->master);
    line_pool_destroy(lamp->lines);
    sim_destroy(lamp->sim);
}

/* One channel and not the next, which no stand-alone pattern is. */
static void look(void *is_right, const struct model *model, unsigned bus_conditions)
{
    *(bool *)is_right =
        model_duty_ppm(model, 0) > MODEL_FULL_PPM / 2 && model_duty_ppm(model, 1) == 0;
}

static bool shows_its_frame(const struct lamp *lamp)
{
    bool is_right = false;
    assert_int_equal(sim_inspect(lamp->sim, "0", look, &is_right), 0);
    return is_right;
}

/* As the bus thread does, it works only when the master says that something is due. */
static void run_for(struct lamp *lamp, unsigned duration_ms)
{
    uint64_t end_ns = now_ns + duration_ms * NS_PER_MS;
    while (bus_master_next_due_ns(lamp->master) <= end_ns) {
        now_ns = later(now_ns, bus_master_next_due_ns(lamp->master));
        bus_master_show(lamp->master);
        bus_master_maintain(lamp->master);
    }
    now_ns = later(now_ns, end_ns);
}

/*
 * Cuts from a blink to seconds, which end at every point between two polls. Each begins 3 s after
 * the last was healed, so the worst case needs a period that divides that.
 */
static unsigned longest_darkness_ms(const char *bus, const char *device)
{
    struct rig *rig = rig_open("buses: [{id: 'bus', %s}], devices: [{id: 'a', bus: 'bus', %s}],"
                               "fixtures: [" FIXTURE("a", "w", "{device: 'a'}") "name: 'A'}]",
                               bus, device);
    struct lamp lamp = open_lamp(&rig->config->devices.at[0]);
    uint64_t longest_ns = 0;
    for (unsigned cut_ms = 1; cut_ms < 3000; cut_ms += 37) {
        run_for(&lamp, 3000);
        assert_true(shows_its_frame(&lamp));
        assert_int_equal(sim_stage(lamp.sim, "0", FAULT_OFFLINE, 0, true), 0);
        run_for(&lamp, cut_ms);
        assert_int_equal(sim_stage(lamp.sim, "0", FAULT_OFFLINE, 0, false), 0);
        uint64_t back_ns = now_ns;
        while (!shows_its_frame(&lamp) && now_ns - back_ns < 10 * NS_PER_S)
            run_for(&lamp, 1);
        longest_ns = later(longest_ns, now_ns - back_ns);
    }
    close_lamp(&lamp);
    rig_close(rig);
    return (unsigned)(longest_ns / NS_PER_MS);
}

#define I2C "type: 'i2c', path: '/dev/i2c-1'"
#define SPI_DDR "type: 'spi-ddr', path: '/dev/spidev0.0', latch_path: '/dev/spidev0.1'"

static void test_an_addressed_chip_is_lit_again_within_half_a_second(void **state)
{
    assert_in_range(longest_darkness_ms(I2C, "chip: 'al5887'"), 400, 500 + SET_UP_MS);
    assert_in_range(longest_darkness_ms("type: 'spi', path: '/dev/spidev0.0'", "chip: 'al5887'"),
                    400, 500 + SET_UP_MS);
    assert_in_range(longest_darkness_ms(I2C, "chip: 'al58818q'"), 400, 500 + SET_UP_MS);
    assert_in_range(longest_darkness_ms(I2C, "chip: 'aled1262zt', address: 33"), 400,
                    500 + SET_UP_MS);
}

static void test_a_chain_is_lit_again_within_a_second(void **state)
{
    assert_in_range(longest_darkness_ms(SPI_DDR, "chip: 'al58221'"), 900, 1000 + SET_UP_MS);
}

/* A chip that a poll has found silent is tried again at a pace of its own. */
static void test_rarer_polls_lengthen_the_wait_but_quicker_ones_do_not_shorten_it(void **state)
{
    assert_in_range(longest_darkness_ms(I2C, "chip: 'al5887', poll_ms: 1500"), 1400,
                    1500 + SET_UP_MS);
    assert_in_range(longest_darkness_ms(I2C, "chip: 'al5887', poll_ms: 100"), 400, 500 + SET_UP_MS);
}

static void test_a_chains_wait_is_its_resend(void **state)
{
    assert_in_range(longest_darkness_ms(SPI_DDR, "chip: 'al58221', resend_ms: 200"), 150,
                    200 + SET_UP_MS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_an_addressed_chip_is_lit_again_within_half_a_second),
        cmocka_unit_test(test_a_chain_is_lit_again_within_a_second),
        cmocka_unit_test(test_rarer_polls_lengthen_the_wait_but_quicker_ones_do_not_shorten_it),
        cmocka_unit_test(test_a_chains_wait_is_its_resend),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
