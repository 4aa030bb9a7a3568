/* One line of any format, cut into the fields that matter, and what those mean. Any thread. */
#ifndef TTLPROXY_SIM_INPUT_ROW_H
#define TTLPROXY_SIM_INPUT_ROW_H

#include "base/view.h"

enum column {
    COLUMN_TIME,
    COLUMN_ID, /* a URL, a path or any other name */
    COLUMN_SIZE,
    COLUMN_TYPE,
    COLUMN_DATE, /* where the time is only the time of day */
    COLUMN_HOST,
    COLUMN_QUERY,   /* where the id lacks it */
    COLUMN_REQUEST, /* "GET /path HTTP/1.1" */
    COLUMN_METHOD,
    COLUMN_STATUS,
    COLUMN_CONTENT_TYPE,
    COLUMN_COUNT
};

/* A column that the format lacks has NULL data. */
struct row {
    struct view columns[COLUMN_COUNT];
};

/* What a header cell or a JSON key stands for. Of two names for one column, the lower rank wins. */
struct column_name {
    enum column column; /* COLUMN_COUNT: nothing that we need */
    unsigned rank;
    double time_unit; /* in seconds, where the name states one: time_ms. Otherwise 0 */
};

/* Case and punctuation do not count. */
struct column_name column_named(struct view name);

/* Views point where the row's did. */
struct log_entry {
    bool counted;      /* a GET answered 200 or 304; if not, nothing below is set */
    bool not_modified; /* a 304: `size` is not the body's */
    double time;
    uint64_t size;
    uint64_t key; /* a hash of the host and the target */
    struct view host;
    struct view target;
};

/* Returns NULL, or a static phrase that says what is wrong. */
const char *row_interpret(const struct row *row, struct log_entry *entry);

#endif
