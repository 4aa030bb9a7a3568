/* Messages written as text, and checks that name the row of a table that failed. */
#ifndef TTLPROXY_TESTS_MESSAGES_H
#define TTLPROXY_TESTS_MESSAGES_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/check.h"
#include "http/message.h"

#define EXPECT(condition, row) \
    ((condition) ? (void)0 : report_row(#condition, row, __FILE__, __LINE__))

static inline void report_row(const char *condition, const char *row, const char *file, int line)
{
    print_error("%s is false for: %s\n", condition, row);
    _fail(file, line);
}

/* "Name: value" lines, joined by "\n". The result lasts to the end of the caller's block. */
#define FIELDS(text) fields_from(text, (struct field[16]){{.id = FIELD_OTHER}}, 16)
#define GET(text) ((struct request){.target = VIEW("/"), .fields = FIELDS(text)})

static inline struct fields fields_from(const char *text, struct field *items, size_t capacity)
{
    struct fields fields = {.items = items, .capacity = capacity};
    for (struct view rest = view_of(text); rest.len > 0;) {
        struct view value = view_split(&rest, '\n'), name = view_split(&value, ':');
        assert_true(fields_add(&fields, name, value));
    }
    return fields;
}

/* Also frees the buffer. */
static inline void assert_holds(struct buffer *buffer, const char *text)
{
    assert_string_equal(buffer_text(buffer), text);
    buffer_free(buffer);
}

#endif
