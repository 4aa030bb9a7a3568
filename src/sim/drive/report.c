#include "sim/drive/report.h"

#include <inttypes.h>
#include <math.h>

#include "sim/output.h"

static void print_heading(FILE *out, const struct proxy_figures *proxy)
{
    const char *ratio = proxy && proxy->target.by_bytes ? "BHR" : "OHR";
    fprintf(out, "%7s %10s %4s now %3s so far", "time", "requests", ratio, ratio);
    if (proxy && proxy->target.is_floor)
        fprintf(out, " %8s %8s %8s %8s %8s", "floor", "timer", "reserved", "spare", "memory");
    else if (proxy)
        fprintf(out, " %8s %8s %8s %8s", "target", "timer", "bodies", "memory");
    fputc('\n', out);
}

static void print_proxy_columns(FILE *out, const struct proxy_figures *proxy)
{
    fprintf(out, " %8s %8s", format_ratio(proxy->target.ratio > 0 ? proxy->target.ratio : NAN).text,
            format_duration(proxy->ttl).text);
    if (proxy->target.is_floor)
        fprintf(out, " %8s %8s", format_size(proxy->reserved).text, format_size(proxy->spare).text);
    else
        fprintf(out, " %8s", format_size(proxy->size).text);
    fprintf(out, " %8s", format_size(proxy->memory_used).text);
}

void drive_print_progress(FILE *out, const struct hit_counts *before,
                          const struct drive_figures *now)
{
    const struct proxy_figures *proxy = now->proxy;
    bool by_bytes = proxy && proxy->target.by_bytes;
    if (before->requests == 0)
        print_heading(out, proxy);
    fprintf(out, "%6.1fs %10" PRIu64 " %8s %10s", now->elapsed, now->counts.requests,
            format_ratio(hit_counts_ratio_between(before, &now->counts, by_bytes)).text,
            format_ratio(hit_counts_ratio(&now->counts, by_bytes)).text);
    if (proxy)
        print_proxy_columns(out, proxy);
    fputc('\n', out);
    fflush(out);
}

static void print_ratio(const struct drive_figures *figures, bool by_bytes)
{
    printf("%-17s%s at the origin", by_bytes ? "BHR" : "OHR",
           format_ratio(hit_counts_ratio(&figures->counts, by_bytes)).text);
    const struct proxy_figures *proxy = figures->proxy;
    if (proxy)
        printf(", %s in /stats", format_ratio(hit_counts_ratio(&proxy->counts, by_bytes)).text);
    if (proxy && proxy->target.ratio > 0 && proxy->target.by_bytes == by_bytes)
        printf(", for a %s of %s", target_word(proxy->target),
               format_ratio(proxy->target.ratio).text);
    putchar('\n');
}

static void print_floor(const struct proxy_figures *proxy)
{
    double excess = hit_counts_ratio(&proxy->counts, proxy->target.by_bytes) - proxy->target.ratio;
    printf("%-17s%s at the end: what the floor costs\n", "reserved",
           format_size(proxy->reserved).text);
    printf("%-17s%s at the end", "spare", format_size(proxy->spare).text);
    if (excess > 0)
        printf("; the ratio is %.1f points over the floor", 100 * excess);
    putchar('\n');
}

void drive_print_table(const struct drive_figures *figures)
{
    printf("%-17s%" PRIu64 ", for %s\n", "requests", figures->counts.requests,
           format_size(figures->counts.bytes_requested).text);
    printf("%-17s%" PRIu64 "\n", "wrong responses", figures->errors);
    print_ratio(figures, false);
    print_ratio(figures, true);
    if (figures->proxy) {
        printf("%-17s%s\n", "mean size", format_size(figures->proxy->mean_size).text);
        if (figures->proxy->target.is_floor)
            print_floor(figures->proxy);
        printf("%-17s%s at the end\n", "memory", format_size(figures->proxy->memory_used).text);
    }
    printf("%-17s%s at %.*f times the trace's speed, %s behind schedule\n", "time",
           format_duration(figures->elapsed).text, figures->speed < 10 ? 2 : 0, figures->speed,
           format_duration(figures->behind).text);
}

void drive_print_json(const struct drive_figures *figures)
{
    const struct hit_counts *counts = &figures->counts;
    json_t *object = hit_counts_json(counts);
    json_set_count(object, "origin_requests", counts->requests - counts->hits);
    json_set_count(object, "errors", figures->errors);
    json_set_figure(object, "elapsed_seconds", figures->elapsed);
    json_set_figure(object, "behind_seconds", figures->behind);
    json_set_figure(object, "speed", figures->speed);
    if (figures->proxy) {
        json_t *proxy = hit_counts_json(&figures->proxy->counts);
        json_set_figure(proxy, "mean_size_bytes", figures->proxy->mean_size);
        json_set_count(proxy, "size_bytes", (uint64_t)figures->proxy->size);
        json_set_count(proxy, "reserved_bytes", (uint64_t)figures->proxy->reserved);
        json_set_count(proxy, "spare_bytes", (uint64_t)figures->proxy->spare);
        json_set_count(proxy, "memory_used_bytes", (uint64_t)figures->proxy->memory_used);
        json_object_set_new(object, "proxy", proxy);
    }
    output_json(object);
}
