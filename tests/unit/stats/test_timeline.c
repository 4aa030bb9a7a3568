/* The timeline over hours, for busy types and idle ones. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "base/check.h"
#include "stats/timeline.h"

enum {
    BUSY,
    IDLE, /* after its first minute, and holds 1000 bytes */
    TICKS = 7 * 3600 / TIMELINE_TICK_SECONDS
};

enum column {
    SECONDS = 1,
    REQUESTS = 2,
    SIZE = 6
};

static struct report *new_report(size_t type_count)
{
    static const struct type_config config = {.per_origin = true};
    struct report *report = calloc(1, sizeof *report + type_count * sizeof *report->types);
    CHECK(report);
    for (; report->type_count < type_count; report->type_count++)
        report->types[report->type_count] = (struct type_report){
            .name = "t", .config = &config, .slot = (uint16_t)report->type_count};
    return report;
}

/* The busy type has 5 requests a second, which are hits in the last minute only. */
static void run(struct timeline *timeline, struct report *report)
{
    struct traffic *busy = &report->types[BUSY].traffic, *idle = &report->types[IDLE].traffic;
    for (int tick = 0; tick < TICKS; tick++) {
        report->uptime = tick * TIMELINE_TICK_SECONDS;
        busy->counters[COUNT_requests] += 10;
        busy->counters[COUNT_hits] += tick >= TICKS - 30 ? 10 : 0;
        idle->counters[COUNT_requests] += tick < 30;
        idle->usage =
            (struct store_type_usage){.size = 1000, .byte_seconds = 1000 * report->uptime};
        timeline_record(timeline, report);
    }
}

static double cell(json_t *row, enum column column)
{
    return json_number_value(json_array_get(row, column));
}

static void check(size_t type_count, size_t row_count)
{
    struct timeline *timeline = timeline_new();
    struct report *report = new_report(type_count);
    run(timeline, report);
    timeline_add_recent(timeline, report);
    assert_true(report->types[BUSY].traffic.recent.ohr == 1);
    assert_true(isnan(report->types[IDLE].traffic.recent.ohr));
    for (int type = BUSY; type <= IDLE; type++) {
        json_t *history = timeline_json(timeline, report, &report->types[type]), *row;
        json_t *rows = json_object_get(json_object_get(history, "types"), "t");
        size_t i;
        double seconds = 0;
        assert_int_equal(json_array_size(rows), row_count);
        json_array_foreach (rows, i, row) {
            seconds += cell(row, SECONDS);
            assert_true(cell(row, REQUESTS) == (type == BUSY ? 5 * cell(row, SECONDS) : 0));
            assert_true(cell(row, SIZE) == (type == BUSY ? 0 : 1000));
        }
        assert_true(seconds == 6 * 3600 - TIMELINE_TICK_SECONDS);
        json_decref(history);
    }
    report_free(report);
    timeline_free(timeline);
}

static void six_hours_are_kept_with_ten_minutes_in_full(void **state)
{
    (void)state;
    check(2, 350 + 300 - 1);
}

static void among_many_types_only_a_minute_is_in_full(void **state)
{
    (void)state;
    check(129, 72 + 31 - 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(six_hours_are_kept_with_ten_minutes_in_full),
        cmocka_unit_test(among_many_types_only_a_minute_is_in_full),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
