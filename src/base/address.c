#include "base/address.h"

#include <arpa/inet.h>
#include <stdio.h>

static bool parse_ip(struct view text, int family, union address *address)
{
    char copy[INET6_ADDRSTRLEN];
    if (text.len == 0 || text.len >= sizeof copy || view_has(text, '\0'))
        return false;
    memcpy(copy, text.data, text.len);
    copy[text.len] = '\0';
    memset(address, 0, sizeof *address);
    address->any.sa_family = (sa_family_t)family;
    return family == AF_INET ? inet_pton(family, copy, &address->v4.sin_addr) == 1
                             : inet_pton(family, copy, &address->v6.sin6_addr) == 1;
}

const char *parse_address(struct view text, union address *address)
{
    static const char hint[] =
        "write an IP address and a port, such as 127.0.0.1:80, 0.0.0.0:80 or [::]:80";
    struct view rest = view_trim(text);
    if (view_starts_with(rest, VIEW("["))) {
        struct view ip = view_skip(view_split(&rest, ']'), 1);
        if (!parse_ip(ip, AF_INET6, address) || !view_starts_with(rest, VIEW(":")))
            return hint;
        rest = view_skip(rest, 1);
    } else {
        struct view ip = view_split(&rest, ':');
        if (view_equals_nocase(ip, VIEW("localhost")))
            ip = VIEW("127.0.0.1");
        if (!parse_ip(ip, AF_INET, address))
            return hint;
    }
    uint64_t port;
    if (!view_to_u64(rest, &port))
        return hint;
    if (port > UINT16_MAX)
        return "write a port of at most 65535";
    if (address->any.sa_family == AF_INET)
        address->v4.sin_port = htons((uint16_t)port);
    else
        address->v6.sin6_port = htons((uint16_t)port);
    return NULL;
}

/* IPv4 is mapped into IPv6, so that one comparison serves both. */
static struct in6_addr widen(const union address *address)
{
    if (address->any.sa_family == AF_INET6)
        return address->v6.sin6_addr;
    struct in6_addr wide = {.s6_addr = {[10] = 0xFF, [11] = 0xFF}};
    memcpy(&wide.s6_addr[12], &address->v4.sin_addr, 4);
    return wide;
}

static unsigned address_bits(const union address *address)
{
    return address->any.sa_family == AF_INET6 ? 128 : 32;
}

const char *parse_network(struct view text, struct network *network)
{
    struct view rest = view_trim(text);
    bool has_prefix = view_has(rest, '/');
    struct view ip = view_split(&rest, '/');
    if (!parse_ip(ip, view_has(ip, ':') ? AF_INET6 : AF_INET, &network->address))
        return "write an IP address or a network, such as 10.0.0.0/8 or 2001:db8::/32";
    uint64_t bits = address_bits(&network->address);
    if (has_prefix && (!view_to_u64(rest, &bits) || bits > address_bits(&network->address)))
        return "write a prefix length of at most 32 for IPv4, or 128 for IPv6";
    network->prefix_bits = (unsigned)bits;
    return NULL;
}

struct address_text format_ip(const union address *address)
{
    struct address_text out = {"-"};
    if (address->any.sa_family == AF_INET)
        inet_ntop(AF_INET, &address->v4.sin_addr, out.text, sizeof out.text);
    else if (address->any.sa_family == AF_INET6)
        inet_ntop(AF_INET6, &address->v6.sin6_addr, out.text, sizeof out.text);
    return out;
}

struct address_text format_address(const union address *address)
{
    struct address_text out;
    snprintf(out.text, sizeof out.text,
             address->any.sa_family == AF_INET6 ? "[%.45s]:%hu" : "%.45s:%hu",
             format_ip(address).text, (uint16_t)address_port(address));
    return out;
}

socklen_t address_size(const union address *address)
{
    return address->any.sa_family == AF_INET6 ? sizeof address->v6 : sizeof address->v4;
}

unsigned address_port(const union address *address)
{
    return ntohs(address->any.sa_family == AF_INET6 ? address->v6.sin6_port : address->v4.sin_port);
}

bool address_equals(const union address *a, const union address *b)
{
    struct in6_addr wide_a = widen(a), wide_b = widen(b);
    return a->any.sa_family == b->any.sa_family && address_port(a) == address_port(b) &&
           IN6_ARE_ADDR_EQUAL(&wide_a, &wide_b);
}

bool address_is_loopback(const union address *address)
{
    struct in6_addr wide = widen(address);
    return IN6_IS_ADDR_LOOPBACK(&wide) || (IN6_IS_ADDR_V4MAPPED(&wide) && wide.s6_addr[12] == 127);
}

static bool in_network(const struct in6_addr *ip, const struct network *network)
{
    struct in6_addr base = widen(&network->address);
    if (IN6_IS_ADDR_V4MAPPED(ip) != IN6_IS_ADDR_V4MAPPED(&base))
        return false;
    unsigned bits = network->prefix_bits + 128 - address_bits(&network->address);
    unsigned whole = bits / 8, spare = bits % 8;
    return memcmp(ip->s6_addr, base.s6_addr, whole) == 0 &&
           (spare == 0 || (ip->s6_addr[whole] ^ base.s6_addr[whole]) >> (8 - spare) == 0);
}

bool address_in_networks(const union address *address, struct network_list networks)
{
    struct in6_addr wide = widen(address);
    for (size_t i = 0; i < networks.count; i++)
        if (in_network(&wide, &networks.items[i]))
            return true;
    return false;
}
