#include "admin/routes.h"

#include "admin/answer.h"
#include "admin/assets.h"
#include "admin/explain.h"
#include "admin/query.h"
#include "base/check.h"
#include "base/clock.h"
#include "proxy/purge/fleet.h"
#include "proxy/runtime/slots.h"
#include "stats/json.h"
#include "stats/prometheus.h"
#include "stats/timeline.h"

static struct report *make_report(const struct call *call)
{
    struct report *report = proxy_report(call->proxy, clock_monotonic());
    if (report)
        call->hooks->complete_report(call->hooks->context, report);
    return report;
}

static void answer_report(const struct call *call, const char *content_type,
                          void (*add_report)(struct buffer *, const struct report *))
{
    struct report *report = make_report(call);
    struct buffer text = {0};
    if (report)
        add_report(&text, report);
    if (report && !text.failed)
        answer_text(call->request, 200, content_type, buffer_view(&text));
    else
        answer_json(call->request, 503, NULL);
    buffer_free(&text);
    report_free(report);
}

static void get_stats(const struct call *call)
{
    answer_report(call, "application/json", json_add_report);
}

static void get_metrics(const struct call *call)
{
    answer_report(call, "text/plain; version=0.0.4; charset=utf-8", prometheus_add_report);
}

static void refuse_type(const struct call *call)
{
    answer_error(
        call->request, 404,
        VIEW("there is no such type; /stats lists them, those with per_origin as TYPE@ORIGIN"));
}

static void answer_history(const struct call *call, const struct parameter *name)
{
    struct report *report = make_report(call);
    const struct type_report *only = NULL;
    for (size_t i = 0; report && i < report->type_count; i++)
        if (view_equals_nocase(buffer_view(&name->value), view_of(report->types[i].name)))
            only = &report->types[i];
    if (report && name->given && !only)
        refuse_type(call);
    else
        answer_json(call->request, 200,
                    report ? timeline_json(proxy_timeline(call->proxy), report, only) : NULL);
    report_free(report);
}

static void get_health(const struct call *call)
{
    bool draining = call->hooks->is_draining(call->hooks->context);
    answer_text(call->request, draining ? 503 : 200, "text/plain; charset=utf-8",
                draining ? VIEW("draining\n") : VIEW("ok\n"));
}

static void answer_curve(const struct call *call, const struct parameter *name)
{
    struct view type = name->given ? buffer_view(&name->value) : VIEW("default");
    struct curve ohr, bhr;
    enum curve_result result = proxy_curve(call->proxy, type, &ohr, &bhr);
    if (result == CURVE_NO_SUCH_TYPE)
        refuse_type(call);
    else if (result == CURVE_TOO_EARLY)
        answer_json(call->request, 200, curves_json(type, NULL, NULL));
    else
        answer_json(call->request, 200, curves_json(type, &ohr, &bhr));
}

static void answer_for_type(const struct call *call,
                            void (*answer)(const struct call *, const struct parameter *))
{
    struct parameter type = {.name = "type"};
    const char *problem = query_parse(call->query, &type, 1);
    if (problem)
        answer_error(call->request, 400, view_of(problem));
    else
        answer(call, &type);
    query_free(&type, 1);
}

static void get_history(const struct call *call)
{
    answer_for_type(call, answer_history);
}

static void get_curve(const struct call *call)
{
    answer_for_type(call, answer_curve);
}

static void get_explanation(const struct call *call)
{
    const char *problem;
    json_t *answer = explain(proxy_config(call->proxy), call->query, false, &problem);
    if (problem)
        answer_error(call->request, 400, view_of(problem));
    else
        answer_json(call->request, 200, answer);
}

/* The selectors come first, by their kind. */
enum {
    PURGE_SELECTORS = COUNT_OF(purge_selectors),
    PURGE_SOFT = PURGE_SELECTORS,
    PURGE_ORIGIN,
    PURGE_PARAMETERS
};

static const char *read_order(const struct proxy *proxy, const struct parameter *parameters,
                              struct purge_order *order)
{
    size_t selectors = 0;
    for (size_t kind = 0; kind < PURGE_SELECTORS; kind++) {
        if (parameters[kind].given) {
            order->kind = (enum purge_kind)kind;
            order->text = buffer_view(&parameters[kind].value);
            selectors++;
        }
    }
    if (selectors != 1 || order->text.len == 0)
        return "give exactly one of url=, prefix=, tag= and type=, with a value";
    struct view soft = buffer_view(&parameters[PURGE_SOFT].value);
    order->soft = view_equals(soft, VIEW("1")) || view_equals(soft, VIEW("true"));
    if (parameters[PURGE_SOFT].given && !order->soft && !view_equals(soft, VIEW("0")) &&
        !view_equals(soft, VIEW("false")))
        return "write soft=1 or soft=0";
    order->origin = buffer_view(&parameters[PURGE_ORIGIN].value);
    if (parameters[PURGE_ORIGIN].given && slots_find_origin(proxy, order->origin) < 0)
        return "origin= must be the name of an [origin] section";
    return NULL;
}

/* libevent keeps a request whose client has gone until it is answered. */
static void on_purged(void *context, const struct purge_outcome *outcome)
{
    if (!outcome->applied) {
        answer_json(context, 503, NULL);
        return;
    }
    if (!outcome->durable) {
        answer_error(context, 503,
                     VIEW("purged, but the disk has not recorded it, so a restart "
                          "could undo it; try again"));
        return;
    }
    const char *reached = !outcome->has_fleet ? NULL : outcome->unpublished ? "node" : "fleet";
    answer_json(context, 200,
                json_pack("{s:I,s:s*,s:s*}", "purged", (json_int_t)outcome->objects, "reached",
                          reached, "cause", reached ? outcome->unpublished : NULL));
}

static void post_purge(const struct call *call)
{
    struct parameter parameters[PURGE_PARAMETERS] = {
        [PURGE_SOFT].name = "soft", [PURGE_ORIGIN].name = "origin"};
    for (size_t kind = 0; kind < PURGE_SELECTORS; kind++)
        parameters[kind].name = purge_selectors[kind];
    struct purge_order order = {0};
    const char *problem = query_parse(call->query, parameters, PURGE_PARAMETERS);
    if (!problem)
        problem = read_order(call->proxy, parameters, &order);
    enum purge_result result =
        problem ? PURGE_BAD_URL : fleet_purge(call->proxy, &order, on_purged, call->request);
    if (result == PURGE_BAD_URL)
        answer_error(call->request, 400,
                     view_of(problem ? problem : "write an absolute URL, as http://host/path"));
    else if (result == PURGE_NO_MEMORY)
        answer_json(call->request, 503, NULL);
    query_free(parameters, PURGE_PARAMETERS);
}

static void post_reload(const struct call *call)
{
    struct buffer errors = {0};
    if (call->hooks->reload(call->hooks->context, &errors))
        answer_json(call->request, 200, json_pack("{s:b}", "reloaded", true));
    else
        answer_error(call->request, 400, view_head(buffer_view(&errors), errors.len - 1));
    buffer_free(&errors);
}

static const struct asset *asset_at(struct view path)
{
    struct view folder = VIEW("/dashboard/"), name = view_skip(path, folder.len);
    if (view_equals(path, VIEW("/")))
        name = VIEW("index.html");
    else if (!view_starts_with(path, folder))
        return NULL;
    for (const struct asset *asset = assets; asset->name; asset++)
        if (view_equals(name, view_of(asset->name)))
            return asset;
    return NULL;
}

static void get_asset(const struct call *call)
{
    const struct asset *asset = asset_at(call->path);
    const char *ending = strrchr(asset->name, '.');
    evhttp_add_header(evhttp_request_get_output_headers(call->request), "Content-Security-Policy",
                      "default-src 'self'; img-src data:; frame-ancestors 'none'");
    answer_text(call->request, 200,
                strcmp(ending, ".js") == 0    ? "text/javascript; charset=utf-8"
                : strcmp(ending, ".css") == 0 ? "text/css; charset=utf-8"
                                              : "text/html; charset=utf-8",
                (struct view){(const char *)asset->bytes, asset->size});
}

static const struct admin_route dashboard = {"/", .open = true, .answer = get_asset};

static const struct admin_route routes[] = {
    {"/health", .open = true, .answer = get_health},
    {"/stats", .answer = get_stats},
    {"/metrics", .answer = get_metrics},
    {"/history", .answer = get_history},
    {"/curve", .answer = get_curve},
    {"/explain", .answer = get_explanation},
    {"/purge", .changes = true, .answer = post_purge},
    {"/reload", .changes = true, .answer = post_reload},
};

const struct admin_route *admin_route_at(struct view path)
{
    for (size_t i = 0; i < COUNT_OF(routes); i++)
        if (view_equals(path, view_of(routes[i].path)))
            return &routes[i];
    return asset_at(path) ? &dashboard : NULL;
}
