#include "../http/messages.h"

#include "rfc9111/key.h"
#include "rfc9111/tags.h"

static struct view tracking = {"utm_*", 5}, wanted[] = {{"id", 2}, {"utm_id", 6}};

static void assert_key(const char *target, struct key_settings settings, const char *expected)
{
    struct buffer key = {0};
    key_add_target(&key, view_of(target), &settings);
    assert_holds(&key, expected);
}

static void without_rules_the_target_is_kept_byte_for_byte(void **state)
{
    (void)state;
    assert_key("/a/../%7e?b&&a=&", (struct key_settings){0}, "/a/../%7e?b&&a=&");
}

static void parameters_are_dropped_or_kept_by_name(void **state)
{
    (void)state;
    struct key_settings settings = {.query_drop = {&tracking, 1}};
    assert_key("/utm_a?utm_a=1&b=utm_c&utm_d", settings, "/utm_a?b=utm_c");
    assert_key("/a?utm_a=1", settings, "/a");
    settings.query_keep = (struct view_list){wanted, COUNT_OF(wanted)};
    assert_key("/a?x=1&id=2&utm_id=3&ID=4&id=1", settings, "/a?id=2&id=1");
}

static void sorting_keeps_the_order_of_one_names_values(void **state)
{
    (void)state;
    struct key_settings settings = {.query_sort = true};
    assert_key("/?b=2&ab=0&a=9&b=1&a", settings, "/?a=9&a&ab=0&b=2&b=1");

    struct buffer many = {0};
    for (int i = 999; i > 0; i--)
        buffer_printf(&many, "%c%d", many.len ? '&' : '?', i);
    assert_key(buffer_text(&many), settings, buffer_text(&many));
    buffer_free(&many);
}

static void a_reference_has_a_key_only_on_its_own_site(void **state)
{
    (void)state;
    const struct url base = {.host = VIEW("site"), .target = VIEW("/a/b")};
    static const char *const foreign[] = {"//other/", "https://site/", "//site:81/", "mailto:a",
                                          "http://site@other/"};
    struct buffer key = {0};
    for (size_t i = 0; i < COUNT_OF(foreign); i++)
        EXPECT(!key_add_reference(&key, &base, view_of(foreign[i])), foreign[i]);
    assert_true(key_add_reference(&key, &base, VIEW("c?q=1#f")));
    assert_holds(&key, "http://site/a/c?q=1");
}

static void ignored_cookies_are_left_out(void **state)
{
    (void)state;
    const struct key_settings settings = {.ignore_cookies = {&tracking, 1}};
    struct request request = GET("Cookie: a=1;utm_a=2;; b=utm_\nCookie: c");
    struct buffer cookies = {0};
    key_add_cookies(&cookies, &request, &settings);
    assert_holds(&cookies, "a=1; b=utm_; c");
    key_add_cookies(&cookies, &request, &(struct key_settings){0});
    assert_holds(&cookies, "a=1;utm_a=2;; b=utm_; c");
    assert_false(key_has_cookie(&GET("Cookie: utm_a=1"), &settings));
}

static void tags_match_whole_and_by_their_fields_separator(void **state)
{
    (void)state;
    struct view block = VIEW("surrogate-key: a  b,c\r\nCache-Tag: d, e f\r\nX: g\r\n");
    static const char *const present[] = {"a", "b,c", "d", "e f"};
    static const char *const absent[] = {"", "A", "b", "e", "g"};
    for (size_t i = 0; i < COUNT_OF(present); i++)
        EXPECT(tags_include(block, (struct view_list){0}, view_of(present[i])), present[i]);
    for (size_t i = 0; i < COUNT_OF(absent); i++)
        EXPECT(!tags_include(block, (struct view_list){0}, view_of(absent[i])), absent[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(without_rules_the_target_is_kept_byte_for_byte),
        cmocka_unit_test(parameters_are_dropped_or_kept_by_name),
        cmocka_unit_test(sorting_keeps_the_order_of_one_names_values),
        cmocka_unit_test(a_reference_has_a_key_only_on_its_own_site),
        cmocka_unit_test(ignored_cookies_are_left_out),
        cmocka_unit_test(tags_match_whole_and_by_their_fields_separator),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
