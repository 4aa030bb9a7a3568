/* Rows of cells, with or without a header. */
#include "sim/input/formats.h"

static const uint8_t plain_cells[] = {COLUMN_TIME, COLUMN_ID, COLUMN_SIZE, COLUMN_TYPE};

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static bool separates(char c, char separator)
{
    return c == separator || (separator == ' ' && c == '\t');
}

/* Returns the closing quote, or NULL. A doubled quote stays doubled: an id need only be unique. */
static const char *find_closing_quote(const char *at, const char *end)
{
    while ((at = memchr(at, '"', (size_t)(end - at))) && at + 1 < end && at[1] == '"')
        at += 2;
    return at;
}

/* Takes the next cell from `rest`, whose data is NULL after the last one. */
static struct view take_cell(struct view *rest, char separator)
{
    const char *at = rest->data, *end = at + rest->len;
    while (at < end && is_blank(*at) && (*at != separator || separator == ' '))
        at++;
    const char *start = at;
    const char *quote = at < end && *at == '"' ? find_closing_quote(at + 1, end) : NULL;
    if (quote)
        at = quote;
    while (at < end && !separates(*at, separator))
        at++;
    *rest = at < end ? (struct view){at + 1, (size_t)(end - at - 1)} : (struct view){0};
    if (quote)
        return view_trim((struct view){start + 1, (size_t)(quote - start - 1)});
    while (at > start && is_blank(at[-1]))
        at--;
    return (struct view){start, (size_t)(at - start)};
}

const char *cut_table_row(struct format *format, struct view line, struct row *row)
{
    bool has_header = format->cell_count > 0;
    const uint8_t *cells = has_header ? format->cells : plain_cells;
    size_t wanted = has_header ? format->cell_count : sizeof plain_cells;
    size_t count = 0;
    for (; count < wanted && line.data; count++) {
        struct view cell = take_cell(&line, format->separator);
        if (cells[count] != COLUMN_COUNT)
            row->columns[cells[count]] = cell;
    }
    if (count == wanted || (count + 1 == wanted && cells[count] == COLUMN_TYPE))
        return NULL;
    return has_header ? "it has fewer fields than the header"
                      : "it has fewer than three fields (time, id, size)";
}

bool table_take_header(struct format *format, struct view line)
{
    struct {
        bool named;
        size_t cell;
        struct column_name name;
    } best[COLUMN_COUNT + 1] = {0};
    if (view_starts_with(line, VIEW("#Fields:"))) /* the W3C's extended log format */
        line = view_skip(line, strlen("#Fields:"));
    char separator = format->separator;
    if (separator == '\t' && !view_has(line, '\t'))
        separator = ' '; /* CloudFront puts spaces in the header and tabs in the rows */
    for (size_t cell = 0; cell < TABLE_CELLS_MAX && line.data; cell++) {
        struct column_name name = column_named(take_cell(&line, separator));
        if (!best[name.column].named || name.rank < best[name.column].name.rank) {
            best[name.column].named = true;
            best[name.column].cell = cell;
            best[name.column].name = name;
        }
    }
    if (!(best[COLUMN_TIME].named || best[COLUMN_DATE].named) ||
        !(best[COLUMN_ID].named || best[COLUMN_REQUEST].named) || !best[COLUMN_SIZE].named)
        return false;

    memset(format->cells, COLUMN_COUNT, sizeof format->cells);
    format->cell_count = 0;
    format->time_unit = best[COLUMN_TIME].name.time_unit;
    for (enum column column = 0; column < COLUMN_COUNT; column++) {
        if (!best[column].named)
            continue;
        format->cells[best[column].cell] = column;
        if (best[column].cell >= format->cell_count)
            format->cell_count = best[column].cell + 1;
    }
    return true;
}
