#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <event2/event.h>

#include "base/check.h"
#include "origin/gate.h"

enum turn {
    WAITING,
    ADMITTED,
    TURNED_AWAY
};

enum {
    FOR_EVER = 1000
};

static struct event_base *base;
static struct mailbox *mailbox;
static struct gate *gate;
static struct ticket tickets[GATE_QUEUE_MAX + 2];
static enum turn turns[COUNT_OF(tickets)];

static int set_up(void **state)
{
    (void)state;
    base = event_base_new();
    mailbox = mailbox_new(base);
    gate = gate_new();
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(tickets); i++)
        gate_leave(&tickets[i]);
    gate_release(gate);
    mailbox_free(mailbox);
    event_base_free(base);
    return 0;
}

static void on_turn(void *context, bool admitted)
{
    *(enum turn *)context = admitted ? ADMITTED : TURNED_AWAY;
}

static enum admission enter(size_t i, unsigned limit, double patience)
{
    turns[i] = WAITING;
    tickets[i] =
        (struct ticket){.base = base, .mailbox = mailbox, .on_turn = on_turn, .context = &turns[i]};
    return gate_enter(gate, limit, &tickets[i], patience);
}

static enum turn await_turn(size_t i)
{
    while (turns[i] == WAITING)
        event_base_loop(base, EVLOOP_ONCE);
    return turns[i];
}

static void waiters_are_admitted_in_order(void **state)
{
    (void)state;
    assert_int_equal(enter(0, 1, FOR_EVER), GATE_ADMITTED);
    assert_int_equal(enter(1, 1, FOR_EVER), GATE_QUEUED);
    assert_int_equal(enter(2, 1, FOR_EVER), GATE_QUEUED);
    gate_leave(&tickets[0]);
    assert_int_equal(await_turn(1), ADMITTED);
    assert_int_equal(turns[2], WAITING);
}

static void a_waiter_that_leaves_as_it_is_admitted_passes_its_place_on(void **state)
{
    (void)state;
    for (size_t i = 0; i < 3; i++)
        enter(i, 1, FOR_EVER);
    gate_leave(&tickets[0]);
    gate_leave(&tickets[1]);
    assert_int_equal(await_turn(2), ADMITTED);
    assert_int_equal(turns[1], WAITING);
}

static void a_wait_is_timed(void **state)
{
    (void)state;
    enter(0, 1, FOR_EVER);
    enter(1, 1, 0.01);
    assert_int_equal(await_turn(1), TURNED_AWAY);
}

static void the_queue_is_bounded(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(tickets); i++)
        enter(i, 1, FOR_EVER);
    assert_int_equal(await_turn(GATE_QUEUE_MAX + 1), TURNED_AWAY);
    assert_int_equal(turns[GATE_QUEUE_MAX], WAITING);
}

static void a_higher_limit_admits_those_who_wait_first(void **state)
{
    (void)state;
    enter(0, 1, FOR_EVER);
    enter(1, 1, FOR_EVER);
    assert_int_equal(enter(2, 2, FOR_EVER), GATE_QUEUED);
    assert_int_equal(await_turn(1), ADMITTED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(waiters_are_admitted_in_order, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_waiter_that_leaves_as_it_is_admitted_passes_its_place_on,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_wait_is_timed, set_up, tear_down),
        cmocka_unit_test_setup_teardown(the_queue_is_bounded, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_higher_limit_admits_those_who_wait_first, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
