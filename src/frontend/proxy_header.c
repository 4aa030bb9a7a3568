#include "frontend/proxy_header.h"

#include <arpa/inet.h>

#define TEXT_SIGNATURE VIEW("PROXY ")
#define BINARY_SIGNATURE VIEW("\r\n\r\n\0\r\nQUIT\n")

enum {
    TEXT_SIZE_MAX = 107,
    BINARY_FIXED_SIZE = 16,
    COMMAND_LOCAL = 0x20,
    COMMAND_PROXY = 0x21,
    TCP_OVER_IPV4 = 0x11,
    TCP_OVER_IPV6 = 0x21,
};

/* `port` is in network order. */
static union address make_address(int family, const void *ip, in_port_t port)
{
    union address address = {.v6 = {.sin6_family = family, .sin6_port = port}};
    if (family == AF_INET)
        memcpy(&address.v4.sin_addr, ip, sizeof address.v4.sin_addr);
    else
        memcpy(&address.v6.sin6_addr, ip, sizeof address.v6.sin6_addr);
    return address;
}

static bool parse_endpoint(int family, struct view ip, struct view port, union address *address)
{
    char text[INET6_ADDRSTRLEN] = "";
    struct in6_addr bytes;
    uint64_t number = 0;
    if (ip.len == 0 || ip.len >= sizeof text || view_has(ip, '\0'))
        return false;
    memcpy(text, ip.data, ip.len);
    if (inet_pton(family, text, &bytes) != 1 || !view_to_u64(port, &number) || number > UINT16_MAX)
        return false;
    *address = make_address(family, &bytes, htons((uint16_t)number));
    return true;
}

/* "TCP4 source destination source-port destination-port" */
static bool parse_words(struct view rest, union address *client)
{
    struct view kind = view_split(&rest, ' ');
    if (view_equals(kind, VIEW("UNKNOWN")))
        return true;
    if (!view_equals(kind, VIEW("TCP4")) && !view_equals(kind, VIEW("TCP6")))
        return false;
    int family = kind.data[3] == '4' ? AF_INET : AF_INET6;
    struct view source = view_split(&rest, ' ');
    struct view destination = view_split(&rest, ' ');
    struct view source_port = view_split(&rest, ' ');
    union address unused;
    return parse_endpoint(family, destination, rest, &unused) &&
           parse_endpoint(family, source, source_port, client);
}

static enum proxy_header_outcome parse_text(struct view bytes, size_t *size, union address *client)
{
    bytes = view_head(bytes, TEXT_SIZE_MAX);
    const char *end = memchr(bytes.data, '\n', bytes.len);
    if (!end)
        return bytes.len < TEXT_SIZE_MAX ? PROXY_HEADER_PARTIAL : PROXY_HEADER_INVALID;
    *size = (size_t)(end - bytes.data) + 1;
    struct view words = view_skip(view_head(bytes, *size - 2), TEXT_SIGNATURE.len);
    return end[-1] == '\r' && parse_words(words, client) ? PROXY_HEADER_COMPLETE
                                                         : PROXY_HEADER_INVALID;
}

/* Two addresses, then two ports, the source first in each pair. Extensions follow, unread. */
static bool parse_addresses(int family, struct view block, union address *client)
{
    size_t ip_size = family == AF_INET ? sizeof(struct in_addr) : sizeof(struct in6_addr);
    in_port_t port;
    if (block.len < 2 * (ip_size + sizeof port))
        return false;
    memcpy(&port, block.data + 2 * ip_size, sizeof port);
    *client = make_address(family, block.data, port);
    return true;
}

static enum proxy_header_outcome parse_binary(struct view bytes, size_t *size,
                                              union address *client)
{
    if (bytes.len < BINARY_FIXED_SIZE)
        return PROXY_HEADER_PARTIAL;
    const unsigned char *fixed = (const unsigned char *)bytes.data + BINARY_SIGNATURE.len;
    unsigned command = fixed[0];
    unsigned kind = fixed[1];
    *size = BINARY_FIXED_SIZE + ((size_t)fixed[2] << 8 | fixed[3]);
    if ((command != COMMAND_LOCAL && command != COMMAND_PROXY) || *size > PROXY_HEADER_SIZE_MAX)
        return PROXY_HEADER_INVALID;
    if (bytes.len < *size)
        return PROXY_HEADER_PARTIAL;
    if (command == COMMAND_LOCAL || (kind != TCP_OVER_IPV4 && kind != TCP_OVER_IPV6))
        return PROXY_HEADER_COMPLETE;
    struct view block = view_skip(view_head(bytes, *size), BINARY_FIXED_SIZE);
    return parse_addresses(kind == TCP_OVER_IPV4 ? AF_INET : AF_INET6, block, client)
               ? PROXY_HEADER_COMPLETE
               : PROXY_HEADER_INVALID;
}

enum proxy_header_outcome proxy_header_parse(struct view bytes, size_t *size, union address *client)
{
    if (view_starts_with(bytes, TEXT_SIGNATURE))
        return parse_text(bytes, size, client);
    if (view_starts_with(bytes, BINARY_SIGNATURE))
        return parse_binary(bytes, size, client);
    bool may_become_one =
        view_starts_with(TEXT_SIGNATURE, bytes) || view_starts_with(BINARY_SIGNATURE, bytes);
    return may_become_one ? PROXY_HEADER_PARTIAL : PROXY_HEADER_INVALID;
}
