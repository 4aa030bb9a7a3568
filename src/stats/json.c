#include "stats/json.h"

#include <math.h>

#include "stats/figures.h"

json_t *json_figure(double value)
{
    if (!isfinite(value))
        return json_null();
    if (value == floor(value) && fabs(value) < 0x1p63)
        return json_integer((json_int_t)value);
    return json_real(value);
}

static void add_text(struct buffer *out, const char *text)
{
    buffer_add_char(out, '"');
    for (; *text; text++) {
        if (*text == '"' || *text == '\\' || (unsigned char)*text < ' ')
            buffer_printf(out, "\\u%04x", *text);
        else
            buffer_add_char(out, *text);
    }
    buffer_add_char(out, '"');
}

static void add_name(struct buffer *out, const char *name)
{
    if (out->len > 0 && out->data[out->len - 1] != '{')
        buffer_add(out, VIEW(", "));
    add_text(out, name);
    buffer_add(out, VIEW(": "));
}

static void open_member(struct buffer *out, const char *name)
{
    add_name(out, name);
    buffer_add_char(out, '{');
}

/* Ends the member `*open` and begins `next`, unless they are the same. Either may be NULL. */
static void change_member(struct buffer *out, const char **open, const char *next)
{
    if (*open && next && strcmp(*open, next) == 0)
        return;
    if (*open)
        buffer_add_char(out, '}');
    if (next)
        open_member(out, next);
    *open = next;
}

static void add_value(struct buffer *out, const struct figure *figure, double value)
{
    if (figure->kind == FIGURE_CHOICE && *figure->choices[(size_t)value])
        add_text(out, figure->choices[(size_t)value]);
    else if (figure->kind != FIGURE_CHOICE && isfinite(value))
        figure_add_number(out, value, 12);
    else
        buffer_add(out, VIEW("null"));
}

static void add_figures(struct buffer *out, enum figure_scope scope, struct subject subject)
{
    const char *group = NULL;
    for (const struct figure *figure = figures; figure < figures + figure_count; figure++) {
        if (figure->scope != scope)
            continue;
        /* A server's figures already stand under their origin. */
        change_member(out, &group, scope != SCOPE_SERVER ? figure->group : NULL);
        add_name(out, figure->name);
        add_value(out, figure, figure_value(figure, &subject));
    }
    change_member(out, &group, NULL);
}

static void add_types(struct buffer *out, const struct report *report)
{
    open_member(out, "types");
    for (size_t i = 0; i < report->type_count; i++) {
        const struct type_report *type = &report->types[i];
        struct subject subject = {.type = type, .traffic = &type->traffic};
        open_member(out, type->name);
        add_figures(out, SCOPE_POLICY, subject);
        add_figures(out, SCOPE_TRAFFIC, subject);
        buffer_add_char(out, '}');
    }
    buffer_add_char(out, '}');
}

static void add_origins(struct buffer *out, const struct report *report)
{
    const char *origin = NULL;
    open_member(out, "origins");
    for (size_t i = 0; i < report->server_count; i++) {
        const struct server_report *server = &report->servers[i];
        change_member(out, &origin, server->origin);
        open_member(out, server->url);
        add_figures(out, SCOPE_SERVER, (struct subject){.server = server});
        buffer_add_char(out, '}');
    }
    change_member(out, &origin, NULL);
    buffer_add_char(out, '}');
}

void json_add_report(struct buffer *out, const struct report *report)
{
    buffer_add_char(out, '{');
    add_figures(out, SCOPE_PROCESS, (struct subject){.report = report});
    open_member(out, "total");
    add_figures(out, SCOPE_TRAFFIC, (struct subject){.traffic = &report->total});
    buffer_add_char(out, '}');
    add_types(out, report);
    add_origins(out, report);
    buffer_add(out, VIEW("}\n"));
}

static json_t *curve_json(const struct curve *curve)
{
    json_t *points = json_array();
    for (size_t i = 0; curve && i < curve->count; i++) {
        const struct curve_point *point = &curve->points[i];
        json_array_append_new(points,
                              json_pack("{s:o,s:o,s:o}", "target", json_figure(point->ratio),
                                        "size_bytes", json_figure(round(point->size)),
                                        "memory_bytes", json_figure(round(point->footprint))));
    }
    return json_pack("{s:o,s:o}", "highest", json_figure(curve ? curve->highest : NAN), "points",
                     points);
}

json_t *curves_json(struct view type, const struct curve *ohr, const struct curve *bhr)
{
    return json_pack("{s:s%,s:b,s:o,s:o}", "type", type.data, type.len, "ready", ohr != NULL, "ohr",
                     curve_json(ohr), "bhr", curve_json(bhr));
}
