#include <curl/curl.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

#include "admin/explain.h"
#include "base/check.h"
#include "base/secret.h"
#include "base/units.h"
#include "ctl/explanation.h"
#include "ctl/table.h"
#include "ctl/top.h"

static const char help[] =
    "Usage: ttlproxyctl [--admin ADDR:PORT] [--token-file FILE] COMMAND\n"
    "Asks and tells a running ttlproxy, through its admin endpoint (127.0.0.1:8081).\n"
    "\n"
    "  stats [--json]                     each type's hit ratio, size and state\n"
    "  top [--interval TIME] [--count N]  the same, live; q quits\n"
    "  purge [--soft] URL...              remove every variant of these URLs\n"
    "  purge [--soft] --prefix URL        ... of every URL that starts so\n"
    "  purge [--soft] --tag TAG           ... by a tag that responses name\n"
    "  purge [--soft] --type NAME         ... of a whole type\n"
    "  reload                             read the configuration again\n"
    "  explain [--json] URL               the rules, origin and key that a request would get\n"
    "    -X, --method METHOD              ... with this method\n"
    "    -H, --header 'NAME: VALUE'       ... with this field; may repeat\n"
    "        --address IP                 ... from this peer (192.0.2.1)\n"
    "    -c, --config FILE                ... under this file, with no daemon\n"
    "\n"
    "--soft marks objects stale instead of removing them.\n"
    "--origin NAME keeps a purge to the objects of that origin.\n"
    "--help and --version print and exit.\n";

enum {
    EXIT_USAGE = 2
};

enum flag {
    ADMIN,
    TOKEN_FILE,
    JSON,
    INTERVAL,
    COUNT,
    SOFT,
    ORIGIN,
    URL,
    PREFIX,
    TAG,
    TYPE,
    METHOD,
    HEADER,
    ADDRESS,
    CONFIG,
    FLAG_COUNT
};

#define BIT(flag) (1U << (flag))

static const struct option flags[] = {
    {"admin", required_argument, NULL, ADMIN},
    {"token-file", required_argument, NULL, TOKEN_FILE},
    {"json", no_argument, NULL, JSON},
    {"interval", required_argument, NULL, INTERVAL},
    {"count", required_argument, NULL, COUNT},
    {"soft", no_argument, NULL, SOFT},
    {"origin", required_argument, NULL, ORIGIN},
    {"url", required_argument, NULL, URL},
    {"prefix", required_argument, NULL, PREFIX},
    {"tag", required_argument, NULL, TAG},
    {"type", required_argument, NULL, TYPE},
    {"method", required_argument, NULL, METHOD},
    {"header", required_argument, NULL, HEADER},
    {"address", required_argument, NULL, ADDRESS},
    {"config", required_argument, NULL, CONFIG},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {0},
};

struct invocation {
    const char *values[FLAG_COUNT]; /* NULL if not given */
    char **operands;                /* ended by NULL */
    struct buffer query;            /* of explain; each header is added as it is read */
    struct endpoint endpoint;
    struct buffer errors;
};

static int misuse(const char *subject, const char *problem)
{
    if (problem)
        fprintf(stderr, "ttlproxyctl: %s: %s\n", subject, problem);
    fputs("Try 'ttlproxyctl --help'.\n", stderr);
    return EXIT_USAGE;
}

static void print_json(const json_t *value)
{
    json_dumpf(value, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
    putchar('\n');
}

static int run_stats(struct invocation *call)
{
    json_t *stats = endpoint_ask(&call->endpoint, false, "/stats", &call->errors);
    if (!stats)
        return EXIT_FAILURE;
    if (call->values[JSON])
        print_json(stats);
    else
        table_print(stats, NULL);
    json_decref(stats);
    return EXIT_SUCCESS;
}

static int run_top(struct invocation *call)
{
    double seconds = 1;
    uint64_t count = 0;
    const char *interval = call->values[INTERVAL];
    if (interval && (parse_duration(view_of(interval), &seconds) || seconds < 0.01))
        return misuse("--interval", "write a duration of 10ms or more, such as 2s");
    if (call->values[COUNT] && !view_to_u64(view_of(call->values[COUNT]), &count))
        return misuse("--count", "write a whole number");
    return top_run(&call->endpoint, seconds, count, &call->errors) ? EXIT_SUCCESS : EXIT_FAILURE;
}

static bool purge_one(struct invocation *call, enum flag selector, const char *value)
{
    struct buffer target = {0};
    buffer_printf(&target, "/purge?%s%s=", call->values[SOFT] ? "soft=1&" : "",
                  flags[selector].name);
    endpoint_add_encoded(&target, value);
    if (call->values[ORIGIN]) {
        buffer_add(&target, VIEW("&origin="));
        endpoint_add_encoded(&target, call->values[ORIGIN]);
    }
    json_t *answer = endpoint_ask(&call->endpoint, true, buffer_text(&target), &call->errors);
    buffer_free(&target);
    if (!answer)
        return false;
    json_int_t objects = json_integer_value(json_object_get(answer, "purged"));
    printf("%s: %s %jd object%s\n", value, call->values[SOFT] ? "expired" : "purged",
           (intmax_t)objects, objects == 1 ? "" : "s");
    const char *cause = json_string_value(json_object_get(answer, "cause"));
    if (cause)
        buffer_printf(&call->errors, "the purge reached this node only: %s\n", cause);
    json_decref(answer);
    return !cause;
}

static int run_purge(struct invocation *call)
{
    size_t ways = call->operands[0] != NULL;
    for (enum flag selector = URL; selector <= TYPE; selector++)
        ways += call->values[selector] != NULL;
    if (ways != 1)
        return misuse("purge", "give URLs, or one of --prefix, --tag and --type");
    bool done = true;
    for (enum flag selector = URL; selector <= TYPE; selector++)
        if (call->values[selector])
            done = purge_one(call, selector, call->values[selector]);
    for (char **url = call->operands; *url; url++)
        done &= purge_one(call, URL, *url);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int run_reload(struct invocation *call)
{
    json_t *answer = endpoint_ask(&call->endpoint, true, "/reload", &call->errors);
    if (!answer)
        return EXIT_FAILURE;
    puts("reloaded");
    json_decref(answer);
    return EXIT_SUCCESS;
}

static void add_parameter(struct buffer *query, enum flag flag, const char *value)
{
    if (!value)
        return;
    buffer_printf(query, "%s%s=", query->len > 0 ? "&" : "", flags[flag].name);
    endpoint_add_encoded(query, value);
}

static json_t *explain_by_file(struct invocation *call)
{
    struct config *config =
        config_load(&(struct config_source){.path = call->values[CONFIG]}, &call->errors);
    if (!config)
        return NULL;
    buffer_add(&call->errors, view_of(config->warnings));
    const char *problem = NULL;
    json_t *answer =
        call->query.failed ? NULL : explain(config, buffer_view(&call->query), true, &problem);
    if (!answer)
        buffer_printf(&call->errors, "%s\n", problem ? problem : "out of memory");
    config_free(config);
    return answer;
}

static json_t *explain_by_daemon(struct invocation *call)
{
    struct buffer target = {0};
    buffer_printf(&target, "/explain?%s", buffer_text(&call->query));
    json_t *answer = endpoint_ask(&call->endpoint, false, buffer_text(&target), &call->errors);
    buffer_free(&target);
    return answer;
}

static int run_explain(struct invocation *call)
{
    if (!call->operands[0] || call->operands[1])
        return misuse("explain", "give one URL");
    add_parameter(&call->query, URL, call->operands[0]);
    add_parameter(&call->query, METHOD, call->values[METHOD]);
    add_parameter(&call->query, ADDRESS, call->values[ADDRESS]);
    json_t *answer = call->values[CONFIG] ? explain_by_file(call) : explain_by_daemon(call);
    if (!answer)
        return EXIT_FAILURE;
    if (call->values[JSON])
        print_json(answer);
    else
        explanation_print(answer);
    json_decref(answer);
    return EXIT_SUCCESS;
}

static const struct command {
    const char *name;
    int (*run)(struct invocation *call);
    unsigned flags;
    bool takes_operands;
} commands[] = {
    {"stats", run_stats, BIT(JSON), false},
    {"top", run_top, BIT(INTERVAL) | BIT(COUNT), false},
    {"purge", run_purge, BIT(SOFT) | BIT(ORIGIN) | BIT(URL) | BIT(PREFIX) | BIT(TAG) | BIT(TYPE),
     true},
    {"reload", run_reload, 0, false},
    {"explain", run_explain, BIT(JSON) | BIT(METHOD) | BIT(HEADER) | BIT(ADDRESS) | BIT(CONFIG),
     true},
};

static int run(const struct command *command, struct invocation *call)
{
    for (enum flag flag = JSON; flag < FLAG_COUNT; flag++)
        if (call->values[flag] && !(command->flags & BIT(flag)))
            return misuse(flags[flag].name, "this command has no such option");
    if (call->operands[0] && !command->takes_operands)
        return misuse(call->operands[0], "this command takes no operand");

    const char *token_file = call->values[TOKEN_FILE];
    char *token = token_file ? secret_read(token_file, "token", &call->errors) : NULL;
    int status = EXIT_FAILURE;
    if (token || !token_file) {
        call->endpoint =
            (struct endpoint){call->values[ADMIN] ? call->values[ADMIN] : "127.0.0.1:8081", token};
        status = command->run(call);
    }
    curl_global_cleanup();
    fputs(buffer_text(&call->errors), stderr);
    buffer_free(&call->errors);
    free(token);
    return fflush(stdout) == 0 ? status : EXIT_FAILURE;
}

static int next_flag(int argc, char **argv)
{
    int flag = getopt_long(argc, argv, "hX:H:c:", flags, NULL);
    return flag == 'X' ? METHOD : flag == 'H' ? HEADER : flag == 'c' ? CONFIG : flag;
}

static int parse_and_run(struct invocation *call, int argc, char **argv)
{
    for (int flag; (flag = next_flag(argc, argv)) != -1;) {
        if (flag == 'h' || flag == 'V') {
            fputs(flag == 'h' ? help : "ttlproxyctl " PACKAGE_VERSION "\n", stdout);
            return EXIT_SUCCESS;
        }
        if (flag >= FLAG_COUNT)
            return misuse(NULL, NULL); /* getopt has said why */
        if (flag == HEADER)
            add_parameter(&call->query, HEADER, optarg);
        else if (call->values[flag])
            return misuse(flags[flag].name, "this option is given twice");
        call->values[flag] = optarg ? optarg : "";
    }
    if (optind == argc)
        return misuse("no command", "give stats, top, purge, reload or explain");
    call->operands = argv + optind + 1;
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(argv[optind], commands[i].name) == 0)
            return run(&commands[i], call);
    return misuse(argv[optind], "no such command");
}

int main(int argc, char **argv)
{
    struct invocation call = {0};
    int status = parse_and_run(&call, argc, argv);
    buffer_free(&call.query);
    return status;
}
