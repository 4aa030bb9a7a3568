#include "load.h"

#include <ftw.h>
#include <sys/stat.h>

#include "config/rule.h"

#define INCLUDE(name) "[server]\ninclude = " name "\n"
#define RULE(name) "[rule " name "]\ncache = pass\n"

static char directory[40];

static int enter_directory(void **state)
{
    (void)state;
    snprintf(directory, sizeof directory, "/tmp/ttlproxy-test-XXXXXX");
    return !mkdtemp(directory) || chdir(directory) != 0 || mkdir("d[1]", 0700) != 0 ||
           mkdir("d[1]/more.conf", 0700) != 0;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static int remove_directory(void **state)
{
    (void)state;
    return nftw(directory, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static void put(const char *path, const char *text)
{
    FILE *file = fopen(path, "we");
    CHECK(file);
    fputs(text, file);
    assert_int_equal(fclose(file), 0);
}

/* `expected` is a pattern for the errors. */
static struct config *load_main(const char *text, const char *expected)
{
    put("main.conf", text);
    struct buffer errors = {0};
    struct config *config = config_load(&(struct config_source){.path = "main.conf"}, &errors);
    if (!view_matches(buffer_view(&errors), view_of(expected), false))
        fail_msg("expected:\n%s\ngot:\n%s", expected, buffer_text(&errors));
    CHECK(!config == (expected[0] != '\0'));
    buffer_free(&errors);
    return config;
}

static void files_are_read_in_place_in_name_order_from_their_own_directory(void **state)
{
    (void)state;
    put("d[1]/all", INCLUDE("*.conf") "include = absent/*.conf\n");
    put("d[1]/b.conf", "[rule c]\nrespond = 200\nbody_file = page.html\n");
    put("d[1]/a.conf", RULE("b"));
    put("d[1]/.hidden.conf", "nonsense");
    put("d[1]/page.html", "<p>hello");
    struct config *config =
        load_main(ORIGIN RULE("a") INCLUDE("d*/all") "workers = 3\n" RULE("d"), "");
    assert_int_equal(config->rule_count, 4);
    for (size_t i = 0; i < 4; i++)
        assert_int_equal(config->rules[i].name[0], 'a' + i);
    assert_string_equal(config->rules[2].file, "d[1]/b.conf");
    assert_true(view_equals(config->rules[2].respond_body, VIEW("<p>hello")));
    assert_string_equal(config->rules[2].respond_type, "text/html; charset=utf-8");
    assert_int_equal(config->server.workers, 3);
    config_free(config);
}

static void the_including_file_wins_and_lists_grow(void **state)
{
    (void)state;
    put("a",
        "[type default]\nvalid_for = 1s\nstale_if_error = 1s\nquery_drop = b\nquery_sort = yes\n");
    put("b", "[type default]\nquery_sort = on\n");
    struct config *config =
        load_main(ORIGIN "[type default]\nvalid_for = 2s\nquery_drop = a\n" INCLUDE(
                      "a") "include = b\n[type default]\nstale_if_error = 3s\n",
                  "");
    const struct type_config *type = &config->types[0];
    assert_true(type->cache.valid_for == 2 && type->cache.stale_if_error == 3 &&
                type->key.query_sort);
    assert_list(type->key.query_drop, "a|b");
    config_free(config);
}

static void only_the_including_file_replaces_a_key_of_a_rule(void **state)
{
    (void)state;
    put("a", "[rule r]\nrate_limit = 5/s\nrespond = 301 /a\n");
    put("b", "[rule +r]\nrespond = 404\n");
    struct config *config =
        load_main(ORIGIN INCLUDE("a") "[rule +r]\nrate_limit = 9/s\nrespond = 403\n", "");
    assert_int_equal(config->rules[0].rate_burst, 9);
    assert_int_equal(config->rules[0].respond_status, 403);
    assert_int_equal(config->rules[0].respond_location.len, 0);
    config_free(config);
    load_main(ORIGIN INCLUDE("a") "include = b\n", "b:2: respond is already set on line 3 of a;*");
    load_main(ORIGIN "[rule r]\nrespond = 403\n" INCLUDE("b"),
              "b:2: respond is already set on line 4 of main.conf;*");
}

static void mistakes_name_the_file_that_has_them(void **state)
{
    (void)state;
    put("a", "[cache]\nmemory = 1G\n" RULE("r"));
    put("b", "\n[cache]\nmemory = 2G\n");
    put("c", "[cache]\nmemory = lots\n");
    put("d", "\n\n[rule d]\norigin = nowhere-at-all\n");
    put("e", INCLUDE("./main.conf"));
    put("f", "workers = 1\n");
    load_main(ORIGIN INCLUDE("a") "include = b\n", "b:3: memory is already set on line 2 of a;*");
    load_main(ORIGIN INCLUDE("a") RULE("r"), "main.conf:5: [rule r] is already on line 3 of a;*");
    load_main(ORIGIN "[cache]\nmemory = 1G\n" INCLUDE("c"), "c:2: memory cannot be*");
    load_main(ORIGIN INCLUDE("d"), "d:4: there is no [origin nowhere-at-all]*");
    load_main(ORIGIN INCLUDE("e"), "e:2: cannot include ./main.conf: it leads back*");
    load_main(ORIGIN INCLUDE("f"), "f:1: \"workers\" stands before any section*");
    load_main(INCLUDE("absent"), "main.conf:2: cannot include absent: No such file*a line\n");
    load_main(INCLUDE("/dev/null"), "main.conf:2: cannot include /dev/null: it is no ordinary*");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, enter_directory, remove_directory)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(files_are_read_in_place_in_name_order_from_their_own_directory),
        TEST(the_including_file_wins_and_lists_grow),
        TEST(only_the_including_file_replaces_a_key_of_a_rule),
        TEST(mistakes_name_the_file_that_has_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
