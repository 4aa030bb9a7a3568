#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/address.h"
#include "base/check.h"

static union address address_of(const char *text)
{
    union address address;
    assert_null(parse_address(view_of(text), &address));
    return address;
}

static void addresses_read_back_as_written(void **state)
{
    (void)state;
    static const char *const texts[] = {"0.0.0.0:80", "[::]:65535", "[2001:db8::1]:1"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        union address address = address_of(texts[i]);
        assert_string_equal(format_address(&address).text, texts[i]);
    }
    union address named = address_of("LocalHost:80"), other_port = address_of("127.0.0.1:81");
    assert_string_equal(format_ip(&named).text, "127.0.0.1");
    assert_true(address_equals(&named, &named));
    assert_false(address_equals(&named, &other_port));
}

static void malformed_addresses_are_refused(void **state)
{
    (void)state;
    static const char *const texts[] = {
        "",       "80",    "1.2.3.4", "1.2.3.4:", "1.2.3:80",     "1.2.3.4:65536",  "1.2.3.4:-1",
        "::1:80", "[::1]", "[::1]80", "[::1:80",  "[1.2.3.4]:80", "shop.example:80"};
    union address address;
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_non_null(parse_address(view_of(texts[i]), &address));
    struct network network;
    assert_non_null(parse_network(VIEW("10.0.0.0/33"), &network));
    assert_non_null(parse_network(VIEW("10.0.0.0/"), &network));
    assert_non_null(parse_network(VIEW("::/129"), &network));
}

static bool is_loopback(const char *text)
{
    union address address = address_of(text);
    return address_is_loopback(&address);
}

static void loopback_is_known_in_every_form(void **state)
{
    (void)state;
    assert_true(is_loopback("127.8.0.1:1") && is_loopback("[::1]:1") &&
                is_loopback("[::ffff:127.0.0.1]:1"));
    assert_false(is_loopback("0.0.0.0:1") || is_loopback("[::]:1") || is_loopback("[1::7f00:1]:1"));
}

static bool is_in(const char *text, const char *network_text)
{
    union address address = address_of(text);
    struct network network;
    assert_null(parse_network(view_of(network_text), &network));
    return address_in_networks(&address, (struct network_list){&network, 1});
}

static void networks_end_at_their_prefix(void **state)
{
    (void)state;
    assert_true(is_in("172.31.255.255:1", "172.16.0.0/12"));
    assert_false(is_in("172.32.0.0:1", "172.16.0.0/12"));
    assert_true(is_in("[::ffff:10.0.0.1]:1", "10.0.0.1"));
    assert_false(is_in("10.0.0.2:1", "10.0.0.1"));
    assert_true(is_in("[2001:db8:ffff::]:1", "2001:db8::/32"));
    assert_false(is_in("[2001:db8::]:1", "0.0.0.0/0"));
    assert_false(is_in("10.0.0.1:1", "::/0"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(addresses_read_back_as_written),
        cmocka_unit_test(malformed_addresses_are_refused),
        cmocka_unit_test(loopback_is_known_in_every_form),
        cmocka_unit_test(networks_end_at_their_prefix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
