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

static json_t *value_json(const struct figure *figure, const struct subject *subject)
{
    double value = figure_value(figure, subject);
    if (figure->kind != FIGURE_CHOICE)
        return json_figure(value);
    const char *choice = figure->choices[(size_t)value];
    return *choice ? json_string(choice) : json_null();
}

/* The member `name` of `object`, made if it is not there. */
static json_t *member(json_t *object, const char *name)
{
    if (!json_object_get(object, name))
        json_object_set_new(object, name, json_object());
    return json_object_get(object, name);
}

static bool add_figures(json_t *object, enum figure_scope scope, struct subject subject)
{
    bool added = true;
    for (const struct figure *figure = figures; figure < figures + figure_count; figure++) {
        if (figure->scope != scope)
            continue;
        /* A server's figures already stand under their origin. */
        json_t *place =
            figure->group && scope != SCOPE_SERVER ? member(object, figure->group) : object;
        added &= json_object_set_new(place, figure->name, value_json(figure, &subject)) == 0;
    }
    return added;
}

json_t *report_json(const struct report *report)
{
    json_t *root = json_object();
    bool whole = add_figures(root, SCOPE_PROCESS, (struct subject){.report = report}) &&
                 add_figures(member(root, "total"), SCOPE_TRAFFIC,
                             (struct subject){.traffic = &report->total});
    for (size_t i = 0; whole && i < report->type_count; i++) {
        const struct type_report *type = &report->types[i];
        json_t *object = member(member(root, "types"), type->config->name);
        struct subject subject = {.type = type, .traffic = &type->traffic};
        whole = add_figures(object, SCOPE_POLICY, subject) &&
                add_figures(object, SCOPE_TRAFFIC, subject);
    }
    for (size_t i = 0; whole && i < report->server_count; i++) {
        const struct server_report *server = &report->servers[i];
        whole = add_figures(member(member(member(root, "origins"), server->origin), server->url),
                            SCOPE_SERVER, (struct subject){.server = server});
    }
    if (whole)
        return root;
    json_decref(root);
    return NULL;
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
