#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/buffer.h"

static void a_buffer_outgrows_its_storage_and_keeps_its_bytes(void **state)
{
    (void)state;
    char storage[4];
    struct buffer buffer = buffer_on(storage, sizeof storage);
    buffer_add_lower(&buffer, VIEW("ABC "));
    assert_ptr_equal(buffer.data, storage);
    buffer_add_number(&buffer, INT64_MIN);
    buffer_printf(&buffer, " %s", "end");
    buffer_drop(&buffer, 1);
    assert_string_equal(buffer_text(&buffer), "bc -9223372036854775808 end");
    buffer_free(&buffer);
}

static void escaping_leaves_only_printable_ascii(void **state)
{
    (void)state;
    struct buffer buffer = {0};
    buffer_add_escaped(&buffer, VIEW("a\"\\\n\0\xFF"));
    assert_string_equal(buffer_text(&buffer), "a\\x22\\x5C\\x0A\\x00\\xFF");
    buffer_free(&buffer);
}

static void a_failure_lasts_until_the_buffer_is_cleared(void **state)
{
    (void)state;
    struct buffer buffer = {0};
    assert_null(buffer_reserve(&buffer, SIZE_MAX));
    buffer_add(&buffer, VIEW("lost"));
    assert_true(buffer.failed && buffer.len == 0);
    buffer_clear(&buffer);
    buffer_add(&buffer, VIEW("kept"));
    assert_string_equal(buffer_text(&buffer), "kept");
    buffer_free(&buffer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_buffer_outgrows_its_storage_and_keeps_its_bytes),
        cmocka_unit_test(escaping_leaves_only_printable_ascii),
        cmocka_unit_test(a_failure_lasts_until_the_buffer_is_cleared),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
