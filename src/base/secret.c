#include "base/secret.h"

#include <errno.h>
#include <stdio.h>

enum {
    SECRET_SIZE_MAX = 1024
};

static bool is_visible(char c)
{
    return c > ' ' && c < '\x7f';
}

/* Editors add a byte-order mark and a line ending. */
static struct view strip(struct view text)
{
    if (view_starts_with(text, VIEW("\xef\xbb\xbf")))
        text = view_skip(text, 3);
    while (text.len > 0 && view_has(VIEW(" \t\r\n"), text.data[text.len - 1]))
        text.len--;
    return view_trim(text);
}

char *secret_read(const char *path, const char *what, struct buffer *errors)
{
    char bytes[SECRET_SIZE_MAX + 1];
    FILE *file = fopen(path, "re");
    size_t size = file ? fread(bytes, 1, sizeof bytes, file) : 0;
    const char *cause = !file || ferror(file) ? strerror(errno) : NULL;
    if (file)
        fclose(file);

    struct view word = strip((struct view){bytes, size});
    bool usable = word.len > 0 && size <= SECRET_SIZE_MAX;
    for (size_t i = 0; i < word.len; i++)
        usable &= is_visible(word.data[i]);
    if (!cause && !usable)
        cause = "write one word of printable ASCII in it, of at most 1024 bytes";
    char *secret = cause ? NULL : view_dup(word);
    if (!secret)
        buffer_printf(errors, "%s: cannot use the %s file: %s\n", path, what,
                      cause ? cause : "out of memory");
    return secret;
}
