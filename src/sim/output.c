#include "sim/output.h"

#include <errno.h>
#include <math.h>

#include "base/log.h"
#include "sim/memory.h"

FILE *output_open(const char *path)
{
    FILE *file = strcmp(path, "-") == 0 ? stdout : fopen(path, "we");
    if (!file)
        log_error("cannot write %s: %s", path, strerror(errno));
    return file;
}

bool output_close(FILE *file, const char *path)
{
    if (file == stdout)
        return true;
    bool failed = ferror(file);
    if (fclose(file) == 0 && !failed)
        return true;
    log_error("cannot write %s: %s", path, strerror(errno));
    return false;
}

void output_json(json_t *value)
{
    json_dumpf(must_have(value), stdout, JSON_COMPACT | JSON_REAL_PRECISION(12));
    putchar('\n');
    json_decref(value);
}

json_t *json_figure(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *ratios_json(double ohr, double bhr)
{
    return json_pack("{soso}", "ohr", json_figure(ohr > 0 ? ohr : NAN), "bhr",
                     json_figure(bhr > 0 ? bhr : NAN));
}

void json_set_figure(json_t *object, const char *key, double value)
{
    json_object_set_new(object, key, json_figure(value));
}

void json_set_count(json_t *object, const char *key, uint64_t value)
{
    json_object_set_new(object, key, json_integer((json_int_t)value));
}

double ratio_of(double part, double whole)
{
    return whole > 0 ? part / whole : NAN;
}

struct unit_text format_ratio(double ratio)
{
    struct unit_text out = {"-"};
    if (!isnan(ratio))
        snprintf(out.text, sizeof out.text, "%.2f%%", 100 * ratio);
    return out;
}
