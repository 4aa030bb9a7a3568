#include "http/url.h"

#include <arpa/inet.h>

/* The length of the start of `text` that holds none of the bytes in `stops`. */
static size_t length_before(struct view text, struct view stops)
{
    size_t i = 0;
    while (i < text.len && !view_has(stops, text.data[i]))
        i++;
    return i;
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static bool is_name_byte(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || is_digit(c) || c == '.' ||
           c == '-' || c == '_' || c == '~';
}

struct view url_split_port(struct view host, struct view *port)
{
    size_t i = host.len;
    while (i > 0 && is_digit(host.data[i - 1]))
        i--;
    bool has_port = i > 0 && host.data[i - 1] == ':';
    *port = view_skip(host, has_port ? i : host.len);
    return has_port ? view_head(host, i - 1) : host;
}

static bool is_ipv6_literal(struct view name)
{
    char text[INET6_ADDRSTRLEN] = {0};
    struct in6_addr address;
    if (name.len < 2 || name.len - 2 >= sizeof text || name.data[name.len - 1] != ']' ||
        view_has(name, '\0'))
        return false;
    memcpy(text, name.data + 1, name.len - 2);
    return inet_pton(AF_INET6, text, &address) == 1;
}

bool url_host_is_valid(struct view host)
{
    struct view port, name = url_split_port(host, &port);
    uint64_t number;
    if (port.len > 0 && (!view_to_u64(port, &number) || number > UINT16_MAX))
        return false;
    if (name.len == 0 || name.len > 255)
        return false;
    if (name.data[0] == '[')
        return is_ipv6_literal(name);
    for (size_t i = 0; i < name.len; i++)
        if (!is_name_byte(name.data[i]))
            return false;
    return true;
}

struct view url_without_default_port(struct view host, bool secure)
{
    struct view port, name = url_split_port(host, &port);
    return port.len == 0 || view_equals(port, secure ? VIEW("443") : VIEW("80")) ? name : host;
}

void url_add_host(struct buffer *out, struct view host, bool secure)
{
    buffer_add_lower(out, url_without_default_port(host, secure));
}

/* Takes the host off what follows "//". */
static struct view take_host(struct view *rest)
{
    struct view host = view_head(*rest, length_before(*rest, VIEW("/?#")));
    *rest = view_skip(*rest, host.len);
    return host;
}

bool url_parse(struct view text, struct url *url)
{
    url->secure = view_starts_with_nocase(text, url_scheme_prefix(true));
    if (!view_starts_with_nocase(text, url_scheme_prefix(url->secure)))
        return false;
    text = view_skip(text, url_scheme_prefix(url->secure).len);
    url->host = take_host(&text);
    url->target = view_split(&text, '#');
    return url_host_is_valid(url->host);
}

struct view url_path(struct view target)
{
    return view_split(&target, '?');
}

/* Takes the last segment and its slash off the path that begins at `root`. */
static void drop_segment(struct buffer *out, size_t root)
{
    while (out->len > root)
        if (out->data[--out->len] == '/')
            break;
}

/* Adds a slash and each of `segments` to the path that begins at `root`, obeying "." and "..". */
static void add_segments(struct buffer *out, size_t root, struct view segments)
{
    for (bool last = false; !last;) {
        last = !view_has(segments, '/');
        struct view segment = view_split(&segments, '/');
        bool up = view_equals(segment, VIEW(".."));
        bool dots = up || view_equals(segment, VIEW("."));
        if (up)
            drop_segment(out, root);
        if (!dots || last)
            buffer_add_char(out, '/');
        if (!dots)
            buffer_add(out, segment);
    }
}

static void add_resolved_target(struct buffer *out, struct view base, struct view reference)
{
    size_t root = out->len;
    struct view path = url_path(reference);
    if (path.len == 0) {
        if (url_path(base).len == 0)
            buffer_add_char(out, '/');
        buffer_add(out, reference.len > 0 ? url_path(base) : base);
    } else if (path.data[0] == '/') {
        add_segments(out, root, view_skip(path, 1));
    } else {
        add_segments(out, root, view_skip(url_path(base), 1));
        drop_segment(out, root);
        add_segments(out, root, path);
    }
    buffer_add(out, view_skip(reference, path.len));
}

void url_resolve(struct buffer *out, const struct url *base, struct view reference)
{
    reference = view_split(&reference, '#');
    size_t end = length_before(reference, VIEW(":/?"));
    bool has_scheme = end < reference.len && reference.data[end] == ':';
    struct view scheme = has_scheme     ? view_head(reference, end + 1)
                         : base->secure ? VIEW("https:")
                                        : VIEW("http:");
    struct view rest = view_skip(reference, has_scheme ? scheme.len : 0);
    bool has_host = view_starts_with(rest, VIEW("//"));

    buffer_add_lower(out, scheme);
    if (has_scheme && !has_host) {
        buffer_add(out, rest);
        return;
    }
    rest = view_skip(rest, has_host ? 2 : 0);
    buffer_add(out, VIEW("//"));
    buffer_add(out, has_host ? take_host(&rest) : base->host);
    add_resolved_target(out, has_host ? VIEW("") : base->target, rest);
}

static int hex_value(char c)
{
    c = ascii_lower(c);
    if (is_digit(c))
        return c - '0';
    return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

bool url_read_escape(struct view text, char *byte)
{
    int high = text.len >= 3 && text.data[0] == '%' ? hex_value(text.data[1]) : -1;
    int low = high >= 0 ? hex_value(text.data[2]) : -1;
    if (low >= 0)
        *byte = (char)(high * 16 + low);
    return low >= 0;
}

bool url_decode(struct buffer *out, struct view text)
{
    for (size_t i = 0; i < text.len; i++) {
        char byte = text.data[i];
        if (byte == '%') {
            if (!url_read_escape(view_skip(text, i), &byte))
                return false;
            i += 2;
        }
        buffer_add_char(out, byte);
    }
    return true;
}
