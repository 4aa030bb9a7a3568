#include "../http/messages.h"

#include "frontend/proxy_header.h"

#define BINARY(rest) VIEW("\r\n\r\n\0\r\nQUIT\n" rest)

static void a_header_is_partial_until_its_last_byte_and_then_names_its_client(void **state)
{
    (void)state;
    const struct {
        struct view header;
        const char *client;
    } rows[] = {
        {VIEW("PROXY TCP4 192.0.2.7 192.0.2.1 5000 80\r\n"), "192.0.2.7:5000"},
        {VIEW("PROXY TCP6 2001:db8::7 ::1 65535 443\r\n"), "[2001:db8::7]:65535"},
        {VIEW("PROXY UNKNOWN whatever follows\r\n"), "127.0.0.1:1"},
        {BINARY("\x21\x11\0\x0f\xc0\0\2\7\xc0\0\2\1\1\2\0\x50\4\0\0"), "192.0.2.7:258"},
        {BINARY("\x20\x11\0\x0c\xc0\0\2\7\xc0\0\2\1\1\2\0\x50"), "127.0.0.1:1"},
        {BINARY("\x21\0\0\0"), "127.0.0.1:1"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        union address client;
        size_t size = 0;
        assert_null(parse_address(VIEW("127.0.0.1:1"), &client));
        for (size_t count = 0; count < rows[i].header.len; count++)
            assert_int_equal(proxy_header_parse(view_head(rows[i].header, count), &size, &client),
                             PROXY_HEADER_PARTIAL);
        assert_int_equal(proxy_header_parse(rows[i].header, &size, &client), PROXY_HEADER_COMPLETE);
        assert_int_equal(size, rows[i].header.len);
        assert_string_equal(format_address(&client).text, rows[i].client);
    }
}

static void a_malformed_header_is_invalid(void **state)
{
    (void)state;
    const struct view headers[] = {
        VIEW("G"),
        VIEW("PROXY \n"),
        VIEW("PROXY TCP4 192.0.2.7 192.0.2.1 5000 80\n"),
        VIEW("PROXY TCP4 192.0.2.7 192.0.2.1 5000\r\n"),
        VIEW("PROXY TCP4 192.0.2.7 192.0.2.1 65536 80\r\n"),
        VIEW("PROXY TCP4 192.0.2.7 192.0.2.1 5000 80 more\r\n"),
        VIEW("PROXY TCP4 192.0.2.7\0x 192.0.2.1 5000 80\r\n"),
        VIEW("PROXY TCP4 ::1 ::1 5000 80\r\n"),
        VIEW("PROXY UDP4 192.0.2.7 192.0.2.1 5000 80\r\n"),
        VIEW("PROXY UNKNOWN 0123456789012345678901234567890123456789012345678901234567890123456789"
             "012345678901234567890123456789"),
        BINARY("\x11\x11\0\0"),
        BINARY("\x22\x11\0\0"),
        BINARY("\x21\x11\xff\xff"),
        BINARY("\x21\x21\0\x0c\xc0\0\2\7\xc0\0\2\1\1\2\0\x50"),
    };
    for (size_t i = 0; i < COUNT_OF(headers); i++) {
        union address client;
        size_t size = 0;
        EXPECT(proxy_header_parse(headers[i], &size, &client) == PROXY_HEADER_INVALID,
               headers[i].data);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_header_is_partial_until_its_last_byte_and_then_names_its_client),
        cmocka_unit_test(a_malformed_header_is_invalid),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
