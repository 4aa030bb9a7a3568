/* Switches, numbers, addresses and files. */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/address.h"
#include "base/check.h"
#include "base/units.h"
#include "config/keys.h"

static const char *read_switch(struct value_context *context, struct view text, void *value)
{
    (void)context;
    static const char *const words[] = {"no", "yes", "off", "on", "false", "true", "0", "1"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (view_equals_nocase(text, view_of(words[i]))) {
            *(bool *)value = i % 2 == 1;
            return NULL;
        }
    }
    return "write yes or no";
}

static const char *read_choice(struct value_context *context, struct view text, void *value)
{
    const char *const *words = context->key->words;
    for (unsigned i = 0; words[i]; i++) {
        if (view_equals_nocase(text, view_of(words[i]))) {
            *(unsigned *)value = i;
            return NULL;
        }
        const char *joint = i == 0 ? "write " : words[i + 1] ? ", " : " or ";
        buffer_printf(&context->scratch, "%s%s", joint, words[i]);
    }
    return buffer_text(&context->scratch);
}

static const char *read_count(struct value_context *context, struct view text, void *value)
{
    (void)context;
    uint64_t count;
    if (!view_to_u64(text, &count))
        return "write a whole number";
    if (count > INT_MAX)
        return "write a smaller number";
    *(unsigned *)value = (unsigned)count;
    return NULL;
}

static const char *read_size(struct value_context *context, struct view text, void *value)
{
    (void)context;
    return parse_size(text, value);
}

static const char *read_duration(struct value_context *context, struct view text, void *value)
{
    (void)context;
    return parse_duration(text, value);
}

static const char *read_ratio(struct value_context *context, struct view text, void *value)
{
    (void)context;
    return parse_ratio(text, value);
}

static double magnitude_of_unsigned(const void *value)
{
    return *(const unsigned *)value;
}

static double magnitude_of_u64(const void *value)
{
    return (double)*(const uint64_t *)value;
}

static double magnitude_of_double(const void *value)
{
    return *(const double *)value;
}

static const char *read_address(struct value_context *context, struct view text, void *value)
{
    (void)context;
    const char *hint = parse_address(text, value);
    return hint || address_port(value) > 0 ? hint : "write a port from 1 to 65535";
}

static const char *read_network(struct value_context *context, struct view text, void *value)
{
    (void)context;
    return parse_network(text, value);
}

/* Stores the path, and returns it if the file system should be asked about it. */
static char *store_path(struct value_context *context, struct view text, void *value)
{
    struct buffer whole = {0};
    if (!view_starts_with(text, VIEW("/")))
        buffer_add(&whole, context->directory);
    buffer_add(&whole, text);
    char *path = config_copy(context->memory, buffer_view(&whole), false);
    context->memory->failed |= whole.failed;
    buffer_free(&whole);
    *(const char **)value = path;
    return context->check_files ? path : NULL;
}

static const char *file_hint(struct value_context *context, const char *wanted, const char *path,
                             int error)
{
    buffer_printf(&context->scratch, "name %s (%.*s: %s)", wanted, PATH_MAX, path, strerror(error));
    return buffer_text(&context->scratch);
}

/* 0, or an errno. */
static int check_existing(const char *path, bool directory)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return errno;
    if (S_ISDIR(status.st_mode) == directory)
        return 0;
    return directory ? ENOTDIR : EISDIR;
}

/* Whether it may be written is left to the daemon: `-t` is often run by another user. */
static int check_creatable(const char *path, bool directory)
{
    int error = check_existing(path, directory);
    if (error != ENOENT)
        return error;
    size_t end = strlen(path);
    while (directory && end > 0 && path[end - 1] == '/')
        end--;
    while (end > 0 && path[end - 1] != '/')
        end--;
    char *parent = view_dup(end > 0 ? (struct view){path, end} : VIEW("."));
    error = parent ? check_existing(parent, true) : ENOMEM;
    free(parent);
    return error;
}

static const char *read_input_file(struct value_context *context, struct view text, void *value)
{
    const char *path = store_path(context, text, value);
    int error = !path ? 0 : access(path, R_OK) != 0 ? errno : check_existing(path, false);
    return error ? file_hint(context, "a file that can be read", path, error) : NULL;
}

static const char *read_log_file(struct value_context *context, struct view text, void *value)
{
    bool on;
    if (view_equals(text, VIEW("-"))) {
        *(const char **)value = "-";
        return NULL;
    }
    if (!read_switch(context, text, &on))
        return "write a path, - for standard output";
    const char *path = store_path(context, text, value);
    int error = path ? check_creatable(path, false) : 0;
    return error ? file_hint(context, "a file in a directory that exists", path, error) : NULL;
}

static const char *read_directory(struct value_context *context, struct view text, void *value)
{
    const char *path = store_path(context, text, value);
    int error = path ? check_creatable(path, true) : 0;
    return error ? file_hint(context, "a directory whose parent exists", path, error) : NULL;
}

/* The reader follows it. */
static const char *read_include(struct value_context *context, struct view text, void *value)
{
    *(struct view *)value = view_of(config_copy(context->memory, text, false));
    return NULL;
}

#define NUMBER(name, type, read, measure)                                                    \
    {                                                                                        \
        .placeholder = (name), .size = sizeof(type), .parse = (read), .magnitude = (measure) \
    }

const struct value_kind kind_switch = SINGLE_KIND("yes|no", bool, read_switch);
const struct value_kind kind_choice = SINGLE_KIND("NAME", unsigned, read_choice);
const struct value_kind kind_count = NUMBER("NUMBER", unsigned, read_count, magnitude_of_unsigned);
const struct value_kind kind_size = NUMBER("SIZE", uint64_t, read_size, magnitude_of_u64);
const struct value_kind kind_duration =
    NUMBER("DURATION", double, read_duration, magnitude_of_double);
const struct value_kind kind_ratio = NUMBER("RATIO", double, read_ratio, magnitude_of_double);
const struct value_kind kind_addresses = WORDS_KIND("ADDRESS:PORT", union address, read_address);
const struct value_kind kind_networks = WORDS_KIND("NETWORK", struct network, read_network);
const struct value_kind kind_input_file = TEXT_KIND("FILE", read_input_file);
const struct value_kind kind_log_file = TEXT_KIND("FILE", read_log_file);
const struct value_kind kind_includes = LINES_KIND("FILE", struct view, read_include);
const struct value_kind kind_directory = TEXT_KIND("DIRECTORY", read_directory);
