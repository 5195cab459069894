/*
 * Looks after the devices of one bus: sets them up, shows their frames, polls them and heals them.
 * It runs on the bus's thread and knows nothing of threads; worker.c brings the frames and takes
 * the reports.
 */
#pragma once

#include "backends/chips/device.h"

struct device_report {
    bool online;
    struct bus_error error;      /* why not */
    struct bus_error line_error; /* why the fault line is not watched; empty if it is */
    bool mistimed;

    bool diagnosed; /* whether the rest tells anything */
    unsigned faults;
    uint64_t open;
    uint64_t shorted;
    uint64_t checked; /* channels lit long enough for a fault to show */
};

struct charge_setup {
    struct device_spec spec;
    unsigned poll_ms;
    unsigned resend_ms;
    unsigned on_exit;
};

/* A device in the keeper's care. */
struct charge {
    struct device *device;
    struct charge_setup setup;
    struct device_report report;
    bool has_report;

    unsigned failures; /* in a row */
    bool was_started;
    bool was_reset;
    bool line_is_calling;
    uint64_t start_due_ns;
    uint64_t poll_due_ns;
    uint64_t polled_ns;
    uint64_t show_due_ns;
    uint64_t lit;
    uint64_t lit_since_ns[CHANNEL_MASK_BITS];
};

struct keeper {
    struct platform *platform;
    struct link link;
    uint64_t open_due_ns;
    struct charge *charges;
    struct device **devices;
    size_t count;
};

/* Touches no hardware. */
void keeper_init(struct keeper *keeper, struct platform *platform, const struct bus_spec *bus,
                 const struct charge_setup *setups, size_t count, struct line_pool *lines,
                 int wake_fd);
void keeper_release(struct keeper *keeper);

/* Takes over from the keeper of the same wires. Devices that have not changed are not touched. */
void keeper_inherit(struct keeper *keeper, struct keeper *previous);

/* Shows what is pending. Returns whether anything was. */
bool keeper_show(struct keeper *keeper);
/* Does what else is due, little enough that the next frame does not wait long. */
void keeper_tend(struct keeper *keeper);
uint64_t keeper_next_due_ns(struct keeper *keeper);

/* Polls the device as soon as the frame that it has now can be judged. */
void keeper_poll_soon(struct charge *charge);
/* Leaves each chip as its on_exit says. */
void keeper_leave(struct keeper *keeper);
