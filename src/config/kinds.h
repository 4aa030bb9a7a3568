/* The kinds of value that a key can take, and how each is read. */
#ifndef TTLPROXY_CONFIG_KINDS_H
#define TTLPROXY_CONFIG_KINDS_H

#include "base/buffer.h"
#include "config/memory.h"

struct value_context {
    const struct config_key *key;
    struct config_memory *memory;
    struct view directory; /* for relative paths: ends in "/", or is empty */
    bool check_files;
    struct buffer warning; /* empty at each call; about a value that is taken all the same */
    struct buffer scratch; /* empty at each call; may hold the hint that is returned */
};

enum value_shape {
    VALUE_SINGLE,
    VALUE_WORDS, /* a list: a line adds each of its words */
    VALUE_LINES  /* a list: a line adds itself */
};

struct value_kind {
    const char *placeholder; /* for help: "SIZE" */
    size_t size;             /* of the value, or of one item of a list */
    /* Returns NULL, or a sentence that says what would be right. If memory runs out it may return
     * NULL and store nothing. */
    const char *(*parse)(struct value_context *context, struct view text, void *value);
    double (*magnitude)(const void *value); /* of a number, to compare with its bounds */
    enum value_shape shape;
    bool keeps_commas; /* otherwise they part words as spaces do */
    bool is_text;      /* the value is a `const char *` */
};

#define SINGLE_KIND(name, type, read)                                \
    {                                                                \
        .placeholder = (name), .size = sizeof(type), .parse = (read) \
    }
#define TEXT_KIND(name, read)                                                           \
    {                                                                                   \
        .placeholder = (name), .size = sizeof(char *), .parse = (read), .is_text = true \
    }
#define WORDS_KIND(name, type, read)                                                       \
    {                                                                                      \
        .placeholder = (name), .size = sizeof(type), .parse = (read), .shape = VALUE_WORDS \
    }
#define LINES_KIND(name, type, read)                                                       \
    {                                                                                      \
        .placeholder = (name), .size = sizeof(type), .parse = (read), .shape = VALUE_LINES \
    }

/* kinds_basic.c */
extern const struct value_kind kind_switch, kind_choice, kind_count, kind_size, kind_duration,
    kind_ratio, kind_addresses, kind_networks, kind_input_file, kind_log_file, kind_directory,
    kind_includes;

/* kinds_http.c */
extern const struct value_kind kind_token, kind_host, kind_server_name, kind_target, kind_urls,
    kind_host_patterns, kind_path_patterns, kind_media_patterns, kind_name_patterns,
    kind_field_lines, kind_field_names, kind_field_patterns, kind_origin_urls;

/* Whether `text` is printable ASCII, with no space and none of `barred`. */
bool is_plain_text(struct view text, const char *barred);

/* NULL, or a hint in `out` about what looks like a variable and is none. */
const char *find_variable_mistake(struct buffer *out, struct view text);

/* kinds_matchers.c */
extern const struct value_kind kind_rule_hosts, kind_rule_paths, kind_rule_query, kind_rule_cookies,
    kind_rule_header, kind_methods, kind_scheme;

/* Adds a path to the empty `out`, with its escapes as in that path_reading. Returns NULL or a hint.
 */
const char *add_normal_path(struct buffer *out, struct view text, unsigned reading);

/* kinds_actions.c */
extern const struct value_kind kind_rule_cache, kind_origin_name, kind_rewrite, kind_respond,
    kind_body, kind_rate, kind_cookie_names;

/* kinds_response.c */
extern const struct value_kind kind_error_pages, kind_status_lifetimes;

/* As a kind's `parse`. The type goes by the file's extension. */
const char *read_body_file(struct value_context *context, struct view text, struct view *body,
                           const char **type);

#endif
