#include "daemon/base/clock.h"

#include "daemon/base/date.h"
#include "daemon/base/memory.h"

#include <stdlib.h>
#include <time.h>

struct clock {
    uv_loop_t *loop; /* NULL in a manual one */
    uv_timer_t timer;
    uint64_t timer_ms;
    uint64_t manual_ms;
    int64_t manual_epoch_ms; /* the wall clock at 0 */
    /* The times lie together, since a frame may have to find the next. */
    struct entry {
        uint64_t ring_ms;
        struct alarm *alarm;
    } * entries;
    size_t count;
    struct alarm *lenient;
    struct chores *chores;
    bool needs_winding;
    bool is_closed;
};

uint64_t thread_cpu_ns(void)
{
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (uint64_t)time.tv_sec * 1000 * NS_PER_MS + (uint64_t)time.tv_nsec;
}

static struct clock *create(uv_loop_t *loop, uint64_t manual_ms)
{
    struct clock *clock = must_alloc(1, sizeof *clock);
    *clock = (struct clock){
        .loop = loop, .timer_ms = NEVER, .manual_ms = manual_ms, .chores = chores_create(loop)};
    return clock;
}

struct clock *clock_create_manual(uint64_t now_ms)
{
    return create(NULL, now_ms);
}

struct clock *clock_create_on_loop(uv_loop_t *loop)
{
    struct clock *clock = create(loop, 0);
    uv_timer_init(loop, &clock->timer);
    clock->timer.data = clock;
    return clock;
}

void clock_close(struct clock *clock)
{
    clock->is_closed = true;
    chores_close(clock->chores);
    if (clock->loop)
        uv_close((uv_handle_t *)&clock->timer, NULL);
}

void clock_destroy(struct clock *clock)
{
    chores_destroy(clock->chores);
    free(clock->entries);
    free(clock);
}

struct chores *clock_chores(struct clock *clock)
{
    return clock->chores;
}

uint64_t clock_now_ms(const struct clock *clock)
{
    return clock->loop ? uv_now(clock->loop) : clock->manual_ms;
}

int64_t clock_wall_ms(const struct clock *clock)
{
    return clock->loop ? wall_ns() / (int64_t)NS_PER_MS
                       : clock->manual_epoch_ms + (int64_t)clock->manual_ms;
}

void clock_set_wall(struct clock *clock, int64_t wall_ms)
{
    clock->manual_epoch_ms = wall_ms - (int64_t)clock->manual_ms;
}

uint64_t clock_next_ring_ms(const struct clock *clock)
{
    uint64_t next_ms = NEVER;
    for (size_t i = 0; i < clock->count; i++)
        next_ms = earlier(next_ms, clock->entries[i].ring_ms);
    return next_ms;
}

static void ring_due(struct clock *clock)
{
    for (size_t i = clock->count; i-- > 0 && !clock->is_closed;) {
        struct alarm *alarm = clock->entries[i].alarm;
        if (clock->entries[i].ring_ms <= clock_now_ms(clock)) {
            alarm->due_ms = clock->entries[i].ring_ms = NEVER;
            alarm->ring(alarm->context);
        }
    }
}

void clock_ring_early(struct clock *clock)
{
    uint64_t horizon_ms = clock_now_ms(clock) + ALARM_LEEWAY_MS;
    for (struct alarm *alarm = clock->lenient; alarm && !clock->is_closed;
         alarm = alarm->next_lenient) {
        if (alarm->due_ms <= horizon_ms) {
            alarm_move(alarm, NEVER);
            alarm->ring(alarm->context);
        }
    }
}

static void on_timer(uv_timer_t *timer)
{
    struct clock *clock = timer->data;
    clock->timer_ms = NEVER;
    clock->needs_winding = true;
    ring_due(clock);
}

/* Once a turn, since an alarm is often set and stopped again within one. */
void clock_wind(struct clock *clock)
{
    if (!clock->needs_winding || !clock->loop || clock->is_closed)
        return;
    clock->needs_winding = false;
    uint64_t next_ms = clock_next_ring_ms(clock);
    uint64_t now_ms = clock_now_ms(clock);
    if (next_ms == NEVER)
        uv_timer_stop(&clock->timer);
    else if (next_ms != clock->timer_ms)
        uv_timer_start(&clock->timer, on_timer, later(next_ms, now_ms) - now_ms, 0);
    clock->timer_ms = next_ms;
}

static void finish_chores(struct clock *clock)
{
    while (chores_step(clock->chores))
        continue;
}

void clock_advance(struct clock *clock, uint64_t duration_ms)
{
    uint64_t end_ms = clock->manual_ms + duration_ms;
    finish_chores(clock);
    while (!clock->is_closed && clock_next_ring_ms(clock) <= end_ms) {
        clock->manual_ms = clock_next_ring_ms(clock);
        ring_due(clock);
        finish_chores(clock);
    }
    clock->manual_ms = end_ms;
}

void alarm_init(struct alarm *alarm, struct clock *clock, void (*ring)(void *context),
                void *context)
{
    *alarm = (struct alarm){clock, clock->count++, NEVER, ring, context, NULL};
    clock->entries = must_resize(clock->entries, clock->count, sizeof *clock->entries);
    clock->entries[alarm->index] = (struct entry){NEVER, alarm};
}

void alarm_make_lenient(struct alarm *alarm)
{
    alarm->next_lenient = alarm->clock->lenient;
    alarm->clock->lenient = alarm;
}

/* At least a millisecond ahead: libuv would run a timer of none again before it polls. */
void alarm_move(struct alarm *alarm, uint64_t due_ms)
{
    struct clock *clock = alarm->clock;
    alarm->due_ms = due_ms;
    clock->entries[alarm->index].ring_ms = later(due_ms, clock_now_ms(clock) + 1);
    clock->needs_winding = true;
}
