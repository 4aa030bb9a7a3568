/* What replay, curve and advise share: their common flags, the configuration that those make, and
 * the trace. Main thread only. */
#ifndef TTLPROXY_SIM_COMMANDS_STUDY_H
#define TTLPROXY_SIM_COMMANDS_STUDY_H

#include "sim/flags.h"
#include "sim/replay.h"

enum {
    STUDY_KEYS_MAX = 32
};

/* The keys that a command cannot offer if it tries several policies and targets itself. */
#define STUDY_SWEPT_KEYS "policy target_size target_normalized_size ttl stages"
#define STUDY_RATIO_KEYS "min_ohr min_bhr target_ohr target_bhr"

/* Starts zeroed, but for any default in `setup`, and `joins_origins`. */
struct study {
    const char *command;
    struct setup setup;
    struct trace *trace;
    bool json;
    const char *config_path;
    const char *only_type;
    bool joins_origins; /* a type with per_origin stays one type, with a warning */

    /* Private. */
    enum policy_step step;
    double step_size;
    double size_step_size;
    size_t key_count;
    struct flag key_flags[STUDY_KEYS_MAX];
    const char *key_values[STUDY_KEYS_MAX];
    struct buffer key_texts[STUDY_KEYS_MAX];
    struct config *config;
    struct type_config *types;
    struct trace *whole_trace; /* with --type; it holds the types' names */
};

/* Parses the command's own flags, which are the one group in `line`, with the common ones. It
 * offers no flag for the type keys that `withheld` names, with spaces between. Then it opens the
 * trace. Returns FLAGS_PARSED or the exit status; study_end() follows either way. */
int study_begin(struct study *study, struct command_line *line, const char *withheld, int argc,
                char **argv);
void study_end(struct study *study);

/* Stores the trace, and checks it as study_check() does. */
bool study_store(struct study *study);

/* After the trace has been read: whether there was anything to measure. Logs why not. */
bool study_check(const struct study *study);

/* Whether a key, such as "max_size", was given as a flag. */
bool study_is_given(struct study *study, const char *key);

/* Adds a line of ttlproxy.conf for each of a type's keys that was given as a flag, ratios apart. */
void study_add_given_bounds(const struct study *study, struct buffer *out);

/* Says which policies there are, and returns EXIT_USAGE. */
int study_refuse_policy(const struct study *study, struct view name);

#endif
