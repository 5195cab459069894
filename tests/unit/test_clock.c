/* Alarms on a real loop. */
#include "support.h"

#include "daemon/base/clock.h"

enum {
    HOUR_MS = 3600000
};

struct bench {
    uv_loop_t loop;
    struct clock *clock;
    struct alarm alarms[2];
    unsigned rings[2];
};

static void count_ring(void *context)
{
    ++*(unsigned *)context;
}

static void open_bench(struct bench *bench)
{
    *bench = (struct bench){0};
    uv_loop_init(&bench->loop);
    bench->clock = clock_create_on_loop(&bench->loop);
    for (size_t i = 0; i < 2; i++)
        alarm_init(&bench->alarms[i], bench->clock, count_ring, &bench->rings[i]);
}

static void close_bench(struct bench *bench)
{
    clock_close(bench->clock);
    uv_run(&bench->loop, UV_RUN_DEFAULT);
    assert_int_equal(uv_loop_close(&bench->loop), 0);
    clock_destroy(bench->clock);
}

static void read_timer(uv_handle_t *handle, void *due_in_ms)
{
    if (handle->type == UV_TIMER)
        *(uint64_t *)due_in_ms = uv_timer_get_due_in((uv_timer_t *)handle);
}

static uint64_t sleep_ms(struct bench *bench)
{
    uint64_t due_in_ms = NEVER;
    clock_wind(bench->clock);
    uv_walk(&bench->loop, read_timer, &due_in_ms);
    return due_in_ms;
}

static void test_the_loop_sleeps_until_the_next_alarm_that_still_stands(void **state)
{
    struct bench bench;
    open_bench(&bench);
    uint64_t now_ms = clock_now_ms(bench.clock);
    alarm_by(&bench.alarms[0], now_ms + HOUR_MS);
    alarm_by(&bench.alarms[1], now_ms + 3);
    alarm_move(&bench.alarms[1], NEVER);
    assert_int_equal(sleep_ms(&bench), HOUR_MS);

    alarm_by(&bench.alarms[1], now_ms + 3);
    assert_int_equal(sleep_ms(&bench), 3);
    while (bench.rings[1] == 0)
        uv_run(&bench.loop, UV_RUN_ONCE);
    assert_int_equal(sleep_ms(&bench), now_ms + HOUR_MS - clock_now_ms(bench.clock));
    assert_int_equal(bench.rings[0], 0);
    close_bench(&bench);
}

static void test_only_a_lenient_alarm_rings_early_and_then_not_again(void **state)
{
    struct bench bench;
    open_bench(&bench);
    uint64_t now_ms = clock_now_ms(bench.clock);
    alarm_make_lenient(&bench.alarms[1]);
    alarm_by(&bench.alarms[0], now_ms + ALARM_LEEWAY_MS);
    alarm_by(&bench.alarms[1], now_ms + ALARM_LEEWAY_MS + 1);
    clock_ring_early(bench.clock);
    assert_int_equal(bench.rings[1], 0);

    alarm_by(&bench.alarms[1], now_ms + ALARM_LEEWAY_MS - 1);
    clock_ring_early(bench.clock);
    clock_ring_early(bench.clock);
    assert_int_equal(bench.rings[0], 0);
    assert_int_equal(bench.rings[1], 1);
    assert_int_equal(sleep_ms(&bench), ALARM_LEEWAY_MS);
    close_bench(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_loop_sleeps_until_the_next_alarm_that_still_stands),
        cmocka_unit_test(test_only_a_lenient_alarm_rings_early_and_then_not_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
