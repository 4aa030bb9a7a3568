/* `inherit` and `per_origin`. */
#include "load.h"

#define BASE ORIGIN "[type default]\n"
#define CHILD "[type a]\npaths = /a\ninherit = default\n"

static struct policy_settings policy_of_first(const char *text)
{
    struct config *config = load(text);
    struct policy_settings policy = config->types[0].policy;
    config_free(config);
    return policy;
}

static void keys_pass_down_a_chain_in_any_order_but_matchers_do_not(void **state)
{
    (void)state;
    struct config *config =
        load(ORIGIN "[type c]\npaths = /c\ninherit = B\nquery_drop = x\n"
                    "[type b]\nhosts = b\ninherit = default\nmax_ttl = 1h\nquery_drop = y z\n"
                    "[type default]\nmin_ohr = 80%\nmax_ttl = 2h\nper_origin = yes\n");
    const struct type_config *c = &config->types[0];
    assert_true(c->policy.min_ohr == 0.8 && c->policy.max_ttl == 3600 && c->per_origin);
    assert_int_equal(c->hosts.count, 0);
    assert_int_equal(c->key.query_drop.count, 1);
    assert_int_equal(config->types[1].key.query_drop.count, 2);
    config_free(config);
}

static void an_own_floor_or_target_replaces_the_inherited_one(void **state)
{
    (void)state;
    struct policy_settings policy =
        policy_of_first(BASE "min_ohr = 80%\n" CHILD "target_bhr = 50%\n");
    assert_true(policy.min_ohr == 0 && policy.target_bhr == 0.5);
    policy = policy_of_first(BASE "target_ohr = 80%\ntarget_size = 1M\n" CHILD
                                  "target_normalized_size = 1m\n");
    assert_true(policy.target_ohr == 0.8 && policy.target_size == 0);
    policy = policy_of_first(BASE "policy = staged\nttl = 1m\n" CHILD "min_ohr = 50%\n");
    assert_true(policy.kind == POLICY_STAGED && policy.ttl == 0);
    policy = policy_of_first(BASE "policy = staged\nmin_ohr = 50%\n" CHILD "ttl = 1m\n");
    assert_true(policy.min_ohr == 0 && policy.ttl == 60);
}

static void keys_that_would_have_no_effect_are_not_inherited(void **state)
{
    (void)state;
    struct policy_settings policy =
        policy_of_first(BASE "min_ohr = 80%\nmax_size = 1M\n" CHILD "policy = fixed\nttl = 1m\n");
    assert_true(policy.min_ohr == 0 && policy.max_size == 1 << 20);
    policy =
        policy_of_first(BASE "policy = staged\nstages = 3\nttl = 30d\n" CHILD "policy = priced\n");
    assert_true(policy.ttl == 0 && policy.stages == 2 && policy.max_ttl == 7 * 86400);
    policy = policy_of_first(BASE "policy = staged\nttl = 30d\n" CHILD "policy = fixed\n");
    assert_true(policy.ttl == 30 * 86400 && policy.max_ttl == 30 * 86400);

    struct config *config =
        load(BASE "query_sort = yes\nvalidation = pr\nperiod_offset = 1m\n" CHILD
                  "content_types = image/*\nvalidation = rpm\n");
    assert_true(!config->types[0].key.query_sort && config->types[0].cache.period_offset == 0);
    config_free(config);
}

static void an_unknown_name_or_a_cycle_is_one_mistake(void **state)
{
    (void)state;
    refused(ORIGIN "[type a]\npaths = /a\ninherit = defualt\n", "F:5: *did you mean default?");
    refused(BASE "inherit = pictures\n" CHILD, "F:4: there is no [type pictures] *this file");
    refused(BASE "inherit = default\n",
            "F:4: [type default] inherits from itself; name another type");
    refused(BASE "inherit = a\n" CHILD, "F:7: [type a] inherits from [type default], *one inherit");
}

static void a_mistake_is_reported_where_it_is_made(void **state)
{
    (void)state;
    refused(ORIGIN "[type b]\npaths = /b\ninherit = a\n[type a]\npaths = /a\npolicy = fixed\n",
            "F:8: policy = fixed has no timer; add one, such as ttl = 10m");
    refused(BASE "target_size = 2M\n" CHILD "max_size = 1M\n",
            "F:7: the inherited target_size is above max_size; *other");
}

static void controllers_are_limited(void **state)
{
    (void)state;
    struct buffer text = {0};
    for (int i = 0; i < 5; i++)
        buffer_printf(&text, "[type t%d]\npaths = /%d\nper_origin = yes\n", i, i);
    for (int i = 0; i < CONFIG_ORIGINS_MAX; i++)
        buffer_printf(&text, "[origin o%d]\nhosts = h%d\nurl = http://127.0.0.1:9000\n", i, i);
    config_free(load(buffer_text(&text)));
    size_t length = text.len;
    buffer_printf(&text, "[cache]\nmemory = 16M\n");
    refused(buffer_text(&text),
            "F:15: per_origin makes 5000 controllers, *raise memory in [cache]");
    text.len = length;
    buffer_printf(&text, "[type last]\npaths = /last\ninherit = t0\n");
    refused(buffer_text(&text),
            "F:3018: *make 6000 controllers; there may be 5000, *at most 5 types");
    buffer_free(&text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keys_pass_down_a_chain_in_any_order_but_matchers_do_not),
        cmocka_unit_test(an_own_floor_or_target_replaces_the_inherited_one),
        cmocka_unit_test(keys_that_would_have_no_effect_are_not_inherited),
        cmocka_unit_test(an_unknown_name_or_a_cycle_is_one_mistake),
        cmocka_unit_test(a_mistake_is_reported_where_it_is_made),
        cmocka_unit_test(controllers_are_limited),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
