/* Statuses, and the bodies that the proxy serves itself. */
#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/check.h"
#include "base/units.h"
#include "config/config.h"
#include "config/ini_file.h"
#include "config/keys.h"

static const char *media_type_of(const char *path)
{
    static const char *const types[][2] = {
        {".html", "text/html; charset=utf-8"},
        {".htm", "text/html; charset=utf-8"},
        {".json", "application/json"},
        {".xml", "application/xml"},
        {".css", "text/css; charset=utf-8"},
        {".js", "text/javascript; charset=utf-8"},
        {".svg", "image/svg+xml"},
        {".png", "image/png"},
        {".gif", "image/gif"},
        {".jpg", "image/jpeg"},
        {".jpeg", "image/jpeg"},
        {".webp", "image/webp"},
        {".ico", "image/x-icon"},
    };
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (view_equals_nocase(view_of(strrchr(path, '.')), view_of(types[i][0])))
            return types[i][1];
    return "text/plain; charset=utf-8";
}

const char *read_body_file(struct value_context *context, struct view text, struct view *body,
                           const char **type)
{
    const char *path = NULL;
    const char *hint = kind_input_file.parse(context, text, (void *)&path);
    if (hint || !path)
        return hint;
    *type = media_type_of(path);
    if (!context->check_files)
        return NULL;
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || status.st_size > CONFIG_BODY_MAX)
        return "name an ordinary file of at most 1M";
    char *bytes = config_alloc(context->memory, (size_t)status.st_size);
    FILE *file = bytes ? fopen(path, "re") : NULL;
    *body = (struct view){bytes, file ? fread(bytes, 1, (size_t)status.st_size, file) : 0};
    if (!file || ferror(file))
        buffer_printf(&context->scratch, "name a file that can be read (%s)", strerror(errno));
    if (file)
        fclose(file);
    return context->scratch.len > 0 ? buffer_text(&context->scratch) : NULL;
}

/* "404", or "5xx". */
static bool add_statuses(struct status_set *set, struct view word, int lowest)
{
    bool is_class = word.len == 3 && view_equals_nocase(view_skip(word, 1), VIEW("xx"));
    uint64_t number;
    if (word.len != 3 || !view_to_u64(is_class ? view_head(word, 1) : word, &number))
        return false;
    int first = (int)number * (is_class ? 100 : 1);
    if (first < lowest || first >= STATUS_SET_END)
        return false;
    for (int status = first; status < first + (is_class ? 100 : 1); status++)
        status_set_add(set, status);
    return true;
}

/* Takes statuses off the front of `text`. False unless there is one, and something follows. */
static bool take_statuses(struct view *text, struct status_set *set, int lowest)
{
    bool any = false;
    for (;; any = true) {
        struct view rest = *text, word = view_take_word(&rest);
        if (word.len > 0 && word.data[word.len - 1] == ',')
            word.len--;
        uint64_t number;
        if (rest.len == 0)
            return any;
        if (!add_statuses(set, word, lowest))
            return any && !(word.len == 3 && view_to_u64(word, &number));
        *text = rest;
    }
}

static const char *read_error_page(struct value_context *context, struct view text, void *value)
{
    struct error_page *page = value;
    uint64_t number;
    if (!take_statuses(&text, &page->statuses, 400) || view_to_u64(text, &number))
        return "write statuses from 400 to 599 and then a file, as in 502 503 504 sorry.html";
    return read_body_file(context, ini_unquote(text), &page->body, &page->content_type);
}

static const char *read_status_lifetime(struct value_context *context, struct view text,
                                        void *value)
{
    (void)context;
    struct status_lifetime *lifetime = value;
    if (!take_statuses(&text, &lifetime->statuses, 200) || parse_duration(text, &lifetime->seconds))
        return "write statuses from 200 to 599 and then a duration, as in 404 410 10s";
    return NULL;
}

const struct value_kind kind_error_pages =
    LINES_KIND("STATUS... FILE", struct error_page, read_error_page);
const struct value_kind kind_status_lifetimes =
    LINES_KIND("STATUS... DURATION", struct status_lifetime, read_status_lifetime);
