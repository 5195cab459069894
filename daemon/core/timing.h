/* Small tools for time. All of it is monotonic: the wall clock only labels faults. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <uv.h>

#define NS_PER_MS UINT64_C(1000000)
#define NEVER UINT64_MAX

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

/* A one-shot timer that is cheap to ask again and again: it only ever moves earlier. */
struct alarm {
    uv_timer_t timer;
    uint64_t due_ms;
    void (*ring)(void *context);
    void *context;
};

void alarm_init(struct alarm *alarm, uv_loop_t *loop, void (*ring)(void *context), void *context);
void alarm_move(struct alarm *alarm, uint64_t due_ms);
/* The alarm's memory must last until the loop has run dry. */
void alarm_close(struct alarm *alarm);

static inline void alarm_by(struct alarm *alarm, uint64_t due_ms)
{
    if (due_ms < alarm->due_ms)
        alarm_move(alarm, due_ms);
}

/* A token bucket: `burst` at once, then one for each `cost_ms`. */
struct budget {
    uint64_t spent_until_ms;
};

uint64_t budget_free_at_ms(const struct budget *budget, uint64_t cost_ms, unsigned burst);
bool budget_take(struct budget *budget, uint64_t now_ms, uint64_t cost_ms, unsigned burst);

/* An amount for each second, over the last second or so. */
struct rate {
    uint64_t window_start_ms;
    uint64_t latest_ms;
    double sum;
    double per_s;
};

void rate_add(struct rate *rate, uint64_t now_ms, double amount);
double rate_per_s(const struct rate *rate, uint64_t now_ms);
