#include "messages.h"

#include "http/path.h"
#include "http/variables.h"

static void assert_read(const char *path, unsigned reading, const char *expected)
{
    struct buffer out = {0};
    path_add(&out, view_of(path), reading);
    assert_holds(&out, expected);
}

static void spellings_of_a_path_have_one_normal_form(void **state)
{
    (void)state;
    static const char *const cases[][2] = {{"/a/./b/../c", "/a/c"},
                                           {"//a///b//", "/a/b/"},
                                           {"/../../a", "/a"},
                                           {"/a/b/..", "/a/"},
                                           {"/a/.", "/a/"},
                                           {"/a//../b", "/b"},
                                           {"/%61%2e%7E%3a", "/a.~:"},
                                           {"/a/%2e%2E/b", "/b"},
                                           {"/a%2fb", "/a%2Fb"},
                                           {"/a\\b%5c", "/a%5Cb%5C"},
                                           {"/a%00", "/a%00"},
                                           {"/%zz%", "/%25zz%25"},
                                           {"/%%32%65", "/%252e"},
                                           {"/caf%c3%a9", "/caf%C3%A9"},
                                           {"/a/..;/.../b", "/a/..;/.../b"},
                                           {"*", "*"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buffer scratch = {0};
        EXPECT(view_equals(path_normal(view_of(cases[i][0]), &scratch), view_of(cases[i][1])),
               cases[i][0]);
        buffer_free(&scratch);
        assert_read(cases[i][1], PATH_NORMAL, cases[i][1]);
    }
}

static void a_normal_path_is_not_copied(void **state)
{
    (void)state;
    struct view path = VIEW("/wiki/.hidden/Special:A_b,c.d/");
    struct buffer scratch = {0};
    assert_int_equal(path_doubts(path), 0);
    assert_ptr_equal(path_normal(path, &scratch).data, path.data);
    assert_null(scratch.data);
}

static void each_doubt_has_its_reading(void **state)
{
    (void)state;
    static const struct {
        const char *path;
        unsigned reading;
        const char *read;
    } cases[] = {{"/a/../b", PATH_KEEP_DOTS, "/a/../b"},
                 {"/a//../b", PATH_KEEP_EMPTY, "/a/b"},
                 {"/%61", PATH_KEEP_ESCAPES, "/%61"},
                 {"/a/..%2fb", PATH_SPLIT_AT_ESCAPED_SLASH, "/b"},
                 {"/a/..\\b%5Cc", PATH_SPLIT_AT_BACKSLASH, "/b/c"},
                 {"/a/..;x/b;y", PATH_DROP_PARAMETERS, "/b"},
                 {"/a.php%00/b.css", PATH_END_AT_NUL, "/a.php"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        EXPECT(path_doubts(view_of(cases[i].path)) & cases[i].reading, cases[i].path);
        assert_read(cases[i].path, cases[i].reading, cases[i].read);
    }
    assert_read("/%61/../a+b%2bc", PATH_KEEP_RESERVED, "/a+b%2Bc");
}

static void a_hidden_dot_segment_is_found(void **state)
{
    (void)state;
    static const char *const climbing[] = {"..%2Fa", "a%5C..",    "..;x/a",    "%252e%252E/a",
                                           "..%00",  "a%252F../", "a/..%20/b", "..%3F"};
    static const char *const staying[] = {"", "a..b/c..", ".../.a", "a%2Fb", "a;..", "100%25"};
    for (size_t i = 0; i < COUNT_OF(climbing); i++)
        EXPECT(path_may_climb(view_of(climbing[i])), climbing[i]);
    for (size_t i = 0; i < COUNT_OF(staying); i++)
        EXPECT(!path_may_climb(view_of(staying[i])), staying[i]);
}

static void a_misspelt_variable_is_named_with_its_spelling(void **state)
{
    (void)state;
    struct view mistake;
    const char *meant;
    assert_int_equal(variables_in(VIEW("$5 ${host}${path} ${nope}")),
                     VARIABLE_BIT(VARIABLE_HOST) | VARIABLE_BIT(VARIABLE_PATH));
    assert_false(variables_find_mistake(VIEW("$5 $other ${host}$"), &mistake, &meant));
    assert_true(variables_find_mistake(VIEW("for=$remote_addr;"), &mistake, &meant));
    assert_true(view_equals(mistake, VIEW("$remote_addr")));
    assert_string_equal(meant, "${client_address}");
    assert_true(variables_find_mistake(VIEW("${nope} x"), &mistake, &meant));
    assert_true(view_equals(mistake, VIEW("${nope}")) && !meant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spellings_of_a_path_have_one_normal_form),
        cmocka_unit_test(a_normal_path_is_not_copied),
        cmocka_unit_test(each_doubt_has_its_reading),
        cmocka_unit_test(a_hidden_dot_segment_is_found),
        cmocka_unit_test(a_misspelt_variable_is_named_with_its_spelling),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
