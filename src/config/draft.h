/* A configuration while it is read: its sections, where each key was set, and its mistakes.
 * Private to this folder. */
#ifndef TTLPROXY_CONFIG_DRAFT_H
#define TTLPROXY_CONFIG_DRAFT_H

#include "config/keys.h"
#include "config/rule.h"

struct source_file {
    const char *path;
    const struct source_file *includer; /* NULL for the outermost */
};

/* A line of a file, or a flag. All zero: nowhere. */
struct place {
    const char *flag;
    const struct source_file *file; /* NULL: the outermost */
    unsigned line;
};

struct section {
    struct section *next; /* of its kind, in the file's order */
    enum config_section kind;
    const char *name; /* "" where the kind has none */
    struct place opened;
    struct section *parent; /* that a type inherits from */
    enum {
        TYPE_READ,
        TYPE_INHERITING,
        TYPE_COMPLETE,
        TYPE_CHECKED
    } progress;
    bool has_mistakes; /* between a type's keys, or its parent's */
    bool broken;       /* a line was refused, so checks between its keys would mislead */
    union {
        struct server_config server;
        struct admin_config admin;
        struct cache_config cache;
        struct fleet_config fleet;
        struct tls_config tls;
        struct origin_config origin;
        struct type_config type;
        struct rule_config rule;
    } values;
    struct place set_at[]; /* by index in config_keys */
};

struct draft {
    const struct config_source *source;
    struct config_memory *memory;
    struct config_memory section_memory; /* which the configuration does not need */
    struct buffer *errors;
    size_t error_count;
    struct buffer warnings;
    size_t included_count;
    struct section *sections[SECTION_COUNT]; /* the first type is "default" */
    size_t counts[SECTION_COUNT];
    bool section_lost; /* a title was refused, so checks between sections would mislead */
};

static inline bool place_is_set(struct place place)
{
    return place.flag || place.line > 0;
}

/* The format reads "what is wrong; what would be right". */
void draft_error(struct draft *draft, struct place place, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

void draft_warn(struct draft *draft, struct place place, const char *message);

/* A user's text made fit for a message: escaped, and shortened if long. */
struct excerpt {
    char text[260];
};
struct excerpt excerpt_of(struct view text);

/* A file's name with "?" for each control byte, which a pattern could have found. */
struct path_text {
    char text[1024];
};
struct path_text printable_path(const char *path);

/* "line 3", or "line 3 of FILE" if that is not the file of `from`. */
struct path_text describe_line(struct place place, struct place from);

/* Ignores case. NULL if there is none. */
struct section *draft_find(const struct draft *draft, enum config_section kind, struct view name);

/* Finds the section, or adds it with its defaults. NULL after an error or without memory. */
struct section *draft_open(struct draft *draft, enum config_section kind, struct view name,
                           struct place place);

/* The key that fills `field`, a member of section->values, and where it was set. */
const struct config_key *section_key(const struct section *section, const void *field);
struct place section_place(const struct section *section, const void *field);

static inline bool section_has(const struct section *section, const void *field)
{
    return place_is_set(section_place(section, field));
}

/* setting.c. Both report their own errors. A list grows with each line, but the first flag
 * replaces what the files gave. A file's single value wins over that of a file it includes. */
void section_set(struct draft *draft, struct section *section, const struct config_key *key,
                 struct view text, struct place place);
void section_set_defaults(struct draft *draft, struct section *section);

/* Gives `to` the value that `from` has, as if it were set at `place`. */
void section_copy(struct section *to, const struct section *from, const struct config_key *key,
                  struct place place);

/* inherit.c. An inherited key counts as set where its section says `inherit`. */
void draft_inherit(struct draft *draft);

/* include.c. Hands `read` each file that `name` stands for. Both return false after an error that
 * left something unread. */
typedef bool file_reader(struct draft *draft, const char *path, const struct source_file *includer);
bool draft_include(struct draft *draft, struct view name, struct place place, file_reader *read);

/* Ends in "/", or is empty. */
struct view source_directory(const struct source_file *file);

/* Directly or not. */
bool source_includes(const struct source_file *outer, const struct source_file *inner);

/* read.c: the files, and then the overrides. False if a file could not be read to its end. */
bool draft_read(struct draft *draft);

/* check_*.c: what is wrong between keys. */
void draft_check_serving(struct draft *draft, const struct config *config);
void draft_check_types(struct draft *draft);
void draft_check_rules(struct draft *draft);
void draft_check_edits(struct draft *draft, const struct section *section,
                       const struct field_edits *edits);

/* Reports that `field` was set to no effect, if it was set. */
void draft_refuse(struct draft *draft, const struct section *section, const void *field,
                  const char *reason);

#endif
