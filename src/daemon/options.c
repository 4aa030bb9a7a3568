#include "daemon/options.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/check.h"

#define DEFAULT_PATH SYSCONFDIR "/ttlproxy/ttlproxy.conf"

static const char help[] =
    "Usage: ttlproxy [-c FILE] [-t] [OPTION]...\n"
    "A caching HTTP reverse proxy that guarantees a hit ratio, and shows what that costs.\n"
    "\n"
    "  -c, --config FILE       read FILE; without this or --origin, " DEFAULT_PATH "\n"
    "  -t, --test              check the configuration and exit\n"
    "      --origin URL        cache this origin; enough by itself, with no file\n"
    "      --listen ADDR:PORT  serve clients here (127.0.0.1:8080)\n"
    "      --admin ADDR:PORT   serve statistics and purges here (127.0.0.1:8081)\n"
    "      --memory SIZE       hold at most this much (256M)\n"
    "      --min-ohr RATIO     give the default type at least this hit ratio, such as 80%\n"
    "      --min-bhr RATIO     or at least this byte hit ratio\n"
    "      --target-ohr RATIO  or exactly this hit ratio, in as little memory as it takes\n"
    "  -h, --help              print this and exit\n"
    "      --version           print the version and exit\n"
    "\n"
    "Options win over the file. SIGHUP reloads, SIGUSR1 reopens the access log, and\n"
    "SIGTERM finishes the responses under way and exits.\n";

static const struct config_override settings[] = {
    {"--origin", "origin main", "url", NULL},
    {"--listen", "server", "listen", NULL},
    {"--admin", "admin", "listen", NULL},
    {"--memory", "cache", "memory", NULL},
    {"--min-ohr", "type default", "min_ohr", NULL},
    {"--min-bhr", "type default", "min_bhr", NULL},
    {"--target-ohr", "type default", "target_ohr", NULL},
};

enum {
    OPTION_VERSION = 256,
    OPTION_SETTING
};

static int misuse(const char *problem, const char *argument)
{
    if (problem)
        fprintf(stderr, "ttlproxy: %s: %s\n", argument, problem);
    fputs("Try 'ttlproxy --help'.\n", stderr);
    return EXIT_USAGE;
}

static int take_option(struct options *options, int option)
{
    if (option == 'c') {
        if (options->source.path)
            return misuse(
                "only one file may follow -c; name others in it, with include = FILE in [server]",
                optarg);
        options->source.path = optarg;
    } else if (option == 't') {
        options->check_only = true;
    } else if (option == 'h' || option == OPTION_VERSION) {
        fputs(option == 'h' ? help : "ttlproxy " PACKAGE_VERSION "\n", stdout);
        return EXIT_SUCCESS;
    } else if (option < OPTION_SETTING) {
        return misuse(NULL, NULL); /* getopt has said why */
    } else if (options->source.override_count == OVERRIDES_MAX) {
        return misuse("too many options; use a configuration file", optarg);
    } else {
        struct config_override *override = &options->overrides[options->source.override_count++];
        *override = settings[option - OPTION_SETTING];
        override->value = optarg;
    }
    return -1;
}

int options_parse(struct options *options, int argc, char **argv)
{
    struct option known[COUNT_OF(settings) + 5] = {
        [COUNT_OF(settings)] = {"config", required_argument, NULL, 'c'},
        {"test", no_argument, NULL, 't'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, OPTION_VERSION},
    };
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        known[i] = (struct option){settings[i].flag + strlen("--"), required_argument, NULL,
                                   OPTION_SETTING + (int)i};

    *options = (struct options){.source.overrides = options->overrides};
    bool has_origin = false;
    for (int option; (option = getopt_long(argc, argv, "c:th", known, NULL)) != -1;) {
        int status = take_option(options, option);
        if (status >= 0)
            return status;
        has_origin |= option == OPTION_SETTING;
    }
    if (optind < argc)
        return misuse("not an option; a configuration file follows -c", argv[optind]);
    if (!options->source.path && !has_origin)
        options->source.path = DEFAULT_PATH;
    return -1;
}
