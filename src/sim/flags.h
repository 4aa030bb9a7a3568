/* A command's flags, declared in tables that drive both parsing and --help. Main thread only. */
#ifndef TTLPROXY_SIM_FLAGS_H
#define TTLPROXY_SIM_FLAGS_H

#include <stdbool.h>
#include <stddef.h>

enum {
    EXIT_USAGE = 2,
    FLAGS_PARSED = -1
};

/* With the type of the member that each one sets. */
enum flag_kind {
    FLAG_SWITCH,   /* bool; takes no value */
    FLAG_TEXT,     /* const char *, into argv */
    FLAG_COUNT,    /* uint64_t: 10000 or 1e4 */
    FLAG_NUMBER,   /* double, not negative */
    FLAG_SIZE,     /* uint64_t */
    FLAG_DURATION, /* double */
    FLAG_RATIO,    /* double */
    FLAG_ADDRESS,  /* union address */
    FLAG_CHOICE,   /* an enum or int: the word's place in `value`, which reads "rpm|rpr|pr" */
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): in the order that tables read best */
struct flag {
    const char *name; /* without the dashes; `_` and `-` in it are alike */
    enum flag_kind kind;
    size_t offset;     /* in the group's `values` */
    const char *value; /* how --help shows the value */
    const char *help;
    char letter;   /* for a short form, or 0 */
    bool positive; /* a number that must not be 0 */
};

struct flag_group {
    const char *title;
    const struct flag *flags;
    size_t count;
    void *values; /* holds the defaults beforehand */
};

struct command_line {
    const char *name;     /* "replay", "model staged" */
    const char *operands; /* "TRACE...": then one or more are required. NULL: none is allowed */
    const char *summary;
    const struct flag_group *groups;
    size_t group_count;

    char **operand_values; /* set by flags_parse(), which reorders argv */
    size_t operand_count;
};

/* argv[0] is skipped. Returns FLAGS_PARSED to go on; otherwise it has printed the help, the version
 * or the mistake, and returns the exit status. */
int flags_parse(struct command_line *line, int argc, char **argv);

/* Reports a mistake in the use of `command` (NULL: of the program), and returns EXIT_USAGE. */
int usage_error(const char *command, const char *format, ...) __attribute__((format(printf, 2, 3)));

struct flag_spelling {
    char text[48];
};

/* "target_ohr" gives "--target-ohr". */
struct flag_spelling flag_spelling(const char *name);

void print_version(void);

#endif
