/* The dashboard's files, which the build turns into C. Constant data. */
#ifndef TTLPROXY_ADMIN_ASSETS_H
#define TTLPROXY_ADMIN_ASSETS_H

#include <stddef.h>

struct asset {
    const char *name; /* in src/admin/dashboard */
    const unsigned char *bytes;
    size_t size;
};

/* Ended by one with no name. */
extern const struct asset assets[];

#endif
