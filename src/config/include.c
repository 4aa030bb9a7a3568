/* `include`: the files that a pattern names, and whether each may be read. */
#include <errno.h>
#include <glob.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fuzzing.h"
#include "config/draft.h"

enum {
    DEPTH_MAX = 16,
    FILES_MAX = 10000
};

struct view source_directory(const struct source_file *file)
{
    const char *slash = file ? strrchr(file->path, '/') : NULL;
    return slash ? (struct view){file->path, (size_t)(slash - file->path) + 1} : VIEW("");
}

bool source_includes(const struct source_file *outer, const struct source_file *inner)
{
    while (inner && inner->includer != outer)
        inner = inner->includer;
    return inner && outer;
}

static bool is_file(const char *path, const struct stat *wanted)
{
    struct stat status;
    return stat(path, &status) == 0 && status.st_dev == wanted->st_dev &&
           status.st_ino == wanted->st_ino;
}

/* NULL if the file may be read; or "what is wrong; what would be right". */
static const char *find_obstacle(const struct draft *draft, const struct stat *status,
                                 const struct source_file *includer)
{
    if (!S_ISREG(status->st_mode))
        return "it is no ordinary file; name files, as in conf.d/*.conf";
    size_t depth = 0;
    for (; includer; includer = includer->includer, depth++)
        if (is_file(includer->path, status))
            return "it leads back to this line; remove one include, or narrow its pattern";
    if (depth > DEPTH_MAX)
        return "includes may nest only 16 deep; include it from an outer file";
    return draft->included_count >= FILES_MAX ? "there may be only 10000 files; join some" : NULL;
}

static bool include_file(struct draft *draft, const char *path, struct place place,
                         file_reader *read)
{
    struct stat status;
    if (stat(path, &status) != 0 || (S_ISREG(status.st_mode) && access(path, R_OK) != 0)) {
        const char *cause = strerror(errno);
        draft_error(draft, place, "cannot include %s: %s; name one readable file or pattern a line",
                    printable_path(path).text, cause);
        return false;
    }
    const char *obstacle = find_obstacle(draft, &status, place.file);
    if (obstacle) {
        draft_error(draft, place, "cannot include %s: %s", printable_path(path).text, obstacle);
        return false;
    }
    draft->included_count++;
    return read(draft, path, place.file);
}

/* A directory that is not there matches nothing. One that cannot be read might hide a rule. */
static int is_fatal(const char *directory, int error)
{
    (void)directory;
    return error != ENOENT && error != ENOTDIR;
}

static bool include_matches(struct draft *draft, const char *pattern, struct place place,
                            file_reader *read)
{
    glob_t found;
    int result = glob(pattern, GLOB_MARK, is_fatal, &found);
    bool whole = result == 0 || result == GLOB_NOMATCH;
    if (!whole)
        draft_error(draft, place, "cannot list the files for %s; make their directory readable",
                    printable_path(pattern).text);
    for (size_t i = 0; result == 0 && whole && i < found.gl_pathc; i++) {
        const char *path = found.gl_pathv[i];
        if (path[strlen(path) - 1] != '/')
            whole = include_file(draft, path, place, read);
    }
    globfree(&found);
    return whole;
}

bool draft_include(struct draft *draft, struct view name, struct place place, file_reader *read)
{
    if (UNLESS_FUZZING(false, true))
        return true; /* its patterns would walk the whole file system */
    bool is_pattern = view_has(name, '*') || view_has(name, '?') || view_has(name, '[');
    struct view directory = name.data[0] == '/' ? VIEW("") : source_directory(place.file);
    struct buffer path = {0};
    for (size_t i = 0; i < directory.len; i++) {
        if (is_pattern && strchr("*?[\\", directory.data[i]))
            buffer_add_char(&path, '\\');
        buffer_add_char(&path, directory.data[i]);
    }
    buffer_add(&path, name);
    const char *text = buffer_text(&path);
    draft->memory->failed |= path.failed;
    bool whole =
        !path.failed && (is_pattern ? include_matches : include_file)(draft, text, place, read);
    buffer_free(&path);
    return whole;
}
