/*
 * The time that a part is given, and its alarms. They are monotonic: the wall clock only
 * labels faults, and moves the schedule. A test moves a manual clock, and so runs an hour in no
 * time.
 */
#pragma once

#include "daemon/base/chore.h"

#include <stdbool.h>
#include <stdint.h>
#include <uv.h>

#define NS_PER_MS UINT64_C(1000000)
#define NEVER UINT64_MAX
/* A little more than the pause between the frames of a slow console. */
#define ALARM_LEEWAY_MS 35

static inline uint64_t earlier(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t later(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline uint64_t ms_of(double seconds)
{
    return (uint64_t)(seconds * 1000 + 0.5);
}

/* What the calling thread has used. Unlike the other clocks, it costs a system call. */
uint64_t thread_cpu_ns(void);

struct clock;

/* Tells the loop's time, and rings its alarms from the loop. */
struct clock *clock_create_on_loop(uv_loop_t *loop);
/* Stands still until clock_advance(). */
struct clock *clock_create_manual(uint64_t now_ms);
/* No alarm rings after this. Then let the loop run dry, and destroy it. */
void clock_close(struct clock *clock);
void clock_destroy(struct clock *clock);

uint64_t clock_now_ms(const struct clock *clock);
/* Since 1970, in UTC. It may jump. */
int64_t clock_wall_ms(const struct clock *clock);
/* Makes that of a manual clock jump. */
void clock_set_wall(struct clock *clock, int64_t wall_ms);
/* What shares out the time between alarms. */
struct chores *clock_chores(struct clock *clock);
/* NEVER if no alarm is set. */
uint64_t clock_next_ring_ms(const struct clock *clock);
/* Rings the lenient alarms that are nearly due. Call it in each turn, once the light has gone out.
 */
void clock_ring_early(struct clock *clock);
/* Sets the loop's timer for the next alarm. Call it last before the loop sleeps. */
void clock_wind(struct clock *clock);
/* Moves a manual clock on, ringing each alarm at its time. Chores take no time. */
void clock_advance(struct clock *clock, uint64_t duration_ms);

/* A one-shot timer. Its owner embeds it, and lasts until the clock is closed. */
struct alarm {
    struct clock *clock;
    size_t index;
    uint64_t due_ms;
    void (*ring)(void *context);
    void *context;
    struct alarm *next_lenient;
};

void alarm_init(struct alarm *alarm, struct clock *clock, void (*ring)(void *context),
                void *context);
/* From now on it may ring up to ALARM_LEEWAY_MS early, where that spares the loop a wake-up. */
void alarm_make_lenient(struct alarm *alarm);
/* NEVER stops it. */
void alarm_move(struct alarm *alarm, uint64_t due_ms);

/* Cheap to ask again and again: it only ever moves the alarm earlier. */
static inline void alarm_by(struct alarm *alarm, uint64_t due_ms)
{
    if (due_ms < alarm->due_ms)
        alarm_move(alarm, due_ms);
}
