/* The daemon's command line. */
#ifndef TTLPROXY_DAEMON_OPTIONS_H
#define TTLPROXY_DAEMON_OPTIONS_H

#include "config/config.h"

enum {
    EXIT_USAGE = 2,
    OVERRIDES_MAX = 32
};

struct options {
    struct config_source source; /* points into this struct, and into argv */
    struct config_override overrides[OVERRIDES_MAX];
    bool check_only;
};

/* Returns -1 to go on, or the status to exit with after printing help, the version or an error. */
int options_parse(struct options *options, int argc, char **argv);

#endif
