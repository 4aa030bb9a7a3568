#include "store/state_dir.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/check.h"

static bool fail(const char *path, const char *action, struct buffer *errors)
{
    buffer_printf(errors,
                  "state_dir %s: cannot %s: %s; it must be a directory that user %ju may write\n",
                  path, action, strerror(errno), (uintmax_t)geteuid());
    return false;
}

static bool take_over(struct state_dir *dir, struct buffer *errors)
{
    if (mkdir(dir->path, S_IRWXU) != 0 && errno != EEXIST)
        return fail(dir->path, "create it", errors);
    dir->file = open(dir->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (dir->file < 0)
        return fail(dir->path, "open it", errors);
    if (faccessat(dir->file, ".", W_OK | X_OK, 0) != 0)
        return fail(dir->path, "write to it", errors);
    if (flock(dir->file, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno != EWOULDBLOCK)
        return fail(dir->path, "lock it", errors);
    buffer_printf(
        errors, "state_dir %s: another ttlproxy is using it; stop that one, or give each its own\n",
        dir->path);
    return false;
}

bool state_dir_open(struct state_dir *dir, const char *path, struct buffer *errors)
{
    *dir = (struct state_dir){.path = strdup(path), .file = -1};
    if (dir->path ? take_over(dir, errors) : fail(path, "open it", errors))
        return true;
    state_dir_close(dir);
    return false;
}

void state_dir_close(struct state_dir *dir)
{
    if (dir->file >= 0)
        close(dir->file);
    free(dir->path);
}

static const char *const kind_names[] = {"segment", "bodies", "index"};

struct segment_name segment_name(struct segment_id id)
{
    struct segment_name name;
    snprintf(name.text, sizeof name.text, "%.7s-%016" PRIx64 "-%08" PRIx32, kind_names[id.kind],
             id.marker, id.number);
    return name;
}

static bool segment_parse_name(const char *name, struct segment_id *id)
{
    const char *marker = strchr(name, '-');
    if (!marker)
        return false;
    id->marker = strtoull(marker + 1, NULL, 16);
    id->number = (uint32_t)strtoul(strrchr(name, '-') + 1, NULL, 16);
    for (id->kind = 0; id->kind < COUNT_OF(kind_names); id->kind++)
        if (strcmp(segment_name(*id).text, name) == 0)
            return true;
    return false;
}

static int is_segment(const struct dirent *entry)
{
    return segment_parse_name(entry->d_name, &(struct segment_id){0});
}

static int by_number(const struct dirent **a, const struct dirent **b)
{
    return strcmp(strrchr((*a)->d_name, '-'), strrchr((*b)->d_name, '-'));
}

bool state_dir_list(const struct state_dir *dir, enum segment_kind kind, struct segment_list *list,
                    struct buffer *errors)
{
    struct dirent **entries;
    int count = scandirat(dir->file, ".", &entries, is_segment, by_number);
    if (count < 0)
        return fail(dir->path, "read it", errors);
    *list = (struct segment_list){.items = calloc((size_t)count + 1, sizeof *list->items)};
    for (int i = 0; i < count; i++) {
        struct segment_id id;
        if (list->items && segment_parse_name(entries[i]->d_name, &id) && id.kind == kind)
            list->items[list->count++] = id;
        free(entries[i]);
    }
    free(entries);
    return list->items || fail(dir->path, "read it", errors);
}

bool state_dir_clear(const struct state_dir *dir, enum segment_kind kind, uint32_t below,
                     struct buffer *errors)
{
    struct segment_list list;
    if (!state_dir_list(dir, kind, &list, errors))
        return false;
    bool gone = true;
    for (size_t i = 0; gone && i < list.count && list.items[i].number < below; i++)
        gone = unlinkat(dir->file, segment_name(list.items[i]).text, 0) == 0 || errno == ENOENT;
    /* EINVAL: this kind of file system has no directory to flush. */
    gone = (gone && (fsync(dir->file) == 0 || errno == EINVAL)) ||
           fail(dir->path, "delete old segments", errors);
    free(list.items);
    return gone;
}
