#include "admin/guard.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <stdio.h>

#include "base/address.h"
#include "http/url.h"

enum {
    TOKEN_SIZE_MAX = 1024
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

char *guard_read_token(const char *path, struct buffer *errors)
{
    char bytes[TOKEN_SIZE_MAX + 1];
    FILE *file = fopen(path, "re");
    size_t size = file ? fread(bytes, 1, sizeof bytes, file) : 0;
    const char *cause = !file || ferror(file) ? strerror(errno) : NULL;
    if (file)
        fclose(file);

    struct view word = strip((struct view){bytes, size});
    bool usable = word.len > 0 && size <= TOKEN_SIZE_MAX;
    for (size_t i = 0; i < word.len; i++)
        usable &= is_visible(word.data[i]);
    if (!cause && !usable)
        cause = "write one word of printable ASCII in it, of at most 1024 bytes";
    char *token = cause ? NULL : view_dup(word);
    if (!token)
        buffer_printf(errors, "%s: cannot use the token file: %s\n", path,
                      cause ? cause : "out of memory");
    return token;
}

static bool is_loopback_host(struct view host)
{
    struct view rest = view_skip(host, view_starts_with(host, VIEW("[")));
    struct view name = view_split(&rest, rest.len < host.len ? ']' : ':');
    struct network network;
    if (view_equals_nocase(name, VIEW("localhost")))
        return true;
    return url_host_is_valid(host) && !parse_network(name, &network) &&
           address_is_loopback(&network.address);
}

static bool comes_from_another_site(const struct credentials *credentials)
{
    const char *site = credentials->fetch_site;
    if (site && strcmp(site, "same-origin") != 0 && strcmp(site, "none") != 0)
        return true;
    struct url origin;
    return credentials->origin && !(url_parse(view_of(credentials->origin), &origin) &&
                                    view_equals_nocase(origin.host, view_of(credentials->host)));
}

static bool bears(const char *authorization, const char *token)
{
    struct view rest = view_of(authorization);
    struct view scheme = view_split(&rest, ' ');
    rest = view_trim(rest);
    return view_equals_nocase(scheme, VIEW("Bearer")) && rest.len == strlen(token) &&
           CRYPTO_memcmp(rest.data, token, rest.len) == 0;
}

struct verdict guard_judge(const struct credentials *credentials, const char *token)
{
    if (comes_from_another_site(credentials))
        return (struct verdict){403, "requests from other sites' pages are refused"};
    if (token && !bears(credentials->authorization, token))
        return (struct verdict){401, "send the token of token_file as \"Authorization: Bearer\""};
    /* A page whose name was made to point here is of the same origin, but its Host shows it. */
    if (!token && credentials->host && !is_loopback_host(view_of(credentials->host)))
        return (struct verdict){403, "without token_file, Host must be a loopback address"};
    return (struct verdict){0, NULL};
}
