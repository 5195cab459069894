#include "daemon/core/timing.h"

enum {
    RATE_WINDOW_MS = 1000,
    RATE_STALE_MS = 5000
};

static void on_timer(uv_timer_t *timer)
{
    struct alarm *alarm = timer->data;
    alarm->due_ms = NEVER;
    alarm->ring(alarm->context);
}

void alarm_init(struct alarm *alarm, uv_loop_t *loop, void (*ring)(void *context), void *context)
{
    *alarm = (struct alarm){.due_ms = NEVER, .ring = ring, .context = context};
    uv_timer_init(loop, &alarm->timer);
    alarm->timer.data = alarm;
}

/* At least a millisecond: libuv would run a timer of none again before it polls. */
void alarm_move(struct alarm *alarm, uint64_t due_ms)
{
    uint64_t now_ms = uv_now(alarm->timer.loop);
    alarm->due_ms = due_ms;
    if (due_ms == NEVER)
        uv_timer_stop(&alarm->timer);
    else
        uv_timer_start(&alarm->timer, on_timer, later(due_ms, now_ms + 1) - now_ms, 0);
}

void alarm_close(struct alarm *alarm)
{
    alarm->due_ms = 0; /* so that nothing arms it again */
    uv_close((uv_handle_t *)&alarm->timer, NULL);
}

uint64_t budget_free_at_ms(const struct budget *budget, uint64_t cost_ms, unsigned burst)
{
    uint64_t credit_ms = cost_ms * (burst - 1);
    return later(budget->spent_until_ms, credit_ms) - credit_ms;
}

bool budget_take(struct budget *budget, uint64_t now_ms, uint64_t cost_ms, unsigned burst)
{
    if (budget_free_at_ms(budget, cost_ms, burst) > now_ms)
        return false;
    budget->spent_until_ms = later(budget->spent_until_ms, now_ms) + cost_ms;
    return true;
}

void rate_add(struct rate *rate, uint64_t now_ms, double amount)
{
    if (rate->latest_ms == 0 || now_ms - rate->latest_ms > RATE_STALE_MS) {
        *rate = (struct rate){.window_start_ms = now_ms, .latest_ms = now_ms};
        return;
    }
    rate->sum += amount;
    rate->latest_ms = now_ms;
    if (now_ms - rate->window_start_ms >= RATE_WINDOW_MS) {
        rate->per_s = rate->sum * 1000 / (double)(now_ms - rate->window_start_ms);
        rate->sum = 0;
        rate->window_start_ms = now_ms;
    }
}

double rate_per_s(const struct rate *rate, uint64_t now_ms)
{
    return now_ms > rate->latest_ms + RATE_STALE_MS ? 0 : rate->per_s;
}
