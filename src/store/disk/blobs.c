#include "store/disk/blobs.h"

#include <search.h>
#include <stdlib.h>

struct kept_blob {
    struct link link;
    struct blob blob;
    char bytes[];
};

static int compare_names(const void *left, const void *right)
{
    struct view a = ((const struct kept_blob *)left)->blob.name;
    struct view b = ((const struct kept_blob *)right)->blob.name;
    return a.len == b.len ? memcmp(a.data, b.data, a.len) : a.len < b.len ? -1 : 1;
}

static size_t size_for(struct blob blob)
{
    return sizeof(struct kept_blob) + blob.name.len + blob.bytes.len;
}

static void account(struct blobs *blobs, struct store *store, struct blob blob, int sign)
{
    blobs->count += sign;
    blobs->bytes += sign * size_for(blob);
    store_charge(store, sign * (int64_t)size_for(blob));
}

static void release(struct blobs *blobs, struct store *store, struct kept_blob *kept)
{
    list_remove(&blobs->order, &kept->link);
    account(blobs, store, kept->blob, -1);
    free(kept);
}

static struct view copy_to(char *at, struct view bytes)
{
    if (bytes.len > 0)
        memcpy(at, bytes.data, bytes.len);
    return (struct view){at, bytes.len};
}

bool blobs_put(struct blobs *blobs, struct store *store, struct blob blob)
{
    struct kept_blob *kept = malloc(size_for(blob));
    if (!kept)
        return false;
    kept->blob = (struct blob){copy_to(kept->bytes, blob.name),
                               copy_to(kept->bytes + blob.name.len, blob.bytes)};
    struct kept_blob **place = tsearch(kept, &blobs->by_name, compare_names);
    if (!place) {
        free(kept);
        return false;
    }
    if (*place != kept)
        release(blobs, store, *place);
    *place = kept;
    list_append(&blobs->order, &kept->link);
    account(blobs, store, blob, 1);
    return true;
}

struct blob blobs_rotate(struct blobs *blobs)
{
    struct link *first = blobs->order.first;
    list_remove(&blobs->order, first);
    list_append(&blobs->order, first);
    return CONTAINER_OF(first, struct kept_blob, link)->blob;
}

void blobs_remove_last(struct blobs *blobs, struct store *store)
{
    struct kept_blob *kept = CONTAINER_OF(blobs->order.last, struct kept_blob, link);
    tdelete(kept, &blobs->by_name, compare_names);
    release(blobs, store, kept);
}
