#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <event2/event.h>

#include "base/check.h"
#include "origin/connection_limit.h"

enum outcome {
    WAITING,
    GRANTED,
    REFUSED
};

enum {
    FOR_EVER = 1000
};

static struct event_base *base;
static struct mailbox *mailbox;
static struct connection_limit *limit;
static struct connection_slot slots[SLOT_WAITERS_MAX + 2];
static enum outcome outcomes[COUNT_OF(slots)];

static int set_up(void **state)
{
    (void)state;
    base = event_base_new();
    mailbox = mailbox_new(base);
    limit = connection_limit_new();
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(slots); i++)
        connection_slot_release(&slots[i]);
    connection_limit_release(limit);
    mailbox_free(mailbox);
    event_base_free(base);
    return 0;
}

static void on_wait_over(void *context, bool granted)
{
    *(enum outcome *)context = granted ? GRANTED : REFUSED;
}

static enum slot_result acquire(size_t i, unsigned most, double timeout)
{
    outcomes[i] = WAITING;
    slots[i] = (struct connection_slot){
        .base = base, .mailbox = mailbox, .on_wait_over = on_wait_over, .context = &outcomes[i]};
    return connection_slot_acquire(limit, most, &slots[i], timeout);
}

static enum outcome await_outcome(size_t i)
{
    while (outcomes[i] == WAITING)
        event_base_loop(base, EVLOOP_ONCE);
    return outcomes[i];
}

static void waiters_are_granted_slots_in_order(void **state)
{
    (void)state;
    assert_int_equal(acquire(0, 1, FOR_EVER), SLOT_GRANTED);
    assert_int_equal(acquire(1, 1, FOR_EVER), SLOT_QUEUED);
    assert_int_equal(acquire(2, 1, FOR_EVER), SLOT_QUEUED);
    connection_slot_release(&slots[0]);
    assert_int_equal(await_outcome(1), GRANTED);
    assert_int_equal(outcomes[2], WAITING);
}

static void a_waiter_that_leaves_as_it_is_granted_a_slot_passes_it_on(void **state)
{
    (void)state;
    for (size_t i = 0; i < 3; i++)
        acquire(i, 1, FOR_EVER);
    connection_slot_release(&slots[0]);
    connection_slot_release(&slots[1]);
    assert_int_equal(await_outcome(2), GRANTED);
    assert_int_equal(outcomes[1], WAITING);
}

static void a_wait_is_timed(void **state)
{
    (void)state;
    acquire(0, 1, FOR_EVER);
    acquire(1, 1, 0.01);
    assert_int_equal(await_outcome(1), REFUSED);
}

static void the_queue_is_bounded(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(slots); i++)
        acquire(i, 1, FOR_EVER);
    assert_int_equal(await_outcome(SLOT_WAITERS_MAX + 1), REFUSED);
    assert_int_equal(outcomes[SLOT_WAITERS_MAX], WAITING);
}

static void a_higher_limit_serves_those_who_wait_first(void **state)
{
    (void)state;
    acquire(0, 1, FOR_EVER);
    acquire(1, 1, FOR_EVER);
    assert_int_equal(acquire(2, 2, FOR_EVER), SLOT_QUEUED);
    assert_int_equal(await_outcome(1), GRANTED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(waiters_are_granted_slots_in_order, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_waiter_that_leaves_as_it_is_granted_a_slot_passes_it_on,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_wait_is_timed, set_up, tear_down),
        cmocka_unit_test_setup_teardown(the_queue_is_bounded, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_higher_limit_serves_those_who_wait_first, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
