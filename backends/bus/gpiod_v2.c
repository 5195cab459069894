/* GPIO lines through libgpiod 2. */
#include "backends/bus/linux.h"

#include <errno.h>
#include <gpiod.h>
#include <stdlib.h>
#include <string.h>

enum {
    EVENT_BATCH = 16
};

struct outputs {
    struct gpio_outputs port;
    struct gpiod_line_request *request;
    size_t count;
};

struct input {
    struct gpio_input port;
    struct gpiod_line_request *request;
    struct gpiod_edge_event_buffer *events;
    unsigned line;
};

bool gpio_chip_has_label(const char *path, const char *label)
{
    struct gpiod_chip *chip = gpiod_chip_open(path);
    struct gpiod_chip_info *info = chip ? gpiod_chip_get_info(chip) : NULL;
    bool matches = info && strcmp(gpiod_chip_info_get_label(info), label) == 0;
    gpiod_chip_info_free(info);
    gpiod_chip_close(chip);
    return matches;
}

static void unpack(uint64_t levels, enum gpiod_line_value *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        values[i] = levels >> i & 1 ? GPIOD_LINE_VALUE_ACTIVE : GPIOD_LINE_VALUE_INACTIVE;
}

/* Takes over the settings. NULL with errno on failure. */
static struct gpiod_line_request *request_lines(const char *path, const struct gpio_request *lines,
                                                struct gpiod_line_settings *settings)
{
    enum gpiod_line_value values[GPIO_OUTPUTS_MAX];
    unpack(lines->initial_levels, values, lines->count);

    struct gpiod_line_request *request = NULL;
    struct gpiod_line_config *config = gpiod_line_config_new();
    struct gpiod_request_config *consumer = gpiod_request_config_new();
    struct gpiod_chip *chip = gpiod_chip_open(path);
    if (chip && config && consumer &&
        gpiod_line_config_add_line_settings(config, lines->lines, lines->count, settings) == 0 &&
        gpiod_line_config_set_output_values(config, values, lines->count) == 0) {
        gpiod_request_config_set_consumer(consumer, GPIO_CONSUMER);
        request = gpiod_chip_request_lines(chip, consumer, config);
    }
    int code = errno;
    gpiod_chip_close(chip);
    gpiod_request_config_free(consumer);
    gpiod_line_config_free(config);
    gpiod_line_settings_free(settings);
    errno = code;
    return request;
}

static int outputs_set(struct gpio_outputs *port, uint64_t levels)
{
    struct outputs *outputs = (struct outputs *)port;
    enum gpiod_line_value values[GPIO_OUTPUTS_MAX];
    unpack(levels, values, outputs->count);
    return gpiod_line_request_set_values(outputs->request, values) < 0 ? -errno : 0;
}

static void outputs_close(struct gpio_outputs *port)
{
    gpiod_line_request_release(((struct outputs *)port)->request);
    free(port);
}

int gpio_request_outputs(const char *path, const struct gpio_request *request,
                         struct gpio_outputs **port)
{
    struct outputs *outputs = calloc(1, sizeof *outputs);
    struct gpiod_line_settings *settings = outputs ? gpiod_line_settings_new() : NULL;
    if (settings) {
        gpiod_line_settings_set_direction(settings, GPIOD_LINE_DIRECTION_OUTPUT);
        outputs->request = request_lines(path, request, settings);
    }
    if (!settings || !outputs->request) {
        int result = -errno;
        free(outputs);
        return result;
    }
    outputs->port = (struct gpio_outputs){.set = outputs_set, .close = outputs_close};
    outputs->count = request->count;
    *port = &outputs->port;
    return 0;
}

static int input_drain(struct gpio_input *port)
{
    struct input *input = (struct input *)port;
    int count = gpiod_line_request_read_edge_events(input->request, input->events, EVENT_BATCH);
    return count < 0 ? -errno : 0;
}

static int input_level(struct gpio_input *port)
{
    struct input *input = (struct input *)port;
    enum gpiod_line_value value = gpiod_line_request_get_value(input->request, input->line);
    return value == GPIOD_LINE_VALUE_ERROR ? -errno : value == GPIOD_LINE_VALUE_ACTIVE;
}

static void input_close(struct gpio_input *port)
{
    struct input *input = (struct input *)port;
    gpiod_edge_event_buffer_free(input->events);
    gpiod_line_request_release(input->request);
    free(input);
}

int gpio_request_input(const char *path, unsigned line, bool idle_high, struct gpio_input **port)
{
    struct input *input = calloc(1, sizeof *input);
    if (!input)
        return -ENOMEM;
    input->events = gpiod_edge_event_buffer_new(EVENT_BATCH);
    struct gpiod_line_settings *settings = input->events ? gpiod_line_settings_new() : NULL;
    if (settings) {
        gpiod_line_settings_set_direction(settings, GPIOD_LINE_DIRECTION_INPUT);
        gpiod_line_settings_set_edge_detection(settings, GPIOD_LINE_EDGE_BOTH);
        gpiod_line_settings_set_bias(settings, idle_high ? GPIOD_LINE_BIAS_PULL_UP
                                                         : GPIOD_LINE_BIAS_PULL_DOWN);
        input->request =
            request_lines(path, &(struct gpio_request){.lines = &line, .count = 1}, settings);
    }
    if (!input->request) {
        int result = -errno;
        input_close(&input->port);
        return result;
    }
    input->line = line;
    input->port = (struct gpio_input){gpiod_line_request_get_fd(input->request), input_drain,
                                      input_level, input_close};
    *port = &input->port;
    return 0;
}
