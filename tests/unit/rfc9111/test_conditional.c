#include "arrival.h"

#include "rfc9111/conditional.h"

#define STORED "ETag: \"a\"\nLast-Modified: " TEN_TO "\nDate: " NOON
#define INM "If-None-Match: "
#define IMS "If-Modified-Since: "

struct row {
    const char *message;
    const char *stored;
    bool expected;
};

static void a_client_that_has_the_stored_version_is_told_so(void **state)
{
    (void)state;
    static const struct row rows[] = {
        {"", STORED, false},
        {INM "\"a\"", STORED, true},
        {INM "\"x\\\", W/\"a\"", STORED, true},
        {INM "\"x\"\n" INM "\"a\"", STORED, true},
        {INM "*", "", true},
        {INM "a", STORED, false},
        {INM ",", "", false},
        {INM "\"x,y\"", "ETag: W/\"x,y\"", true},
        {INM "\"x\"\n" IMS NOON, STORED, false},
        {IMS TEN_TO, STORED, true},
        {IMS LAST_YEAR, STORED, false},
        {IMS "today", STORED, false},
        {IMS NOON "\n" IMS NOON, STORED, false},
        {IMS NOON, "Date: " NOON, true},
        {IMS TEN_TO, "Date: " NOON, false},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct fields stored = FIELDS(rows[i].stored);
        struct request request = GET(rows[i].message);
        EXPECT(conditional_not_modified(&request, 200, &stored, after(0).wall) == rows[i].expected,
               rows[i].message);
        EXPECT(!conditional_not_modified(&request, 404, &stored, after(0).wall), rows[i].message);
    }
}

static void if_range_needs_a_strong_match(void **state)
{
    (void)state;
    static const struct row rows[] = {
        {"", STORED, true},
        {"If-Range: \"a\"", STORED, true},
        {"If-Range: \"b\"", STORED, false},
        {"If-Range: W/\"a\"", "ETag: W/\"a\"", false},
        {"If-Range: \"a\"", "ETag: W/\"a\"", false},
        {"If-Range:", "", false},
        {"If-Range: " TEN_TO, STORED, true},
        {"If-Range: " NOON, STORED, false},
        {"If-Range: " NOON, "Last-Modified: " NOON "\nDate: " NOON, false},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct fields stored = FIELDS(rows[i].stored);
        EXPECT(conditional_range_applies(&GET(rows[i].message), &stored, after(0).wall) ==
                   rows[i].expected,
               rows[i].message);
    }
}

static void validators_and_a_304_are_made_of_stored_fields(void **state)
{
    (void)state;
    struct fields stored = FIELDS(STORED "\nContent-Type: a/b"), bare = FIELDS("Date: " NOON);
    struct buffer block = {0};
    assert_false(conditional_add_validators(&block, &bare, false));
    assert_true(conditional_add_validators(&block, &stored, true));
    assert_holds(&block, INM "\"a\"\r\n");
    assert_true(conditional_add_validators(&block, &stored, false));
    assert_holds(&block, INM "\"a\"\r\n" IMS TEN_TO "\r\n");
    conditional_add_304_fields(&block, &stored);
    assert_holds(&block, "ETag: \"a\"\r\nLast-Modified: " TEN_TO "\r\nDate: " NOON "\r\n");
}

static bool confirms(int status, const char *fields, int64_t length)
{
    struct fields stored = FIELDS(STORED);
    return conditional_confirms(&(struct response){status, FIELDS(fields), length}, &stored, 5);
}

static void an_update_must_speak_of_the_stored_version(void **state)
{
    (void)state;
    assert_true(confirms(304, "", 0));
    assert_true(confirms(304, "ETag: W/\"a\"\nLast-Modified: " NOON, 0));
    assert_false(confirms(304, "ETag: \"b\"", 0));
    assert_false(confirms(304, "Last-Modified: " NOON, 0));
    assert_true(confirms(200, STORED, 5) && confirms(200, "ETag: \"a\"", LENGTH_UNKNOWN));
    assert_false(confirms(200, "", 5));
    assert_false(confirms(200, STORED, 6));
    assert_false(confirms(200, "ETag: \"a\"\nLast-Modified: " NOON, 5));
    assert_false(confirms(200, STORED "\nContent-Encoding: br", LENGTH_UNKNOWN));
    assert_false(confirms(410, STORED, 5));
}

static void an_update_replaces_all_but_what_describes_the_bytes(void **state)
{
    (void)state;
    struct fields stored = FIELDS("ETag: \"a\"\nDate: " TEN_TO "\nA: 1\nA: 2\nB: 1\nC: 1");
    struct fields update = FIELDS("ETag: W/\"a\"\nContent-Encoding: gzip\nContent-Length: 0\n"
                                  "a: 3\nConnection: C\nC: 2\nSet-Cookie: x=y\nAge: 4");
    struct fields merged = FIELDS("");
    assert_true(conditional_merge(&merged, &stored, &update));
    struct buffer text = {0};
    for (size_t i = 0; i < merged.count; i++)
        block_add(&text, merged.items[i].name, merged.items[i].value);
    assert_holds(&text, "ETag: \"a\"\r\nB: 1\r\nC: 1\r\na: 3\r\nSet-Cookie: x=y\r\nAge: 4\r\n");

    merged = (struct fields){.items = merged.items, .capacity = 5};
    assert_false(conditional_merge(&merged, &stored, &update));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_client_that_has_the_stored_version_is_told_so),
        cmocka_unit_test(if_range_needs_a_strong_match),
        cmocka_unit_test(validators_and_a_304_are_made_of_stored_fields),
        cmocka_unit_test(an_update_must_speak_of_the_stored_version),
        cmocka_unit_test(an_update_replaces_all_but_what_describes_the_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
