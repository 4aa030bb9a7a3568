#include "messages.h"

#include "http/structured.h"

static bool is_dictionary(const char *text)
{
    struct dictionary_member member;
    for (struct view rest = view_of(text); rest.len > 0;)
        if (!dictionary_next(&rest, &member))
            return false;
    return true;
}

static void members_come_with_their_kinds(void **state)
{
    (void)state;
    struct view rest =
        VIEW("a;p=1, b=-12 ,c=\"x\\\"y\",d=?0,e=?1,f=1.5,g=*t/x:y,h=:YQ==:,i=(1 a;q)");
    struct buffer seen = {0};
    while (rest.len > 0) {
        struct dictionary_member member;
        assert_true(dictionary_next(&rest, &member));
        buffer_printf(&seen, "%.*s%c%.*s ", VIEW_ARGS(member.key), "TISO"[member.kind],
                      VIEW_ARGS(member.text));
    }
    assert_holds(&seen, "aT bI-12 cSx\\\"y dO eT fO gO hO iO ");
}

static void one_fault_voids_the_dictionary(void **state)
{
    (void)state;
    static const char *const rows[] = {
        "A=1",    "a =1", "a= 1",      "a=",         "a,",
        "a,,b",   "a b",  "a=\"x",     "a=1.",       "a=1.2345",
        "a=?2",   "a=(1", "a=(1,2)",   "a=&",        "a;P",
        "a=:YQ=", "a=-",  "a=\"\\x\"", "a=\"\xc3\"", "a=1234567890123456",
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        EXPECT(!is_dictionary(rows[i]), rows[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(members_come_with_their_kinds),
        cmocka_unit_test(one_fault_voids_the_dictionary),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
