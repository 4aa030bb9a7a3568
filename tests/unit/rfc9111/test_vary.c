#include "../http/messages.h"

#include "rfc9111/vary.h"

static struct view ignored = {"_ga", 3};
static const struct key_settings keys = {.ignore_cookies = {&ignored, 1}};

/* Also checks that selection agrees with the equality of variants, which collapsing relies on. */
static bool share(const char *const row[3])
{
    struct buffer first = {0}, second = {0};
    struct fields response = FIELDS(row[0]);
    assert_true(vary_add_variant(&first, &response, &GET(row[1]), &keys));
    vary_add_sibling(&second, buffer_view(&first), &GET(row[2]), &keys);
    bool same = view_equals(buffer_view(&first), buffer_view(&second));
    EXPECT(vary_selects(buffer_view(&first), &GET(row[1]), &keys), row[1]);
    EXPECT(vary_selects(buffer_view(&first), &GET(row[2]), &keys) == same, row[2]);
    EXPECT(vary_selects(buffer_view(&second), &GET(row[1]), &keys) == same, row[2]);
    buffer_free(&first);
    buffer_free(&second);
    return same;
}

#define AE "Accept-Encoding: "
#define AL "Accept-Language: "

static void equivalent_requests_share_a_variant(void **state)
{
    (void)state;
    static const char *const rows[][3] = {
        {"", "A: 1", "A: 2"},
        {"Vary: A, b", "A: 1\nB: 2\nC: 3", "b: 2\na: 1"},
        {"Vary: A", "A: 1, 2", "A: 1\nA: 2"},
        {"Vary: A", "A: 1 ,2", "A: 1,2"},
        {"Vary: A", "A: 1\nConnection: A", ""},
        {"Vary: Host", "Host: site", ""},
        {"Vary: Accept-Encoding", AE "gzip, deflate, br", AE "BR;q=1.0\n" AE "deflate,,gzip"},
        {"Vary: Accept-Language", AL "en-GB,en;q=0.9", AL "EN ; Q=0.900, en-gb"},
        {"Vary: Cookie", "Cookie: a=1; _ga=2; b=3", "Cookie: a=1\nCookie: b=3"},
        {"Vary: Cookie", "Cookie: _ga=2", ""},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        EXPECT(share(rows[i]), rows[i][1]);
}

static void requests_that_an_origin_could_tell_apart_do_not(void **state)
{
    (void)state;
    static const char *const rows[][3] = {
        {"Vary: A", "A: x", "A: X"},
        {"Vary: A", "A:", ""},
        {"Vary: A", "A: 1, 2", "A: 2, 1"},
        {"Vary: A", "A: 1", "A: 1\nA: 1"},
        {"Vary: A", "A: \"1, 2\"", "A: \"1,2\""},
        {"Vary: A", "A: \"1\nA: 2, 3\"", "A: \"1\nA: 2,3\""},
        {"Vary: A", "A: 1\nConnection: A", "A: 1"},
        {"Vary: A\nVary: B", "A: 1\nB: 2", "A: 1\nB: 3"},
        {"Vary: A, B", "A: 1", "B: 1"},
        {"Vary: Accept-Encoding", AE "gzip\n" AE "br", AE "gzip"},
        {"Vary: Accept-Encoding", AE "gzip", AE "gzip;q=0"},
        {"Vary: Accept-Encoding", AE "gzip;q=0, gzip", AE "gzip, gzip;q=0"},
        {"Vary: Accept-Encoding", AE "gzip;q=2", AE "gzip"},
        {"Vary: Accept-Encoding", AE, ""},
        {"Vary: Accept-Language", AL "en, de;q=0.5", AL "en;q=0.5, de"},
        {"Vary: Cookie", "Cookie: a=1, 2", "Cookie: a=1,2"},
        {"Vary: Authorization", "Authorization: a, b", "Authorization: a,b"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        EXPECT(!share(rows[i]), rows[i][1]);
}

/* Writes `number` in the bytes that mean something in a list, as lines of the field `name`. */
static void add_spelling(struct buffer *out, const char *name, unsigned number)
{
    static const char digits[] = "a ,;\"\\\n";
    buffer_printf(out, "%s:", name);
    for (; number > 0; number = (number - 1) / (sizeof digits - 1)) {
        char digit = digits[(number - 1) % (sizeof digits - 1)];
        buffer_add_char(out, digit);
        if (digit == '\n')
            buffer_printf(out, "%s:", name);
    }
}

/* vary_selects() takes a value equal to the stored one without normalising it. */
static void a_normalised_value_is_its_own_normal_form(void **state)
{
    (void)state;
    static const char *const names[] = {"A", "Accept-Encoding", "Cookie", "User-Agent"};
    struct buffer like = {0}, lines = {0}, once = {0}, twice = {0};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        buffer_clear(&like);
        buffer_printf(&like, "%s\n", names[i]);
        for (unsigned number = 0; number < 140000; number++) { /* all of up to six bytes */
            buffer_clear(&lines);
            buffer_clear(&once);
            buffer_clear(&twice);
            add_spelling(&lines, names[i], number);
            vary_add_sibling(&once, buffer_view(&like), &GET(buffer_text(&lines)), &keys);
            vary_add_sibling(&twice, buffer_view(&like), &GET(buffer_text(&once)), &keys);
            EXPECT(view_equals(buffer_view(&once), buffer_view(&twice)), buffer_text(&lines));
        }
    }
    buffer_free(&like);
    buffer_free(&lines);
    buffer_free(&once);
    buffer_free(&twice);
}

static void some_lists_can_select_nothing(void **state)
{
    (void)state;
    static char huge[VARIANT_SIZE_MAX + 8] = "A: ";
    memset(huge + 3, 'x', VARIANT_SIZE_MAX);
    static const char *const rows[] = {"Vary: *",     "Vary:\nVary: B, *",     "Vary: B C",
                                       "Vary: \"B\"", "Vary: X-Forwarded-For", "Vary: A"};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct buffer variant = {0};
        struct fields response = FIELDS(rows[i]);
        EXPECT(!vary_add_variant(&variant, &response, &GET(huge), &keys), rows[i]);
        buffer_free(&variant);
    }
}

static void a_variant_does_not_depend_on_how_vary_is_written(void **state)
{
    (void)state;
    struct buffer first = {0}, second = {0};
    struct fields one = FIELDS("Vary: B, a"), other = FIELDS("Vary: A,b\nVary: a");
    assert_true(vary_add_variant(&first, &one, &GET("A: c:1"), &keys));
    assert_true(vary_add_variant(&second, &other, &GET("A: c:1"), &keys));
    assert_true(vary_names(buffer_view(&first), VIEW("B")));
    assert_false(vary_names(buffer_view(&first), VIEW("c")));
    assert_holds(&first, buffer_text(&second));
    buffer_free(&second);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(equivalent_requests_share_a_variant),
        cmocka_unit_test(requests_that_an_origin_could_tell_apart_do_not),
        cmocka_unit_test(a_normalised_value_is_its_own_normal_form),
        cmocka_unit_test(some_lists_can_select_nothing),
        cmocka_unit_test(a_variant_does_not_depend_on_how_vary_is_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
