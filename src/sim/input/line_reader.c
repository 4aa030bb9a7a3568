#include "sim/input/line_reader.h"

#include "base/check.h"
#include "sim/input/values.h"

/* The first wins a tie. */
static const struct {
    format_cut_fn *cut;
    char separator;
    const char *sign; /* what its lines hold even when they cannot be read */
} candidates[] = {
    {cut_json_line, 0, "{\""}, {cut_common_log, 0, "] \""}, {cut_squid_log, 0, " TCP_"},
    {cut_table_row, ';', ";"}, {cut_table_row, '\t', "\t"}, {cut_table_row, ',', ","},
    {cut_table_row, '|', "|"}, {cut_table_row, ' ', ""},
};

/* Spreadsheets save an empty row as its separators; DOS ends a file with ^Z. */
static bool is_blank(struct view line)
{
    for (size_t i = 0; i < line.len; i++)
        if (!strchr(" \t,;|\"\x1A", line.data[i]))
            return false;
    return true;
}

/* A small number cannot show its unit by its size, but the column's name may. */
static void apply_time_unit(const struct format *format, struct line_reading *reading)
{
    double number;
    if (format->time_unit > 0 && parse_log_number(reading->row.columns[COLUMN_TIME], &number) &&
        number < 1e11)
        reading->entry.time = number * format->time_unit;
}

void format_read(struct format *format, struct view line, struct line_reading *reading)
{
    reading->row = (struct row){0};
    reading->problem = line.len > 0 ? format->cut(format, line, &reading->row) : "it is empty";
    if (!reading->problem)
        reading->problem = row_interpret(&reading->row, &reading->entry);

    if (!reading->problem && line.data[0] != '#') {
        reading->kind = LINE_ENTRY;
        apply_time_unit(format, reading);
    } else if (format->cut == cut_table_row && table_take_header(format, line)) {
        reading->kind = LINE_HEADER;
    } else {
        bool comment = view_starts_with(view_trim(line), VIEW("#"));
        reading->kind = comment || is_blank(line) ? LINE_BLANK : LINE_UNREADABLE;
    }
}

struct score {
    size_t entries;
    bool resembles; /* most lines have the format's sign */
};

static struct score score_of(struct format format, struct view sign, struct view sample)
{
    size_t entries = 0, lines = 0, signs = 0;
    while (sample.len > 0) {
        struct view line = view_split(&sample, '\n');
        struct line_reading reading;
        format_read(&format, line, &reading);
        entries += reading.kind == LINE_ENTRY;
        if (reading.kind != LINE_BLANK) {
            lines++;
            signs += memmem(line.data, line.len, sign.data, sign.len) != NULL;
        }
    }
    json_line_release(&format);
    return (struct score){entries, 2 * signs >= lines};
}

bool format_detect(struct view sample, struct format *format)
{
    struct score best = {0};
    for (size_t i = 0; i < COUNT_OF(candidates); i++) {
        struct format tried = {.cut = candidates[i].cut, .separator = candidates[i].separator};
        struct score score = score_of(tried, view_of(candidates[i].sign), sample);
        if (score.entries > best.entries ||
            (best.entries == 0 && score.resembles && !best.resembles)) {
            best = score;
            *format = tried;
        }
    }
    return best.entries > 0;
}
