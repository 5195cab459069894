/* What work costs at 40 and at 4,000 fixtures, counted in allocations and in fixtures rendered. */
#include "rig.h"

#include "daemon/base/memory.h"
#include "daemon/state/look_format.h"

#include <stdlib.h>
#include <string.h>

/* Only of the loop's thread. */
static _Thread_local struct {
    size_t allocations;
    size_t rendered_at_once;
} counted;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names. */
__typeof__(must_alloc) __real_must_alloc, __wrap_must_alloc;
__typeof__(must_resize) __real_must_resize, __wrap_must_resize;
__typeof__(outputs_write_row) __real_outputs_write_row, __wrap_outputs_write_row;

void *__wrap_must_alloc(size_t count, size_t size)
{
    counted.allocations++;
    return __real_must_alloc(count, size);
}

void *__wrap_must_resize(void *memory, size_t count, size_t size)
{
    counted.allocations++;
    return __real_must_resize(memory, count, size);
}

void __wrap_outputs_write_row(struct outputs *outputs, struct channel_ref first,
                              const uint16_t *levels, size_t count)
{
    counted.rendered_at_once++;
    __real_outputs_write_row(outputs, first, levels, count);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static void *count_for_json(size_t size)
{
    counted.allocations++;
    return malloc(size);
}

static struct rig *open_crowd(unsigned count)
{
    char *text = NULL;
    size_t length = 0;
    FILE *out = must_open_memory(&text, &length);
    for (unsigned i = 0; i < count; i++)
        fprintf(out,
                "%s" FIXTURE("f%u", "rgb", "{device: 'wall', first: %u, count: 3}") "name: 'F'}",
                i ? "," : "", i, 3 * i);
    fclose(out);
    json_set_alloc_funcs(count_for_json, free);
    struct rig *rig = rig_open(CHAIN(1000) "fixtures: [%s]", text);
    free(text);
    return rig;
}

struct copy {
    uv_loop_t loop;
    struct rig *rig;
    struct look_parts parts;
    struct scribe *scribe;
    json_t *written;
};

static FILE *no_changes(void *context, bool is_anew)
{
    return NULL;
}

static void read_back(void *context, const struct transcript *transcript)
{
    struct copy *copy = context;
    char *text = NULL;
    size_t length = 0;
    FILE *out = must_open_memory(&text, &length);
    fputs("{\"ceilings\": {},", out);
    transcript_write(transcript, out);
    fputc('}', out);
    fclose(out);
    json_decref(copy->written);
    copy->written = json_loads(text, 0, NULL);
    free(text);
}

static void ignore(void *context)
{
}

static void keep_look(struct copy *copy, struct rig *rig)
{
    *copy = (struct copy){.rig = rig,
                          .parts = {.outputs = rig->outputs,
                                    .lights = rig->lights,
                                    .inputs = rig->inputs,
                                    .health = rig->health,
                                    .selftest = rig->selftest}};
    uv_loop_init(&copy->loop);
    copy->scribe = scribe_create(&(struct scribe_setup){&copy->loop, rig->clock, 0, copy, NULL,
                                                        no_changes, read_back, ignore});
    look_enter(&copy->parts, copy->scribe);
}

/* Returns the most allocations that one step took. */
static size_t save(struct copy *copy)
{
    size_t most = 0;
    scribe_update(copy->scribe);
    for (size_t before = counted.allocations; chores_step(clock_chores(copy->rig->clock));
         before = counted.allocations)
        most = (size_t)later(most, counted.allocations - before);
    uv_run(&copy->loop, UV_RUN_DEFAULT);
    struct saved_lights saved = lights_save(copy->rig->lights);
    snapshot_unref(saved.homes);
    json_decref(saved.priorities);
    return most;
}

static void check_and_close(struct copy *copy)
{
    json_t *whole = look_capture(&copy->parts);
    assert_true(json_equal(whole, copy->written));
    json_decref(whole);
    json_decref(copy->written);
    rig_close(copy->rig);
    scribe_destroy(copy->scribe);
    uv_loop_close(&copy->loop);
}

static size_t cost_of_a_command(unsigned fixtures)
{
    struct copy copy;
    keep_look(&copy, open_crowd(fixtures));
    assert_in_range(save(&copy), 1, 100);
    counted.allocations = counted.rendered_at_once = 0;
    rig_command(copy.rig, 7, "brightness: 9");
    save(&copy);
    size_t cost = counted.allocations;
    assert_int_equal(counted.rendered_at_once, 1);
    check_and_close(&copy);
    return cost;
}

static void test_a_command_costs_the_same_at_any_size_saving_included(void **state)
{
    size_t small = cost_of_a_command(40);
    assert_in_range(cost_of_a_command(4000), small, small + 3);
}

static void test_a_reload_in_the_middle_of_an_update_leaves_nothing_old_in_it(void **state)
{
    struct copy copy;
    keep_look(&copy, open_crowd(40));
    scribe_update(copy.scribe);
    for (unsigned i = 0; i < 20; i++)
        chores_step(clock_chores(copy.rig->clock));
    scribe_reset(copy.scribe);
    rig_reload(copy.rig,
               CHAIN(1) "fixtures: [" FIXTURE("a", "w", "{device: 'wall'}") "name: 'A'}]");
    uv_run(&copy.loop, UV_RUN_DEFAULT);
    check_and_close(&copy);
}

static void test_a_sole_senders_levels_are_saved_once_and_merge_after_a_restart(void **state)
{
    static const char config[] = "artnet: {}," CHAIN(1) "fixtures: [" FIXTURE(
        "a", "w", "{device: 'wall'}") "dmx: {artnet_universe: 0}}]";
    struct rig *rig = rig_open(config);
    rig_artnet(rig, 1, 0, (uint8_t[]){200, 10}, 2);
    json_t *saved = inputs_look[0].item(rig->inputs, 0);
    assert_in_range(json_dumpb(saved, NULL, 0, JSON_COMPACT), 2 * 512, 4 * 512);
    json_decref(saved);
    rig = rig_restart(rig, 0, config);
    rig_artnet(rig, 2, 0, (uint8_t[]){20, 100}, 2);
    assert_string_equal(rig_slots(rig, 2), "200 100");
    rig_close(rig);
}

static void command_scene(struct rig *rig, const char *command)
{
    assert_int_equal(
        scenes_command(rig->scenes, command, strlen(command), &(struct light_error){""}),
        ACTION_DONE);
}

static void test_a_large_cue_is_made_in_steps_and_leaves_as_one_frame(void **state)
{
    struct rig *rig = open_crowd(4000);
    command_scene(rig, "{\"save\": \"Dark\"}");
    rig_command(rig, 0, "state: 'ON'");
    rig_command(rig, 3999, "state: 'ON'");
    counted.allocations = 0;
    command_scene(rig, "{\"save\": \"Ends\"}");
    assert_in_range(counted.allocations, 1, 40);

    counted.rendered_at_once = rig->buses[0].frames = 0;
    command_scene(rig, "Dark");
    unsigned steps = 0;
    for (; chores_step(clock_chores(rig->clock)); steps++) {
        lights_flush(rig->lights);
        rig_write(rig, 0);
        assert_int_equal(rig_levels(rig, 0)[0], rig_levels(rig, 0)[11999]);
    }
    assert_in_range(steps, 100, 1000);
    assert_int_equal(counted.rendered_at_once, 0);
    assert_int_equal(rig->buses[0].frames, 1);
    assert_int_equal(rig_levels(rig, 0)[0], 0);
    command_scene(rig, "Ends");
    rig_settle(rig);
    assert_int_equal(rig_levels(rig, 0)[11999], FULL);
    assert_int_equal(rig_levels(rig, 0)[11996], 0);
    rig_close(rig);
}

static void test_a_command_does_not_wait_for_a_sweep_nor_is_undone_by_it(void **state)
{
    struct rig *rig = open_crowd(4000);
    command_scene(rig, "{\"save\": \"Dark\"}");
    command_scene(rig, "Dark");
    chores_step(clock_chores(rig->clock));
    assert_true(fixture_command(lights_fixture(rig->lights, 3000),
                                &(struct light_command){.state = LIGHT_ON}, NULL));
    lights_flush(rig->lights);
    rig_write(rig, 0);
    assert_int_equal(rig_levels(rig, 0)[9000], FULL);
    rig_settle(rig);
    assert_int_equal(rig_levels(rig, 0)[9000], FULL);
    rig_close(rig);
}

/* Longer than a block of pixels, and through several of each effect's periods. */
static void test_effects_move_smoothly_and_allocate_nothing(void **state)
{
    static const char *const commands[] = {"effect: 'rainbow'", "effect: 'breathe'",
                                           "effect: 'candle'", "effect: 'twinkle'"};
    struct rig *rig =
        rig_open(CHAIN(75) "fixtures: [" FIXTURE("a", "rgb", "{device: 'wall'}") "name: 'A'}]");
    for (size_t effect = 0; effect < ARRAY_SIZE(commands); effect++) {
        uint16_t before[900];
        unsigned largest = 0;
        rig_command(rig, 0, commands[effect]);
        counted.allocations = 0;
        for (unsigned tick = 0; tick < 600; tick++) {
            memcpy(before, rig_levels(rig, 0), sizeof before);
            rig_wait(rig, 16);
            for (size_t i = 0; i < ARRAY_SIZE(before); i++)
                largest =
                    (unsigned)later(largest, (unsigned)abs(rig_levels(rig, 0)[i] - before[i]));
        }
        assert_in_range(largest, FULL / 200, FULL / 16);
        assert_int_equal(counted.allocations, 0);
    }
    rig_close(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_command_costs_the_same_at_any_size_saving_included),
        cmocka_unit_test(test_a_reload_in_the_middle_of_an_update_leaves_nothing_old_in_it),
        cmocka_unit_test(test_a_sole_senders_levels_are_saved_once_and_merge_after_a_restart),
        cmocka_unit_test(test_a_large_cue_is_made_in_steps_and_leaves_as_one_frame),
        cmocka_unit_test(test_a_command_does_not_wait_for_a_sweep_nor_is_undone_by_it),
        cmocka_unit_test(test_effects_move_smoothly_and_allocate_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
