#include "daemon/base/turns.h"

#include "daemon/base/clock.h"
#include "daemon/base/memory.h"

#include <stdlib.h>

enum {
    CPU,
    WALL,
    CLOCKS,
    SECONDS_KEPT = 300,
    /* Reading the CPU clock adds a twentieth to a frame's cost, so short turns share a reading. */
    TURNS_PER_READING = 4
};

#define LONG_TURN_NS NS_PER_MS

struct turns {
    uv_loop_t *loop;
    uv_check_t after_sleep;
    uint64_t woke_ms;
    uint64_t marked_ns;
    struct batch {
        uint64_t began_cpu_ns;
        uint64_t longest_ns; /* in wall time */
        unsigned count;
    } batch; /* the turns since the CPU clock was read */
    struct slot {
        uint64_t second;
        uint64_t longest_ns[CLOCKS];
    } seconds[SECONDS_KEPT];
};

/* The loop's time is still that of its waking. libuv's own idle metric would cost a poll each turn.
 */
static void on_after_sleep(uv_check_t *check)
{
    struct turns *turns = check->data;
    turns->woke_ms = uv_now(turns->loop);
}

struct turns *turns_create(uv_loop_t *loop)
{
    struct turns *turns = must_alloc(1, sizeof *turns);
    turns->loop = loop;
    uv_check_init(loop, &turns->after_sleep);
    turns->after_sleep.data = turns;
    uv_check_start(&turns->after_sleep, on_after_sleep);
    return turns;
}

void turns_close(struct turns *turns)
{
    uv_close((uv_handle_t *)&turns->after_sleep, NULL);
}

void turns_destroy(struct turns *turns)
{
    free(turns);
}

static void note(struct turns *turns, unsigned clock, uint64_t turn_ns)
{
    uint64_t second = uv_now(turns->loop) / 1000;
    struct slot *slot = &turns->seconds[second % SECONDS_KEPT];
    if (slot->second != second)
        *slot = (struct slot){.second = second};
    slot->longest_ns[clock] = later(slot->longest_ns[clock], turn_ns);
}

/* No turn can have used more than the whole batch did, nor more than its own wall time. */
static void end_batch(struct turns *turns)
{
    uint64_t cpu_ns = thread_cpu_ns();
    note(turns, CPU, earlier(turns->batch.longest_ns, cpu_ns - turns->batch.began_cpu_ns));
    turns->batch = (struct batch){.began_cpu_ns = cpu_ns};
}

void turns_mark(struct turns *turns)
{
    uint64_t now_ns = uv_hrtime();
    bool is_first = turns->marked_ns == 0;
    uint64_t began_ns = later(turns->marked_ns, turns->woke_ms * NS_PER_MS);
    uint64_t wall_ns = is_first ? 0 : now_ns - earlier(began_ns, now_ns);
    turns->marked_ns = now_ns;
    note(turns, WALL, wall_ns);
    turns->batch.longest_ns = later(turns->batch.longest_ns, wall_ns);
    if (is_first || wall_ns >= LONG_TURN_NS || ++turns->batch.count == TURNS_PER_READING)
        end_batch(turns);
}

static json_t *window_json(const struct turns *turns, unsigned clock, const char *name,
                           unsigned seconds)
{
    uint64_t longest_ns = 0;
    for (size_t i = 0; i < SECONDS_KEPT; i++) {
        if (turns->seconds[i].second + seconds > uv_now(turns->loop) / 1000)
            longest_ns = later(longest_ns, turns->seconds[i].longest_ns[clock]);
    }
    uint64_t longest_us = longest_ns / 1000;
    return json_pack("{ss ss sf}", "clock", clock == CPU ? "cpu" : "wall", "window", name,
                     "longest_s", (double)longest_us / 1e6);
}

json_t *turns_json(const struct turns *turns)
{
    json_t *array = json_array();
    for (unsigned clock = 0; clock < CLOCKS; clock++) {
        json_array_append_new(array, window_json(turns, clock, "10s", 10));
        json_array_append_new(array, window_json(turns, clock, "5m", SECONDS_KEPT));
    }
    return array;
}
