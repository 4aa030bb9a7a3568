#include "sim/input/merge.h"

#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "sim/memory.h"

struct member {
    const char *path;
    size_t place;          /* on the command line */
    struct log_file *file; /* NULL until its turn, and after its end */
    struct record next;
};

/* The members are sorted by their first request. Those before `first` have ended, and those from
 * `started` on have not begun. */
struct merge {
    struct type_names *types;
    struct member *members;
    size_t count;
    size_t first;
    size_t started;
    struct line_counts lines;
    double total_bytes;
    double finished_bytes;
    bool failed;
};

static void close_member(struct member *member)
{
    log_file_close(member->file);
    member->file = NULL;
}

static void advance(struct merge *merge, struct member *member)
{
    if (log_file_next(member->file, &member->next))
        return;
    merge->failed |= !log_file_finish(member->file, &merge->lines);
    merge->finished_bytes += (double)log_file_position(member->file);
    close_member(member);
}

static void open_member(struct merge *merge, struct member *member)
{
    member->file = log_file_open(member->path, merge->types);
    if (member->file)
        advance(merge, member);
    else
        merge->failed = true;
}

static int by_first_request(const void *left, const void *right)
{
    const struct member *a = left, *b = right;
    if (a->next.time != b->next.time)
        return a->next.time < b->next.time ? -1 : 1;
    return a->place < b->place ? -1 : 1;
}

struct merge *merge_open(char *const *paths, size_t count, struct type_names *types)
{
    struct merge *merge = allocate(1, sizeof *merge);
    merge->types = types;
    merge->members = allocate(count, sizeof *merge->members);
    for (size_t i = 0; i < count && !merge->failed; i++) {
        struct stat status;
        bool regular =
            strcmp(paths[i], "-") != 0 && stat(paths[i], &status) == 0 && S_ISREG(status.st_mode);
        merge->total_bytes += regular ? (double)status.st_size : NAN;
        struct member member = {.path = paths[i], .place = i};
        open_member(merge, &member);
        if (!member.file)
            continue;
        if (regular && count > 1)
            close_member(&member);
        merge->members[merge->count++] = member;
    }
    if (merge->failed) {
        merge_close(merge);
        return NULL;
    }
    qsort(merge->members, merge->count, sizeof *merge->members, by_first_request);
    return merge;
}

void merge_close(struct merge *merge)
{
    if (!merge)
        return;
    for (size_t i = 0; i < merge->count; i++)
        close_member(&merge->members[i]);
    free(merge->members);
    free(merge);
}

static struct member *earliest_started(struct merge *merge)
{
    while (merge->first < merge->started && !merge->members[merge->first].file)
        merge->first++;
    struct member *earliest = NULL;
    for (size_t i = merge->first; i < merge->started; i++) {
        struct member *member = &merge->members[i];
        if (member->file && (!earliest || member->next.time < earliest->next.time))
            earliest = member;
    }
    return earliest;
}

bool merge_next(struct merge *merge, struct record *record)
{
    while (!merge->failed) {
        struct member *earliest = earliest_started(merge);
        struct member *waiting = &merge->members[merge->started];
        if (merge->started < merge->count &&
            (!earliest || waiting->next.time < earliest->next.time)) {
            merge->started++;
            if (!waiting->file)
                open_member(merge, waiting);
            continue;
        }
        if (!earliest)
            break;
        *record = earliest->next;
        advance(merge, earliest);
        return true;
    }
    return false;
}

bool merge_failed(const struct merge *merge)
{
    return merge->failed;
}

struct line_counts merge_line_counts(const struct merge *merge)
{
    return merge->lines;
}

double merge_progress(const struct merge *merge)
{
    double bytes = merge->finished_bytes;
    for (size_t i = merge->first; i < merge->started; i++)
        if (merge->members[i].file)
            bytes += (double)log_file_position(merge->members[i].file);
    return bytes / merge->total_bytes;
}
