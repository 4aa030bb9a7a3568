#include "config/pattern.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/param.h>

/* PCRE2 counts steps afresh from each byte where a match might start. So a long text gets fewer for
 * each, or a client could multiply the limit by the length of its request. */
enum {
    STEPS_FOR_ONE_START = 100000,
    STEPS_FOR_ALL_STARTS = 2000000,
    HEAP_KIB = 4096
};

struct expression {
    pcre2_code *code;
    bool anchored;
};

struct thread_state {
    pcre2_match_data *data;
    pcre2_match_context *limits;
};

static pthread_once_t key_once = PTHREAD_ONCE_INIT;
static pthread_key_t state_key;
static bool has_key;

void pattern_from_stars(struct text_pattern *pattern, struct view text, bool ignore_case,
                        struct config_memory *memory)
{
    const char *copy = config_copy(memory, text, false);
    if (!copy || view_equals(text, VIEW("*")))
        return;
    text.data = copy;
    struct view inside = view_skip(view_head(text, text.len - 1), 1);
    if (ignore_case)
        *pattern = (struct text_pattern){PATTERN_STARS_NOCASE, text, NULL};
    else if (!view_has(text, '*'))
        *pattern = (struct text_pattern){PATTERN_EXACT, text, NULL};
    else if (!view_has(view_head(text, text.len - 1), '*'))
        *pattern = (struct text_pattern){PATTERN_PREFIX, view_head(text, text.len - 1), NULL};
    else if (!view_has(view_skip(text, 1), '*'))
        *pattern = (struct text_pattern){PATTERN_SUFFIX, view_skip(text, 1), NULL};
    else if (inside.len > 0 && !view_has(inside, '*'))
        *pattern = (struct text_pattern){PATTERN_INFIX, inside, NULL};
    else
        *pattern = (struct text_pattern){PATTERN_STARS, text, NULL};
}

static void free_expression(void *expression)
{
    pcre2_code_free(((struct expression *)expression)->code);
}

const char *pattern_from_expression(struct text_pattern *pattern, struct view text,
                                    bool ignore_case, struct value_context *context)
{
    text = view_skip(text, 1);
    if (text.len == 0)
        return "write the expression right after the ~, with \\s for a space";
    if (text.data[0] == '*')
        return "start the expression with (?i) to ignore case, in place of the *";
    struct expression *expression =
        config_alloc_owner(context->memory, sizeof *expression, free_expression);
    if (!expression)
        return NULL;
    /* A repeat that PCRE2 has made possessive scans without being counted. A decoded value may hold
     * a line feed, which must neither stop a dot nor pass for the end. */
    uint32_t options = PCRE2_NO_AUTO_POSSESS | PCRE2_NEVER_UTF | PCRE2_DOTALL |
                       PCRE2_DOLLAR_ENDONLY | (ignore_case ? PCRE2_CASELESS : 0);
    int error;
    PCRE2_SIZE offset;
    expression->code =
        pcre2_compile((PCRE2_SPTR)text.data, text.len, options, &error, &offset, NULL);
    if (!expression->code) {
        PCRE2_UCHAR message[200];
        pcre2_get_error_message(error, message, sizeof message);
        buffer_printf(&context->scratch, "mend the expression at offset %zu: %s", (size_t)offset,
                      (const char *)message);
        return buffer_text(&context->scratch);
    }
    /* This fails where memory may not be both written and run; pcre2_match() then interprets. */
    pcre2_jit_compile(expression->code, PCRE2_JIT_COMPLETE);
    pcre2_pattern_info(expression->code, PCRE2_INFO_ALLOPTIONS, &options);
    expression->anchored = (options & PCRE2_ANCHORED) != 0;
    *pattern = (struct text_pattern){.form = PATTERN_EXPRESSION, .expression = expression};
    return NULL;
}

static void free_state(void *argument)
{
    struct thread_state *state = argument;
    pcre2_match_data_free(state->data);
    pcre2_match_context_free(state->limits);
    free(state);
}

static void make_key(void)
{
    has_key = pthread_key_create(&state_key, free_state) == 0;
}

/* NULL without memory. */
static struct thread_state *thread_state(void)
{
    pthread_once(&key_once, make_key);
    struct thread_state *state = has_key ? pthread_getspecific(state_key) : NULL;
    if (state || !has_key || !(state = malloc(sizeof *state)))
        return state;
    *state =
        (struct thread_state){pcre2_match_data_create(1, NULL), pcre2_match_context_create(NULL)};
    if (!state->data || !state->limits || pthread_setspecific(state_key, state) != 0) {
        free_state(state);
        return NULL;
    }
    pcre2_set_heap_limit(state->limits, HEAP_KIB);
    return state;
}

enum match expression_match(const struct expression *expression, struct view text, size_t span)
{
    struct thread_state *state = thread_state();
    if (!state)
        return MATCH_UNKNOWN;
    size_t starts = expression->anchored && span == text.len ? 1 : span + 1;
    pcre2_set_match_limit(state->limits, MIN(STEPS_FOR_ONE_START, STEPS_FOR_ALL_STARTS / starts));
    PCRE2_SPTR bytes = (PCRE2_SPTR)(text.data ? text.data : "");
    int result = pcre2_match(expression->code, bytes, text.len, 0, 0, state->data, state->limits);
    if (result == PCRE2_ERROR_JIT_STACKLIMIT)
        result = pcre2_match(expression->code, bytes, text.len, 0, PCRE2_NO_JIT, state->data,
                             state->limits);
    return result >= 0 ? MATCH_YES : result == PCRE2_ERROR_NOMATCH ? MATCH_NO : MATCH_UNKNOWN;
}
