#include "../http/messages.h"

#include "frontend/tickets.h"

static void a_key_seals_for_one_lifetime_and_opens_for_two(void **state)
{
    (void)state;
    struct tickets *tickets = tickets_new();
    struct ticket_key first, found;
    assert_true(tickets_find(tickets, NULL, 0, &first));
    assert_true(tickets_find(tickets, NULL, TICKET_LIFETIME - 1, &found));
    assert_memory_equal(&found, &first, sizeof first);
    assert_true(tickets_find(tickets, NULL, TICKET_LIFETIME, &found));
    assert_memory_not_equal(found.cipher, first.cipher, sizeof first.cipher);
    assert_true(tickets_find(tickets, first.name, 2 * TICKET_LIFETIME - 1, &found));
    assert_memory_equal(&found, &first, sizeof first);
    assert_false(tickets_find(tickets, first.name, 2 * TICKET_LIFETIME, &found));
    tickets_release(tickets);
}

static void a_quiet_spell_does_not_keep_a_key_alive(void **state)
{
    (void)state;
    struct tickets *tickets = tickets_new();
    struct ticket_key first, found;
    assert_true(tickets_find(tickets, NULL, 0, &first));
    assert_false(tickets_find(tickets, first.name, 2 * TICKET_LIFETIME, &found));
    assert_false(
        tickets_find(tickets, (unsigned char[TICKET_NAME_SIZE]){0}, 2 * TICKET_LIFETIME, &found));
    tickets_release(tickets);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_key_seals_for_one_lifetime_and_opens_for_two),
        cmocka_unit_test(a_quiet_spell_does_not_keep_a_key_alive),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
