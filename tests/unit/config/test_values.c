#include "config/keys.h"
#include "load.h"

#define WITH(list) ((struct config_source){.overrides = (list), .override_count = COUNT_OF(list)})

static void one_origin_is_enough(void **state)
{
    (void)state;
    struct config *config = load("[origin]\nurl = HTTP://Shop.Example:8000/\n");
    assert_list(config->origins[0].urls, "http://shop.example:8000");
    assert_null(config->origins[0].host_header);
    assert_string_equal(format_address(config->server.listen.items).text, "127.0.0.1:8080");
    assert_string_equal(format_address(config->admin.listen.items).text, "127.0.0.1:8081");
    assert_int_equal(config->server.workers, 0);
    assert_null(config->server.access_log);
    assert_int_equal(config->cache.memory, 256 << 20);
    assert_int_equal(config->cache.max_object_size, 64 << 20);
    assert_int_equal(config->type_count, 1);
    assert_string_equal(config->types[0].name, "default");
    assert_int_equal(config->types[0].policy.kind, POLICY_F_TTL);
    assert_true(config->types[0].policy.target_ohr == 0);
    assert_true(config->types[0].policy.max_ttl == 7 * 86400);
    assert_true(config->types[0].cache.stale_if_down == 60);
    config_free(config);
}

static void every_key_has_help_and_a_default(void **state)
{
    (void)state;
    for (const struct config_key *key = config_keys; key < config_keys + config_key_count; key++) {
        assert_non_null(key->help);
        assert_true(!key->preset != !key->unset);
        assert_ptr_equal(config_key_named(key->section, view_of(key->name)), key);
    }
}

static void the_default_type_is_last_and_nothing_inherits_from_it(void **state)
{
    (void)state;
    struct config *config = load(ORIGIN "[type a]\npaths = /a\n[type default]\ntarget_ohr = 80%\n"
                                        "[type b]\npaths = /b\n");
    assert_string_equal(config->types[0].name, "a");
    assert_string_equal(config->types[1].name, "b");
    assert_true(config->types[1].policy.target_ohr == 0);
    assert_true(config->types[2].policy.target_ohr == 0.8);
    config_free(config);
}

static void a_section_may_be_opened_again_and_lists_grow(void **state)
{
    (void)state;
    struct config *config =
        load("[type img]\npaths = /a,b /c\n" ORIGIN "hosts = A.example, b.example\n"
             "[TYPE Img]\nPaths = \"/d\" '/e'\npaths = \"/f /g\"\nPOLICY = D-TTL\n");
    assert_int_equal(config->type_count, 2);
    assert_list(config->types[0].paths, "/a,b|/c|/d|/e|/f|/g");
    assert_list(config->origins[0].hosts, "a.example|b.example");
    assert_int_equal(config->types[0].policy.kind, POLICY_D_TTL);
    config_free(config);
}

static void comments_follow_white_space_outside_quotes(void **state)
{
    (void)state;
    struct config *config =
        load(ORIGIN "  set_response_header = \"A: 1 ; 2 # 3\" ; it's a comment\n"
                    "\tset_response_header = B:1;2#3 # \"\xFF\r\x01\n"
                    "set_response_header = C: it's ; isn't\n"
                    "set_response_header = 'D: \"x\"'\n"
                    "set_response_header = E: src 'self'; img 'none'\n");
    assert_list(config->origins[0].response_edits.set,
                "A: 1 ; 2 # 3|B: 1;2#3|C: it's|D: \"x\"|E: src 'self'; img 'none'");
    config_free(config);
}

static void add_repeated(struct buffer *text, char byte, size_t count)
{
    while (count-- > 0)
        buffer_add_char(text, byte);
}

static void long_comments_values_and_names_are_not_cut(void **state)
{
    (void)state;
    struct buffer text = {0};
    buffer_printf(&text, ORIGIN "[type %060d]\npaths = /a\n[type %060d]\n; ", 1, 2);
    add_repeated(&text, 'x', 17 << 20);
    buffer_printf(&text, " min_ttl = 1s\npaths = /");
    add_repeated(&text, 'y', 65535);
    struct config *config = load(buffer_text(&text));
    assert_int_equal(config->type_count, 3);
    assert_int_equal(config->types[1].paths.items[0].len, 65536);
    assert_true(config->types[1].policy.min_ttl == 0);
    config_free(config);

    buffer_add_char(&text, 'y');
    refused(buffer_text(&text), "F:7: the value is too long*");
    buffer_free(&text);
}

static void relative_paths_start_at_the_file(void **state)
{
    (void)state;
    struct config *config =
        load(ORIGIN "[server]\naccess_log = my log\n[cache]\nstate_dir = new/\n");
    assert_string_equal(config->server.access_log, "/tmp/my log");
    assert_string_equal(config->cache.state_dir, "/tmp/new/");
    config_free(config);
}

static void a_long_fixed_ttl_lifts_the_default_bound(void **state)
{
    (void)state;
    struct config *config = load(ORIGIN "[type default]\npolicy = fixed\nttl = 30d\n");
    assert_true(config->types[0].policy.max_ttl == 30 * 86400);
    config_free(config);
}

static void flags_win_over_the_file(void **state)
{
    (void)state;
    const struct config_override flags[] = {
        {"--listen", "server", "listen", "127.0.0.1:3"},
        {"--listen", "server", "listen", "[::1]:4"},
        {"--memory", "cache", "memory", "8M"},
        {"--origin", "origin main", "url", "https://b.example:443"},
    };
    struct config *config = load_with("[origin shop]\nurl = http://a.example\nread_timeout = 1s\n"
                                      "[server]\nlisten = 127.0.0.1:1\n[cache]\nmemory = 1G\n",
                                      WITH(flags));
    assert_int_equal(config->server.listen.count, 2);
    assert_int_equal(address_port(config->server.listen.items), 3);
    assert_int_equal(config->cache.max_object_size, 2 << 20);
    assert_int_equal(config->origin_count, 1);
    assert_list(config->origins[0].urls, "https://b.example:443");
    assert_string_equal(config->origins[0].host_header, "b.example");
    assert_true(config->origins[0].read_timeout == 1);
    config_free(config);
    refused_with(VIEW(ORIGIN "[origin b]\nurl = http://b\nhosts = b\n"), WITH(flags),
                 "--origin: the file has 2 origins*");
}

static void a_wrong_flag_is_named(void **state)
{
    (void)state;
    const struct config_override flags[] = {{"--target-ohr", "type default", "target_ohr", "80"}};
    refused_with(VIEW(ORIGIN), WITH(flags), "--target-ohr: *\"80\"; write a ratio*");
}

static void the_simulator_needs_no_origin_and_no_other_file(void **state)
{
    (void)state;
    config_free(
        load_with("[tls a]\nkey = /no/such/file\n", (struct config_source){.types_only = true}));
}

static void assert_restart(const char *running_text, const char *next_text, const char *expected)
{
    struct config *running = load(running_text), *next = load(next_text);
    struct buffer out = {0};
    assert_int_equal(config_needs_restart(running, next, &out), *expected != '\0');
    assert_string_equal(buffer_text(&out), expected);
    buffer_free(&out);
    config_free(running);
    config_free(next);
}

static void only_some_keys_need_a_restart(void **state)
{
    (void)state;
    assert_restart(ORIGIN "[server]\nlisten = [::1]:1 127.0.0.1:2\n",
                   ORIGIN "[server]\nlisten = localhost:2 [::1]:1\n[cache]\nmemory = 1G\n", "");
    assert_restart(
        ORIGIN, ORIGIN "[server]\nworkers = 2\n[admin]\nlisten = off\n[cache]\nstate_dir = /tmp\n",
        "workers in [server] has changed, which needs a restart\n"
        "listen in [admin] has changed, which needs a restart\n"
        "state_dir in [cache] has changed, which needs a restart\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_origin_is_enough),
        cmocka_unit_test(every_key_has_help_and_a_default),
        cmocka_unit_test(the_default_type_is_last_and_nothing_inherits_from_it),
        cmocka_unit_test(a_section_may_be_opened_again_and_lists_grow),
        cmocka_unit_test(comments_follow_white_space_outside_quotes),
        cmocka_unit_test(long_comments_values_and_names_are_not_cut),
        cmocka_unit_test(relative_paths_start_at_the_file),
        cmocka_unit_test(a_long_fixed_ttl_lifts_the_default_bound),
        cmocka_unit_test(flags_win_over_the_file),
        cmocka_unit_test(a_wrong_flag_is_named),
        cmocka_unit_test(the_simulator_needs_no_origin_and_no_other_file),
        cmocka_unit_test(only_some_keys_need_a_restart),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
