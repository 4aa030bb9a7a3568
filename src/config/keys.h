/* Every section and key of ttlproxy.conf. This one table drives parsing, the check for changes that
 * need a restart, the reference pages and the simulator's flags. Constant data: any thread. */
#ifndef TTLPROXY_CONFIG_KEYS_H
#define TTLPROXY_CONFIG_KEYS_H

#include "config/kinds.h"

enum config_section {
    SECTION_SERVER,
    SECTION_ADMIN,
    SECTION_CACHE,
    SECTION_FLEET,
    SECTION_TLS,
    SECTION_ORIGIN,
    SECTION_TYPE,
    SECTION_RULE,
    SECTION_COUNT
};

struct config_section_info {
    const char *name;
    unsigned most; /* how many there may be; above 1, each has a name */
    const char *help;
};

/* Help is plain sentences, with `backquotes` round what one types. */
struct config_key {
    const char *name;
    size_t offset; /* in its section's struct */
    const struct value_kind *kind;
    const char *help;
    const char *preset;       /* the default, as one would write it; or NULL for zero */
    const char *unset;        /* without a preset: what leaving it out means */
    const char *zero_word;    /* such as "off": stands for 0, NULL or the empty list */
    const char *const *words; /* of a choice, in the order of its enum, then NULL */
    const char *min, *max;    /* of a number, as one would write them; or NULL */
    enum config_section section;
    bool needs_restart;
    bool not_inherited;
    bool before_fetch; /* so a type with content_types cannot have it */
};

extern const struct config_section_info config_sections[SECTION_COUNT];
extern const struct config_key config_keys[];
extern const size_t config_key_count;

/* Ignores case. NULL if there is none. */
const struct config_key *config_key_named(enum config_section section, struct view name);

#endif
