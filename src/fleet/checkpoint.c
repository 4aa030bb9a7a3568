#include "fleet/checkpoint.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/hash.h"

/* Every checkpoint has this size, so that one write replaces the last whole. */
enum {
    CHECKPOINT_SIZE = 128
};

static int open_checkpoint(const char *directory, int flags)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s/fleet", directory);
    int file = open(buffer_text(&path), flags | O_CLOEXEC, 0600);
    buffer_free(&path);
    return file;
}

static void format(const struct checkpoint *checkpoint, char text[CHECKPOINT_SIZE])
{
    int length = snprintf(text, CHECKPOINT_SIZE, "%s %" PRIu64 " ",
                          position_format(checkpoint->position).text, checkpoint->unshared_purge);
    uint64_t checksum = hash_stable((struct view){text, (size_t)length}, 0);
    snprintf(text + length, CHECKPOINT_SIZE - (size_t)length, "%-*" PRIx64,
             CHECKPOINT_SIZE - length - 1, checksum);
    text[CHECKPOINT_SIZE - 1] = '\n';
}

struct checkpoint checkpoint_read(const char *directory)
{
    char text[CHECKPOINT_SIZE] = "", expected[CHECKPOINT_SIZE];
    int file = open_checkpoint(directory, O_RDONLY);
    if (file < 0)
        return (struct checkpoint){0};
    bool whole = read(file, text, sizeof text) == sizeof text;
    close(file);
    struct checkpoint checkpoint;
    struct view rest = {text, sizeof text};
    if (!whole || !position_parse(view_split(&rest, ' '), &checkpoint.position) ||
        !view_to_u64(view_split(&rest, ' '), &checkpoint.unshared_purge))
        return (struct checkpoint){0};
    format(&checkpoint, expected);
    return memcmp(text, expected, sizeof text) == 0 ? checkpoint : (struct checkpoint){0};
}

bool checkpoint_write(const char *directory, const struct checkpoint *checkpoint)
{
    char text[CHECKPOINT_SIZE];
    format(checkpoint, text);
    int file = open_checkpoint(directory, O_WRONLY | O_CREAT);
    if (file < 0)
        return false;
    bool written = write(file, text, sizeof text) == sizeof text;
    return close(file) == 0 && written;
}
