/* A real loop, whose timer sleeps, spins or does nothing. */
#include "support.h"

#include "daemon/base/clock.h"
#include "daemon/base/json.h"
#include "daemon/base/turns.h"

#include <string.h>
#include <time.h>

enum {
    STALL_MS = 50,
    IDLE_MS = 1000,
    SHORT_TURNS = 1000,
    SHORT_TURN_US = 100
};

struct longest {
    double cpu_ms;
    double wall_ms;
};

static unsigned cpu_readings;
static unsigned short_turns_left;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names. */
__typeof__(thread_cpu_ns) __real_thread_cpu_ns, __wrap_thread_cpu_ns;

uint64_t __wrap_thread_cpu_ns(void)
{
    cpu_readings++;
    return __real_thread_cpu_ns();
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static void on_before_sleep(uv_prepare_t *prepare)
{
    turns_mark(prepare->data);
}

static double longest_ms(const json_t *windows, const char *clock)
{
    for (size_t i = 0; i < json_array_size(windows); i++) {
        const json_t *window = json_array_get(windows, i);
        if (strcmp(json_text(window, "clock"), clock) == 0)
            return json_figure(window, "longest_s") * 1000;
    }
    return -1;
}

static struct longest time_turns(uv_timer_cb work, uint64_t after_ms)
{
    uv_loop_t loop;
    uv_timer_t timer;
    uv_loop_init(&loop);
    struct turns *turns = turns_create(&loop);
    uv_prepare_t before_sleep = {.data = turns};
    uv_prepare_init(&loop, &before_sleep);
    uv_prepare_start(&before_sleep, on_before_sleep);
    uv_run(&loop, UV_RUN_NOWAIT);
    uv_timer_init(&loop, &timer);
    uv_timer_start(&timer, work, after_ms, 0);
    while (uv_is_active((uv_handle_t *)&timer))
        uv_run(&loop, UV_RUN_ONCE);
    uv_run(&loop, UV_RUN_NOWAIT);

    json_t *windows = turns_json(turns);
    struct longest longest = {longest_ms(windows, "cpu"), longest_ms(windows, "wall")};
    json_decref(windows);
    turns_close(turns);
    uv_close((uv_handle_t *)&timer, NULL);
    uv_close((uv_handle_t *)&before_sleep, NULL);
    uv_run(&loop, UV_RUN_DEFAULT);
    assert_int_equal(uv_loop_close(&loop), 0);
    turns_destroy(turns);
    return longest;
}

static void block(uv_timer_t *timer)
{
    uv_sleep(STALL_MS);
    uv_stop(timer->loop);
}

static void compute(long duration_us)
{
    for (clock_t end = clock() + duration_us * (CLOCKS_PER_SEC / 1000000); clock() < end;)
        continue;
}

static void spin(uv_timer_t *timer)
{
    compute(STALL_MS * 1000L);
    uv_stop(timer->loop);
}

static void rest(uv_timer_t *timer)
{
    uv_stop(timer->loop);
}

static void work_briefly_then_block(uv_timer_t *timer)
{
    if (short_turns_left-- == 0) {
        block(timer);
        return;
    }
    compute(SHORT_TURN_US);
    uv_timer_start(timer, work_briefly_then_block, 1, 0);
}

static void test_a_turn_that_blocks_shows_in_wall_time_alone(void **state)
{
    struct longest longest = time_turns(block, 1);
    assert_true(longest.wall_ms >= STALL_MS);
    assert_true(longest.cpu_ms >= 0 && longest.cpu_ms < longest.wall_ms);
}

static void test_a_turn_that_computes_shows_in_both(void **state)
{
    struct longest longest = time_turns(spin, 1);
    assert_true(longest.cpu_ms >= STALL_MS - 1 && longest.wall_ms >= longest.cpu_ms);
}

static void test_the_sleep_between_turns_is_no_stall(void **state)
{
    struct longest longest = time_turns(rest, IDLE_MS);
    assert_true(longest.wall_ms >= 0 && longest.wall_ms < IDLE_MS - STALL_MS);
}

static void test_short_turns_neither_add_up_nor_each_cost_a_system_call(void **state)
{
    cpu_readings = 0;
    short_turns_left = SHORT_TURNS;
    struct longest longest = time_turns(work_briefly_then_block, 1);
    assert_true(longest.wall_ms >= STALL_MS);
    assert_true(longest.cpu_ms >= SHORT_TURN_US / 1000.0 && longest.cpu_ms < STALL_MS);
    assert_in_range(cpu_readings, 1, SHORT_TURNS * 3 / 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_turn_that_blocks_shows_in_wall_time_alone),
        cmocka_unit_test(test_a_turn_that_computes_shows_in_both),
        cmocka_unit_test(test_the_sleep_between_turns_is_no_stall),
        cmocka_unit_test(test_short_turns_neither_add_up_nor_each_cost_a_system_call),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
