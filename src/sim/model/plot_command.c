/* ttlproxy-sim model plot */
#include <stdlib.h>
#include <string.h>

#include "base/check.h"
#include "base/log.h"
#include "sim/memory.h"
#include "sim/model/commands.h"
#include "sim/output.h"
#include "sim/plot.h"

struct plot_flags {
    const char *output;
};

static const struct flag plot_flags[] = {
    {"output", FLAG_TEXT, offsetof(struct plot_flags, output), "FILE",
     "Where to write the SVG (standard output).", .letter = 'o'},
};

/* In the order of their enums. */
static const char *const units[] = {"number", "ratio", "bytes", "seconds", NULL};
static const char *const styles[] = {"line", "dashes", "marks", "line-and-marks", NULL};

/* The word's place in `words`, or -1. */
static int find_word(const char *word, const char *const *words, json_error_t *error)
{
    for (int i = 0; words[i]; i++)
        if (strcmp(word, words[i]) == 0)
            return i;
    snprintf(error->text, sizeof error->text, "unknown unit or style \"%.40s\"", word);
    return -1;
}

static bool read_axis(json_t *json, struct plot_axis *axis, json_error_t *error)
{
    const char *unit = units[0];
    int log = 0;
    if (json_unpack_ex(json, error, JSON_STRICT, "{s?s s?s s?b}", "label", &axis->label, "unit",
                       &unit, "log", &log) != 0)
        return false;
    int place = find_word(unit, units, error);
    axis->unit = place;
    axis->log = log;
    return place >= 0;
}

/* The caller frees the points, even after a failure. */
static bool read_series(json_t *json, struct plot_series *series, json_error_t *error)
{
    const char *style = styles[0];
    int colour = (int)series->colour;
    json_t *list;
    if (json_unpack_ex(json, error, JSON_STRICT, "{s?s s?s s?i so}", "name", &series->name, "style",
                       &style, "colour", &colour, "points", &list) != 0 ||
        json_unpack_ex(list, error, 0, "[*]") != 0)
        return false;
    series->count = json_array_size(list);
    struct plot_point *points = allocate(series->count, sizeof *points);
    series->points = points;
    for (size_t i = 0; i < series->count; i++)
        if (json_unpack_ex(json_array_get(list, i), error, JSON_STRICT, "[FF]", &points[i].x,
                           &points[i].y) != 0)
            return false;
    int place = find_word(style, styles, error);
    series->style = place;
    series->colour = (unsigned)colour;
    return place >= 0;
}

/* Leaves `error` as it was if only the writing fails, which is logged. */
static bool draw(json_t *json, const char *output, json_error_t *error)
{
    struct plot plot = {0};
    json_t *x, *y, *list;
    if (json_unpack_ex(json, error, JSON_STRICT, "{s?s so so so}", "title", &plot.title, "x", &x,
                       "y", &y, "series", &list) != 0 ||
        json_unpack_ex(list, error, 0, "[*]") != 0 || !read_axis(x, &plot.x, error) ||
        !read_axis(y, &plot.y, error))
        return false;
    plot.series_count = json_array_size(list);
    struct plot_series *series = allocate(plot.series_count, sizeof *series);
    plot.series = series;
    bool good = true;
    for (size_t i = 0; i < plot.series_count && good; i++) {
        series[i].colour = (unsigned)i;
        good = read_series(json_array_get(list, i), &series[i], error);
    }
    good = good && plot_save(output, &plot, 1);
    for (size_t i = 0; i < plot.series_count; i++)
        free((void *)series[i].points);
    free(series);
    return good;
}

int plot_command(int argc, char **argv)
{
    struct plot_flags flags = {"-"};
    const struct flag_group group = {"Flags", plot_flags, COUNT_OF(plot_flags), &flags};
    struct command_line line = {
        .name = "model plot",
        .summary =
            "Draws the results of several runs as one plot, from JSON on standard input:\n\n"
            "  {\"title\": \"LRU\", \"x\": {\"label\": \"timer\", \"log\": true}, \"y\": "
            "{\"unit\": "
            "\"ratio\"},\n"
            "   \"series\": [{\"name\": \"RpM\", \"style\": \"line\", \"points\": [[100, 0.12], "
            "[1000, 0.3]]}]}",
        .groups = &group,
        .group_count = 1,
    };
    int status = flags_parse(&line, argc, argv);
    if (status != FLAGS_PARSED)
        return status;

    json_error_t error = {0};
    json_t *json = json_loadf(stdin, 0, &error);
    bool drawn = json && draw(json, flags.output, &error);
    if (!drawn && error.text[0])
        log_error("standard input describes no plot: %s", error.text);
    json_decref(json);
    return drawn ? EXIT_SUCCESS : EXIT_FAILURE;
}
