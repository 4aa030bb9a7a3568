#include "fixture.h"
#include "store/memory/wheel.h"

static const double TICK = 1.0 / WHEEL_TICKS_PER_SECOND;

struct alarm {
    struct timer timer;
    double deadline;
    bool set;
};

/* Returns how many timers came up. */
static unsigned advance(struct wheel *wheel, double now)
{
    unsigned count = 0;
    for (struct timer *timer; (timer = wheel_due(wheel, now)); count++) {
        struct alarm *alarm = (struct alarm *)timer;
        assert_true(alarm->set);
        wheel_remove(timer);
        alarm->set = alarm->deadline > now;
        if (alarm->set)
            wheel_add(wheel, timer, alarm->deadline);
    }
    return count;
}

/* From ten microseconds to `most`, evenly over the orders of magnitude. */
static double any_span(struct random *random, double most)
{
    return 1e-5 * pow(most / 1e-5, random_unit(random));
}

static void change(struct wheel *wheel, struct alarm *alarm, struct random *random, double now)
{
    alarm->deadline = now + any_span(random, 3e8);
    if (!alarm->set) {
        alarm->set = true;
        wheel_add(wheel, &alarm->timer, alarm->deadline);
    } else if (random_below(random, 8) > 0) {
        wheel_update(wheel, &alarm->timer, alarm->deadline);
    } else {
        alarm->set = false;
        wheel_remove(&alarm->timer);
    }
}

static void no_timer_is_late_from_microseconds_to_years(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 8; seed++) {
        struct random random = {seed};
        struct wheel wheel = {0};
        struct alarm alarms[200] = {0};
        double now = any_span(&random, 1e7);
        for (unsigned step = 0; step < 10000; step++) {
            change(&wheel, &alarms[random_below(&random, COUNT_OF(alarms))], &random, now);
            now += any_span(&random, pow(10, (double)seed - 1));
            advance(&wheel, now);
            double earliest = INFINITY;
            for (size_t i = 0; i < COUNT_OF(alarms); i++)
                earliest = alarms[i].set ? fmin(earliest, alarms[i].deadline) : earliest;
            assert_true(earliest > now - TICK);
            assert_true(wheel_next(&wheel) > now && wheel_next(&wheel) <= earliest + TICK);
        }
    }
}

static void a_later_deadline_leaves_the_timer_alone(void **state)
{
    (void)state;
    struct wheel wheel = {0};
    struct timer timer;
    wheel_add(&wheel, &timer, 10);
    struct timer before = timer;
    wheel_update(&wheel, &timer, 500);
    wheel_update(&wheel, &timer, 499);
    assert_memory_equal(&timer, &before, sizeof timer);
}

static void a_long_timer_comes_up_once_a_level_at_most(void **state)
{
    (void)state;
    struct wheel wheel = {0};
    struct alarm alarm = {.deadline = 31536000.123, .set = true};
    wheel_add(&wheel, &alarm.timer, alarm.deadline);
    unsigned count = 0;
    while (alarm.set)
        count += advance(&wheel, wheel_next(&wheel));
    assert_in_range(count, 1, WHEEL_LEVELS);
    assert_true(isinf(wheel_next(&wheel)));
}

static void deadlines_may_be_endless_or_long_past(void **state)
{
    (void)state;
    struct wheel wheel = {0};
    struct alarm endless = {.deadline = INFINITY, .set = true};
    struct alarm past = {.deadline = -5, .set = true};
    advance(&wheel, 100);
    wheel_add(&wheel, &endless.timer, endless.deadline);
    wheel_add(&wheel, &past.timer, past.deadline);
    advance(&wheel, 100 + TICK);
    assert_false(past.set);
    assert_int_equal(advance(&wheel, 3e9), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_timer_is_late_from_microseconds_to_years),
        cmocka_unit_test(a_later_deadline_leaves_the_timer_alone),
        cmocka_unit_test(a_long_timer_comes_up_once_a_level_at_most),
        cmocka_unit_test(deadlines_may_be_endless_or_long_past),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
