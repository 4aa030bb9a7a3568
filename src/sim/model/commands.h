/* The models behind model_command(), and the flags that they share. Each takes its own name as
 * argv[0], and returns the exit status. */
#ifndef TTLPROXY_SIM_MODEL_COMMANDS_H
#define TTLPROXY_SIM_MODEL_COMMANDS_H

#include <stdint.h>

#include "sim/flags.h"
#include "sim/model/popularity.h"

int validity_command(int argc, char **argv);
int staged_command(int argc, char **argv);
int network_command(int argc, char **argv);
int plot_command(int argc, char **argv);

/* A Zipf catalogue, and a cache for it. */
struct catalogue_flags {
    double zipf; /* NAN until given */
    uint64_t objects;
    uint64_t capacity;
};

/* Resets `values`, and returns the flags that set them. */
struct flag_group catalogue_flag_group(struct catalogue_flags *values);

/* Returns FLAGS_PARSED with `popularity` for the caller to free, or else the exit status. */
int catalogue_build(const char *command, const struct catalogue_flags *values,
                    struct popularity *popularity);

#endif
