#include "sim/model/command.h"

#include <math.h>
#include <string.h>

#include "base/check.h"
#include "sim/model/commands.h"

#define MAX_OBJECTS 100000000
#define MAX_ZIPF 10

#define AT(member) .offset = offsetof(struct catalogue_flags, member)

static const struct flag catalogue_flags[] = {
    {"zipf", FLAG_NUMBER, AT(zipf), "EXPONENT", "The skew of the objects' popularity."},
    {"objects", FLAG_COUNT, AT(objects), "N", "How many objects there are.", .positive = true},
    {"capacity", FLAG_COUNT, AT(capacity), "N", "How many the cache holds.", .positive = true},
};

struct flag_group catalogue_flag_group(struct catalogue_flags *values)
{
    *values = (struct catalogue_flags){.zipf = NAN};
    return (struct flag_group){"The objects", catalogue_flags, COUNT_OF(catalogue_flags), values};
}

int catalogue_build(const char *command, const struct catalogue_flags *values,
                    struct popularity *popularity)
{
    if (isnan(values->zipf) || !values->objects || !values->capacity)
        return usage_error(command, "%s is missing",
                           isnan(values->zipf) ? "--zipf"
                           : !values->objects  ? "--objects"
                                               : "--capacity");
    if (values->zipf > MAX_ZIPF)
        return usage_error(command, "--zipf can be at most %d", MAX_ZIPF);
    if (values->objects > MAX_OBJECTS)
        return usage_error(command, "--objects can be at most %d", MAX_OBJECTS);
    *popularity = popularity_zipf(values->objects, values->zipf);
    return FLAGS_PARSED;
}

int model_command(int argc, char **argv)
{
    static const struct {
        const char *name;
        int (*run)(int argc, char **argv);
    } commands[] = {
        {"validity", validity_command},
        {"staged", staged_command},
        {"network", network_command},
        {"plot", plot_command},
    };
    for (size_t i = 0; i < COUNT_OF(commands) && argc > 1; i++)
        if (strcmp(argv[1], commands[i].name) == 0)
            return commands[i].run(argc - 1, argv + 1);

    struct command_line line = {
        .name = "model",
        .operands = "COMMAND",
        .summary = "Computes a hit ratio from a model. Each command takes --help.\n\n"
                   "  validity  LFU, LRU, FIFO and the upper bound, under each validation mode\n"
                   "  staged    staged timers (R_k): hit ratio, variance and timer\n"
                   "  network   each cache in a network of TTL caches\n"
                   "  plot      draw the results of several runs",
    };
    int status = flags_parse(&line, argc > 2 ? 2 : argc, argv);
    if (status != FLAGS_PARSED)
        return status;
    return usage_error(line.name, "unknown command \"%s\"", argv[1]);
}
