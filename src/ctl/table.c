#include "ctl/table.h"

#include <math.h>
#include <stdio.h>

#include "base/units.h"

/* NAN for null, or for what is not there. */
static double number(json_t *object, const char *name)
{
    json_t *value = json_object_get(object, name);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

static const char *word(json_t *object, const char *name)
{
    const char *text = json_string_value(json_object_get(object, name));
    return text ? text : "";
}

static struct unit_text percent(double ratio, const char *label)
{
    struct unit_text out = {"-"};
    if (!isnan(ratio))
        snprintf(out.text, sizeof out.text, "%s%.1f%%", label, ratio * 100);
    return out;
}

static struct unit_text target_of(json_t *type)
{
    json_t *target = json_object_get(type, "target"), *least = json_object_get(type, "floor");
    if (!isnan(number(least, "ohr")))
        return percent(number(least, "ohr"), ">=");
    if (!isnan(number(least, "bhr")))
        return percent(number(least, "bhr"), "BHR >=");
    double ohr = number(target, "ohr"), bhr = number(target, "bhr");
    double size = number(target, "size_bytes"), seconds = number(target, "normalized_size_seconds");
    if (!isnan(bhr))
        return percent(bhr, "BHR ");
    if (isnan(ohr) && !isnan(size))
        return format_size(size);
    if (isnan(ohr) && !isnan(seconds))
        return format_duration(seconds);
    return percent(ohr, "");
}

/* Whether what it lacks would take it past its max_size. */
static bool is_capped(json_t *type)
{
    return number(type, "size_bytes") + number(type, "memory_shortfall_bytes") >
           number(type, "max_size");
}

struct row {
    const char *name;
    json_t *now;
    json_t *earlier;
};

struct layout {
    int name_width;
    bool has_floors; /* without any, each type's bodies are all reserved or all spare */
};

static struct layout layout_of(json_t *types)
{
    struct layout layout = {.name_width = (int)strlen("default")};
    const char *name;
    json_t *type;
    json_object_foreach (types, name, type) {
        json_t *least = json_object_get(type, "floor");
        layout.has_floors |= number(least, "ohr") > 0 || number(least, "bhr") > 0;
        if ((int)strlen(name) > layout.name_width)
            layout.name_width = (int)strlen(name);
    }
    return layout;
}

/* `seconds` is 0 for totals. */
static void print_row(struct row row, struct layout layout, double seconds)
{
    json_t *ratios = seconds > 0 ? json_object_get(row.now, "recent") : row.now;
    double requests = number(row.now, "requests"), ttl = number(row.now, "ttl_seconds");
    if (seconds > 0) /* fmax() gives 0 for a type that is new, or after a restart */
        requests = fmax(requests - number(row.earlier, "requests"), 0) / seconds;
    printf("%-*s %10.0f %6s %6s %11s %6s", layout.name_width, row.name, requests,
           percent(number(ratios, "ohr"), "").text, percent(number(ratios, "bhr"), "").text,
           target_of(row.now).text, format_size(number(row.now, "size_bytes")).text);
    if (layout.has_floors)
        printf(" %8s %6s", format_size(number(row.now, "reserved_bytes")).text,
               format_size(number(row.now, "spare_bytes")).text);
    printf(" %8.0f %6s", number(row.now, "objects"), isnan(ttl) ? "-" : format_duration(ttl).text);
    if (*word(row.now, "state"))
        printf("  %s", word(row.now, "state"));
    double shortfall = number(row.now, "memory_shortfall_bytes");
    if (shortfall > 0)
        printf(" (%s, %s short)", is_capped(row.now) ? "max_size" : "memory",
               format_size(shortfall).text);
    else if (*word(row.now, "limited_by"))
        printf(" (%s)", word(row.now, "limited_by"));
    putchar('\n');
}

static void print_servers_down(json_t *origins)
{
    const char *origin, *url;
    json_t *servers, *server;
    json_object_foreach (origins, origin, servers)
        json_object_foreach (servers, url, server)
            if (number(server, "up") == 0)
                printf("origin %s: %s is down\n", origin, url);
}

static void print_summary(json_t *stats)
{
    json_t *offload = json_object_get(stats, "offload"), *total = json_object_get(stats, "total");
    if (!isnan(number(total, "reserved_bytes")))
        printf("bodies take %s reserved and %s spare\n",
               format_size(number(total, "reserved_bytes")).text,
               format_size(number(total, "spare_bytes")).text);
    if (!isnan(number(offload, "requests")))
        printf("origins were spared %s of requests and %s of bytes since start-up\n",
               percent(number(offload, "requests"), "").text,
               percent(number(offload, "bytes"), "").text);
    double shortfall = number(json_object_get(stats, "memory"), "total_shortfall_bytes");
    if (shortfall > 0)
        printf("the floors and targets need about %s more memory\n", format_size(shortfall).text);
}

void table_print(json_t *stats, json_t *earlier)
{
    json_t *memory = json_object_get(stats, "memory"), *types = json_object_get(stats, "types");
    double uptime = number(stats, "uptime_seconds");
    double seconds = earlier ? fmax(uptime - number(earlier, "uptime_seconds"), 1e-3) : 0;
    printf("up %s, memory %s of %s, %.0f connections, ratios %s\n", format_duration(uptime).text,
           format_size(number(memory, "used_bytes")).text,
           format_size(number(memory, "limit_bytes")).text,
           number(json_object_get(stats, "connections"), "open"),
           earlier ? "of the last minute" : "since start-up");
    print_summary(stats);
    print_servers_down(json_object_get(stats, "origins"));

    const char *name;
    json_t *type;
    struct layout layout = layout_of(types);
    printf("\n%-*s %10s %6s %6s %11s %6s%s %8s %6s  %s\n", layout.name_width, "TYPE",
           earlier ? "REQUESTS/S" : "REQUESTS", "OHR", "BHR", "TARGET", "SIZE",
           layout.has_floors ? " RESERVED  SPARE" : "", "OBJECTS", "TIMER", "STATE");
    json_object_foreach (types, name, type)
        print_row(
            (struct row){name, type, json_object_get(json_object_get(earlier, "types"), name)},
            layout, seconds);
    print_row(
        (struct row){"total", json_object_get(stats, "total"), json_object_get(earlier, "total")},
        layout, seconds);
}
