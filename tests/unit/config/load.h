/* Loads configurations from text, through a real file. */
#ifndef TTLPROXY_TESTS_CONFIG_LOAD_H
#define TTLPROXY_TESTS_CONFIG_LOAD_H

#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <cmocka.h>

#include "base/check.h"
#include "config/config.h"

/* Two lines that make any file complete. */
#define ORIGIN "[origin main]\nurl = http://127.0.0.1:9000\n"

/* In `errors` the file is called "F". */
static inline struct config *try_load(struct view text, struct config_source source,
                                      struct buffer *errors)
{
    char path[] = "/tmp/ttlproxy-test-XXXXXX";
    int file = mkstemp(path);
    assert_int_equal(write(file, text.data, text.len), text.len);
    close(file);
    source.path = path;
    struct buffer raw = {0};
    struct config *config = config_load(&source, &raw);
    unlink(path);
    for (struct view rest = buffer_view(&raw); rest.len > 0;) {
        struct view line = view_split(&rest, '\n');
        bool in_file = view_starts_with(line, view_of(path));
        buffer_printf(errors, "%s%.*s\n", in_file ? "F" : "",
                      VIEW_ARGS(view_skip(line, in_file ? strlen(path) : 0)));
    }
    buffer_free(&raw);
    return config;
}

static inline struct config *load_with(const char *text, struct config_source source)
{
    struct buffer errors = {0};
    struct config *config = try_load(view_of(text), source, &errors);
    assert_string_equal(buffer_text(&errors), "");
    buffer_free(&errors);
    CHECK(config);
    return config;
}

static inline struct config *load(const char *text)
{
    return load_with(text, (struct config_source){0});
}

/* `expected` is a pattern for all the error lines. */
static inline void refused_with(struct view text, struct config_source source, const char *expected)
{
    struct buffer errors = {0};
    assert_null(try_load(text, source, &errors));
    struct view got = buffer_view(&errors), wanted = view_of(expected);
    bool fits = got.len > 0;
    while (fits && (got.len > 0 || wanted.len > 0))
        fits = view_matches(view_split(&got, '\n'), view_split(&wanted, '\n'), false);
    if (!fits)
        fail_msg("expected:\n%s\ngot:\n%s", expected, buffer_text(&errors));
    buffer_free(&errors);
}

static inline void refused(const char *text, const char *expected)
{
    refused_with(view_of(text), (struct config_source){0}, expected);
}

/* `expected` is the items joined by "|". */
static inline void assert_list(struct view_list list, const char *expected)
{
    struct buffer joined = {0};
    for (size_t i = 0; i < list.count; i++)
        buffer_printf(&joined, "%s%.*s", i > 0 ? "|" : "", VIEW_ARGS(list.items[i]));
    assert_string_equal(buffer_text(&joined), expected);
    buffer_free(&joined);
}

#endif
