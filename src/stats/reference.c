/* figure-reference: prints the table of figures for the manual. Not installed. */
#include <stdio.h>

#include "stats/figures.h"

static const char *const headings[] = {
    [SCOPE_PROCESS] = "The process\n\nAt the top of `/stats`; the metrics have no label.",
    [SCOPE_POLICY] = "A type's policy\n\nUnder `types.NAME`; the metrics are labelled by `type`. A "
                     "choice has a sample for each value,\nwhich is 1 for the one in force.",
    [SCOPE_TRAFFIC] = "A type's traffic\n\nUnder `types.NAME` and `total`; the metrics are "
                      "labelled by `type`.",
    [SCOPE_SERVER] = "An origin's servers\n\nUnder `origins.NAME.URL`; the metrics are labelled by "
                     "`origin` and `url`.",
};

static void add_row(struct buffer *out, const struct figure *figure)
{
    bool grouped = figure->group && figure->scope != SCOPE_SERVER;
    buffer_printf(out, "| `%s%s%s` | `", grouped ? figure->group : "", grouped ? "." : "",
                  figure->name);
    figure_add_metric_name(out, figure);
    buffer_printf(out, "` | %s", figure->help);
    for (size_t i = 0; figure->choices && figure->choices[i]; i++)
        buffer_printf(out, "%s`%s`", i == 0 ? " One of " : ", ",
                      *figure->choices[i] ? figure->choices[i] : "null");
    buffer_add(out, figure->choices ? VIEW(". |\n") : VIEW(" |\n"));
}

int main(void)
{
    struct buffer out = {0};
    for (size_t i = 0; i < figure_count; i++) {
        if (i == 0 || figures[i].scope != figures[i - 1].scope)
            buffer_printf(&out, "\n## %s\n\n| JSON | metric | meaning |\n| --- | --- | --- |\n",
                          headings[figures[i].scope]);
        add_row(&out, &figures[i]);
    }
    buffer_printf(&out,
                  "\n## Latency\n\n`%s` is a histogram, labelled by `cache`:", latency_metric);
    for (size_t i = 0; i < ANSWER_COUNT; i++)
        buffer_printf(&out, "%s `%s`", i > 0 ? "," : "", answer_names[i]);
    buffer_printf(&out, ".\n%s\n", latency_help);
    bool printed = !out.failed && fputs(buffer_text(&out), stdout) >= 0;
    buffer_free(&out);
    return printed ? 0 : 1;
}
