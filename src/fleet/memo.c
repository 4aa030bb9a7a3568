#include "fleet/memo.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/hash.h"

/* Every memo has this size, so that one write replaces the last whole. */
enum {
    MEMO_SIZE = 128
};

static int open_memo(const char *directory, int flags)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s/fleet", directory);
    int file = open(buffer_text(&path), flags | O_CLOEXEC, 0600);
    buffer_free(&path);
    return file;
}

static void format(const struct memo *memo, char text[MEMO_SIZE])
{
    int length = snprintf(text, MEMO_SIZE, "%s %" PRIu64 " ", position_format(memo->position).text,
                          memo->lone_purge);
    uint64_t checksum = hash_stable((struct view){text, (size_t)length}, 0);
    snprintf(text + length, MEMO_SIZE - (size_t)length, "%-*" PRIx64, MEMO_SIZE - length - 1,
             checksum);
    text[MEMO_SIZE - 1] = '\n';
}

struct memo memo_read(const char *directory)
{
    char text[MEMO_SIZE] = "", expected[MEMO_SIZE];
    int file = open_memo(directory, O_RDONLY);
    if (file < 0)
        return (struct memo){0};
    bool whole = read(file, text, sizeof text) == sizeof text;
    close(file);
    struct memo memo;
    struct view rest = {text, sizeof text};
    if (!whole || !position_parse(view_split(&rest, ' '), &memo.position) ||
        !view_to_u64(view_split(&rest, ' '), &memo.lone_purge))
        return (struct memo){0};
    format(&memo, expected);
    return memcmp(text, expected, sizeof text) == 0 ? memo : (struct memo){0};
}

bool memo_write(const char *directory, const struct memo *memo)
{
    char text[MEMO_SIZE];
    format(memo, text);
    int file = open_memo(directory, O_WRONLY | O_CREAT);
    if (file < 0)
        return false;
    bool written = write(file, text, sizeof text) == sizeof text;
    return close(file) == 0 && written;
}
