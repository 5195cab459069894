/* The last step before the mailbox: test patterns, blanked channels, heat, and the power budget. */
#include "daemon/core/events.h"
#include "daemon/output/outputs.h"

#include <math.h>
#include <string.h>

enum {
    SCALE_ONE = 1 << 16
};

static void list_dirty(struct outputs *outputs, struct output *output)
{
    if (!output->is_listed) {
        output->is_listed = true;
        output->next_dirty = outputs->dirty;
        outputs->dirty = output;
    }
}

void output_touch(struct outputs *outputs, struct output *output, unsigned first, unsigned end)
{
    range_include(&output->dirty, first, end);
    list_dirty(outputs, output);
}

void output_changed(struct outputs *outputs, struct output *output)
{
    output_touch(outputs, output, 0, output->channels);
}

void output_poll_soon(struct outputs *outputs, struct output *output)
{
    output->wants_poll = true;
    list_dirty(outputs, output);
}

static double current_ma(const struct output *output, const uint16_t *levels)
{
    uint64_t sums[CHIP_GROUPS] = {0};
    for (unsigned channel = 0; channel < output->channels; channel += CHIP_GROUPS) {
        for (unsigned group = 0; group < CHIP_GROUPS; group++)
            sums[group] += levels[channel + group];
    }
    double ma = 0;
    for (unsigned group = 0; group < CHIP_GROUPS; group++)
        ma += (double)sums[group] * output->config->figures.full_scale_ma[group] / LEVEL_MAX;
    return ma;
}

double output_current_ma(const struct output *output)
{
    return current_ma(output, output->shown);
}

static const uint16_t *source_of(const struct output *output)
{
    return output->override ? output->override : output->wanted;
}

/* One factor for all of a supply's devices keeps their colours, and the balance between them. */
static void share_supply(struct outputs *outputs, const struct supply_config *supply)
{
    double demand_ma = 0;
    for (size_t i = 0; i < supply->device_ids.count; i++)
        demand_ma += outputs->at[supply->members[i]].demand_ma;
    double scale = demand_ma > supply->limit_ma ? supply->limit_ma / demand_ma : 1;
    for (size_t i = 0; i < supply->device_ids.count; i++) {
        struct output *member = &outputs->at[supply->members[i]];
        if (member->supply_scale != scale) {
            member->supply_scale = scale;
            output_changed(outputs, member);
        }
    }
}

static void apply_budgets(struct outputs *outputs)
{
    const struct config *config = outputs->gateway->config;
    bool is_touched[CONFIG_DEVICES_MAX];
    memset(is_touched, 0, config->supplies.count);
    for (struct output *output = outputs->dirty; output; output = output->next_dirty) {
        if (output->config->supply) {
            double margin = 1 + output->config->spec.chip->rounding_margin;
            output->demand_ma = current_ma(output, source_of(output)) * output->derating * margin;
            is_touched[output->config->supply - config->supplies.at] = true;
        }
    }
    for (size_t i = 0; i < config->supplies.count; i++) {
        if (is_touched[i])
            share_supply(outputs, &config->supplies.at[i]);
    }
}

/* A test pattern lights even a blanked channel: that is how it finds out about it. */
static uint16_t shaped_level(const struct output *output, unsigned channel, uint32_t scale)
{
    uint16_t level = (uint16_t)(source_of(output)[channel] * scale / SCALE_ONE);
    uint64_t bit = channel < CHANNEL_MASK_BITS && !output->override ? CHANNEL_BIT(channel) : 0;
    uint16_t floor = output->config->spec.chip->diagnosable_level;
    if (output->boosted & bit)
        return level > floor ? level : floor;
    return output->blanked & bit ? 0 : level;
}

/* Returns whether anything that is shown has changed. */
static bool shape(struct output *output, struct range range)
{
    uint32_t scale = (uint32_t)(output->derating * output->supply_scale * SCALE_ONE);
    bool changed = output->is_new;
    output->is_new = false;
    if (scale == SCALE_ONE && !output->blanked && !output->boosted) {
        size_t size = (range.end - range.first) * sizeof *output->shown;
        changed |= memcmp(output->shown + range.first, source_of(output) + range.first, size) != 0;
        memcpy(output->shown + range.first, source_of(output) + range.first, size);
        return changed;
    }
    for (unsigned channel = range.first; channel < range.end; channel++) {
        uint16_t level = shaped_level(output, channel, scale);
        changed |= level != output->shown[channel];
        output->shown[channel] = level;
    }
    return changed;
}

static bool has_mail(const struct output *output)
{
    return !range_is_empty(output->dirty) || output->wants_poll;
}

/* Posts what is listed for the bus from this output on, as one frame. */
static void post(struct output *first)
{
    struct worker *worker = first->bus->worker;
    worker_begin(worker);
    for (struct output *output = first; output; output = output->next_dirty) {
        if (output->bus != first->bus)
            continue;
        if (!range_is_empty(output->dirty))
            worker_put(worker, output->slot, output->shown, output->dirty.first, output->dirty.end);
        if (output->wants_poll)
            worker_put_poll(worker, output->slot);
        output->dirty = (struct range){0};
        output->wants_poll = false;
    }
    worker_commit(worker);
}

/* Two passes, so that no bus is woken before the frames of all are ready. */
void outputs_flush(struct outputs *outputs)
{
    if (!outputs->dirty)
        return;
    apply_budgets(outputs);
    bool changed = false;
    for (struct output *output = outputs->dirty; output; output = output->next_dirty) {
        if (range_is_empty(output->dirty) || !shape(output, output->dirty))
            output->dirty = (struct range){0};
        changed |= !range_is_empty(output->dirty);
    }
    for (struct output *output = outputs->dirty; output; output = output->next_dirty) {
        if (has_mail(output))
            post(output);
        output->is_listed = false;
    }
    outputs->dirty = NULL;
    if (changed) {
        outputs->version++;
        event_light_changed(outputs->gateway);
    }
}
