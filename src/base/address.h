/* IP addresses and networks, as text and as the kernel takes them. Any thread; no DNS.
 *
 * A parser returns NULL, or a static sentence that says what would be right. */
#ifndef TTLPROXY_BASE_ADDRESS_H
#define TTLPROXY_BASE_ADDRESS_H

#include <netinet/in.h>
#include <sys/socket.h>

#include "base/view.h"

union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

struct address_list {
    union address *items;
    size_t count;
};

struct network {
    union address address;
    unsigned prefix_bits;
};

struct network_list {
    struct network *items;
    size_t count;
};

struct address_text {
    char text[INET6_ADDRSTRLEN + sizeof "[]:65535"];
};

/* 127.0.0.1:80, [::]:80 or localhost:80. */
const char *parse_address(struct view text, union address *address);

/* 10.0.0.0/8, 2001:db8::/32, or one address. */
const char *parse_network(struct view text, struct network *network);

struct address_text format_address(const union address *address); /* with its port */
struct address_text format_ip(const union address *address);      /* without */

socklen_t address_size(const union address *address);
unsigned address_port(const union address *address);
bool address_equals(const union address *a, const union address *b);

/* These two read an IPv4 address mapped into IPv6 as IPv4. */
bool address_is_loopback(const union address *address);
bool address_in_networks(const union address *address, struct network_list networks);

#endif
