#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <errno.h>

#include "base/buffer.h"
#include "base/text.h"

struct drip {
    struct view rest;
    size_t step;
};

static ssize_t read_drip(void *source, char *into, size_t size)
{
    struct drip *drip = source;
    struct view piece = view_head(view_head(drip->rest, drip->step), size);
    memcpy(into, piece.data, piece.len);
    drip->rest = view_skip(drip->rest, piece.len);
    return (ssize_t)piece.len;
}

/* `expected` ends each whole line with "|" and each cut one with "~". However the bytes arrive, the
 * lines must be the same. */
static void assert_lines(struct view bytes, size_t max_line, struct view expected)
{
    for (size_t step = 1; step < 200000; step = step * 3 + 2) {
        struct drip drip = {bytes, step};
        struct text_reader *reader = text_open(read_drip, &drip, max_line);
        struct buffer got = {0};
        struct view line;
        enum text_result result;
        for (uint64_t number = 1; (result = text_next_line(reader, &line)) < TEXT_END; number++) {
            assert_int_equal(text_line_number(reader), number);
            buffer_add(&got, line);
            buffer_add_char(&got, result == TEXT_CUT ? '~' : '|');
        }
        assert_int_equal(result, TEXT_END);
        assert_int_equal(got.len, expected.len);
        assert_memory_equal(buffer_text(&got), expected.data, expected.len);
        buffer_free(&got);
        text_close(reader);
    }
}

static void every_line_end_reads_alike(void **state)
{
    (void)state;
    assert_lines(VIEW("a\n\nb\n"), 80, VIEW("a||b|"));
    assert_lines(VIEW("a\r\n\r\nb"), 80, VIEW("a||b|"));
    assert_lines(VIEW("a\r\rb\r"), 80, VIEW("a||b|"));
    assert_lines(VIEW(""), 80, VIEW(""));
}

static void other_bytes_pass_unchanged(void **state)
{
    (void)state;
    assert_lines(VIEW("a\rb\0\xE9\nc\n"), 80, VIEW("a\rb\0\xE9|c|"));
}

static void byte_order_marks_vanish_even_from_joined_files(void **state)
{
    (void)state;
    assert_lines(VIEW("\xEF\xBB\xBFx\n\xEF\xBB\xBFy\n"), 80, VIEW("x|y|"));
}

static void utf16_reads_with_or_without_a_mark(void **state)
{
    (void)state;
    static const uint16_t units[] = {'x', 0xE9, 0x20AC, 0xD83D, 0xDE00, 0x0A0A, 0xDC00, '\r', '\n'};
    for (int form = 0; form < 4; form++) {
        int first_shift = form % 2 * 8;
        struct buffer bytes = {0}, expected = {0};
        if (form >= 2)
            buffer_add(&bytes, first_shift ? VIEW("\xFE\xFF") : VIEW("\xFF\xFE"));
        for (int line = 0; line < 4000; line++) {
            for (size_t i = 0; i < sizeof units / sizeof units[0]; i++) {
                buffer_add_char(&bytes, (char)(units[i] >> first_shift));
                buffer_add_char(&bytes, (char)(units[i] >> (8 - first_shift)));
                /* Mostly ASCII, as real files are. */
                if (i == 0)
                    buffer_add(&bytes, first_shift ? VIEW("\0y\0y\0y") : VIEW("y\0y\0y\0"));
            }
            buffer_add(&expected, VIEW("xyyy\u00E9\u20AC\U0001F600\u0A0A\uFFFD|"));
        }
        assert_lines(buffer_view(&bytes), 80, buffer_view(&expected));
        buffer_free(&bytes);
        buffer_free(&expected);
    }
}

static void a_long_line_is_cut_and_its_rest_skipped(void **state)
{
    (void)state;
    struct buffer bytes = {0};
    buffer_printf(&bytes, "abcd\r\nabcde\n%0200000d\nz\n%0200000d", 1, 1);
    assert_lines(buffer_view(&bytes), 4, VIEW("abcd|abcd~0000~z|0000~"));
    buffer_free(&bytes);
}

static ssize_t read_broken(void *source, char *into, size_t size)
{
    (void)source;
    (void)into;
    (void)size;
    errno = EIO;
    return -1;
}

static void a_failed_read_is_not_the_end(void **state)
{
    (void)state;
    struct text_reader *reader = text_open(read_broken, NULL, 80);
    struct view line;
    assert_int_equal(text_next_line(reader, &line), TEXT_FAILED);
    assert_int_equal(errno, EIO);
    text_close(reader);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_line_end_reads_alike),
        cmocka_unit_test(other_bytes_pass_unchanged),
        cmocka_unit_test(byte_order_marks_vanish_even_from_joined_files),
        cmocka_unit_test(utf16_reads_with_or_without_a_mark),
        cmocka_unit_test(a_long_line_is_cut_and_its_rest_skipped),
        cmocka_unit_test(a_failed_read_is_not_the_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
