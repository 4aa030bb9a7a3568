#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "targets.h"

void check_fields(const struct fields *fields)
{
    for (size_t i = 0; i < fields->count; i++) {
        struct field field = fields->items[i];
        CHECK(is_token(field.name) && field.id == field_id_of(field.name));
        CHECK(!view_has(field.value, '\r') && !view_has(field.value, '\n') &&
              !view_has(field.value, '\0'));
        CHECK(view_trim(field.value).len == field.value.len);
    }
}

void take_fields(struct view *input, struct fields *fields)
{
    for (struct view line; (line = view_split(input, '\n')).len > 0;) {
        struct view name = view_split(&line, ':');
        if (is_token(name) && is_field_value(view_trim(line)))
            fields_add(fields, name, line);
    }
}

char *file_holding(struct view bytes)
{
    static char path[32];
    static int file;
    if (!*path) {
        file = memfd_create("input", 0);
        snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    }
    CHECK(ftruncate(file, 0) == 0);
    CHECK(pwrite(file, bytes.data, bytes.len, 0) == (ssize_t)bytes.len);
    return path;
}
