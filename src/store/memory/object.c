#include "store/object.h"

#include "base/check.h"
#include "base/hash.h"
#include "store/memory/reclaim.h"
#include "store/memory/shard.h"

enum {
    GROWING_CHUNKS = 16, /* a growing body's first list, in its slot */
    TAIL_CLASSES = 8,    /* a tail is a half, a third, ... of a page */
    PIECE_PENALTY = 192, /* the bytes that one more piece of a body has to save */
};

/* Where a body's bytes go. */
struct shape {
    enum object_form form;
    size_t chunks;
    size_t tail_len;
    size_t last_len;
};

static size_t extent_of(struct shape shape, size_t meta_len)
{
    size_t bytes = sizeof(struct object) + meta_len + shape.last_len;
    if (shape.form < FORM_PAGED)
        return bytes;
    return roundup(bytes, alignof(struct paged_body)) + sizeof(struct paged_body) +
           shape.chunks * sizeof(char *);
}

static size_t cost_of(const struct slab *slab, struct shape shape, size_t meta_len)
{
    size_t extent = extent_of(shape, meta_len);
    /* A block is exact, but slow to get and impossible to move. */
    size_t slot = extent <= PAGE_BYTES ? slab_round(slab, extent) : extent + PAGE_BYTES;
    return slot + shape.chunks * PAGE_BYTES + (shape.tail_len ? shape.tail_len + PIECE_PENALTY : 0);
}

/* Size classes near a page lie far apart, so what is left after the whole chunks is cut in two
 * wherever that wastes less. */
static struct shape tightest_shape(const struct slab *slab, uint64_t length, size_t meta_len)
{
    size_t chunks = length / PAGE_BYTES;
    size_t rest = length % PAGE_BYTES;
    struct shape best = {chunks ? FORM_PAGED : FORM_INLINE, chunks, 0, rest};
    size_t least = cost_of(slab, best, meta_len);
    for (unsigned i = 0; i < TAIL_CLASSES; i++) {
        size_t tail_len = slab->classes[i].slot_size - sizeof(struct tail);
        if (i > 0 && tail_len > rest)
            continue;
        struct shape shape = i == 0 ? (struct shape){FORM_PAGED, chunks + 1, 0, 0}
                                    : (struct shape){FORM_PAGED, chunks, tail_len, rest - tail_len};
        size_t cost = cost_of(slab, shape, meta_len);
        if (cost < least) {
            best = shape;
            least = cost;
        }
    }
    return best;
}

enum memory_kind {
    MEMORY_SLOT,
    MEMORY_PAGE,
    MEMORY_BLOCK
};

static enum memory_kind kind_for(size_t size)
{
    return size <= PAGE_BYTES ? MEMORY_SLOT : MEMORY_BLOCK;
}

static void *try_take(struct store *store, enum memory_kind kind, size_t size, uint64_t owner)
{
    if (kind == MEMORY_SLOT)
        return slab_alloc(&store->slab, size, owner);
    if (kind == MEMORY_PAGE)
        return arena_take_page(&store->arena);
    return arena_take_block(&store->arena, size);
}

static void *take(struct store *store, enum memory_kind kind, size_t size, uint64_t owner,
                  double now)
{
    void *memory = try_take(store, kind, size, owner);
    for (unsigned i = 0; !memory && i < RECLAIMS_MAX; i++) {
        bool reclaimed = reclaim(store, now);
        memory = try_take(store, kind, size, owner);
        if (!reclaimed)
            break;
    }
    return memory;
}

/* A body that needs nearly all the memory would empty the cache, and then fail all the same. */
static bool is_too_large(const struct store *store, uint16_t type, uint64_t length)
{
    uint64_t limit = (uint64_t)store->arena.limit, cap = store->types.types[type].max_size;
    return length > store->object_size || (cap > 0 && length > cap) || length > limit - limit / 4 ||
           length / PAGE_BYTES >= UINT32_MAX;
}

static char *put(char *at, struct view bytes)
{
    return bytes.len ? mempcpy(at, bytes.data, bytes.len) : at;
}

static size_t meta_len_of(const struct store *store, const struct object_meta *meta)
{
    return (store->backing ? sizeof(struct disk_location) : 0) + meta->key.len + meta->variant.len +
           meta->head.len;
}

static bool is_too_long(const struct store *store, const struct object_meta *meta)
{
    return meta->key.len > UINT16_MAX || meta->variant.len > UINT16_MAX ||
           meta_len_of(store, meta) > (uint64_t)MIN(store->arena.limit / 4, UINT32_MAX);
}

static void set_up(const struct store *store, struct object *object, const struct object_meta *meta,
                   struct shape shape)
{
    CHECK(meta->origin < STORE_ORIGINS);
    size_t extent = extent_of(shape, meta_len_of(store, meta));
    object->slot_size = extent <= PAGE_BYTES ? (uint16_t)slab_round(&store->slab, extent) : 0;
    if (!object->slot_size)
        object->entry.hash = meta->hash;
    atomic_init(&object->references, 1);
    atomic_init(&object->size, 0);
    object->writing = false;
    object->form = shape.form;
    object->last_len = (uint16_t)shape.last_len;
    object->key_len = (uint16_t)meta->key.len;
    object->variant_len = (uint16_t)meta->variant.len;
    object->head_len = (uint32_t)meta->head.len;
    object->status = meta->status;
    object->origin = meta->origin;
    object->type = meta->type;
    object->has_location = store->backing != NULL;
    if (object->has_location)
        *object_location(object) = (struct disk_location){.config_digest = meta->config_digest};
    put(put(put((char *)object_key(object).data, meta->key), meta->variant), meta->head);
    if (object_is_paged(object))
        *object_pages(object) = (struct paged_body){.capacity = (uint32_t)shape.chunks};
}

static bool add_tail(struct store *store, struct object *object, size_t length, double now)
{
    struct paged_body *pages = object_pages(object);
    pages->tail = take(store, MEMORY_SLOT, sizeof *pages->tail + length, object->entry.hash, now);
    pages->tail_len = (uint32_t)length;
    return pages->tail != NULL;
}

static struct object *create(struct store *store, const struct object_meta *meta, int64_t length,
                             double now)
{
    if (is_too_long(store, meta))
        return NULL;
    size_t meta_len = meta_len_of(store, meta);
    struct shape shape = length < 0 ? (struct shape){.form = FORM_GROWING, .chunks = GROWING_CHUNKS}
                                    : tightest_shape(&store->slab, (uint64_t)length, meta_len);
    size_t extent = extent_of(shape, meta_len);
    struct object *object = take(store, kind_for(extent), extent, meta->hash, now);
    if (!object)
        return NULL;
    set_up(store, object, meta, shape);
    if (shape.tail_len && !add_tail(store, object, shape.tail_len, now)) {
        object_release(store, object);
        return NULL;
    }
    return object;
}

struct object *object_new_stub(struct store *store, const struct object_meta *meta, uint64_t size,
                               struct disk_location location)
{
    if (is_too_long(store, meta))
        return NULL;
    struct shape shape = {.form = FORM_STUB};
    size_t extent = extent_of(shape, meta_len_of(store, meta));
    struct object *stub = extent <= PAGE_BYTES ? slab_alloc_anyway(&store->slab, extent, meta->hash)
                                               : arena_take_block(&store->arena, extent);
    if (!stub)
        return NULL;
    set_up(store, stub, meta, shape);
    atomic_init(&stub->size, size);
    *object_location(stub) = location;
    return stub;
}

struct object *object_draft(struct store *store, const struct object_meta *meta, int64_t length,
                            double now)
{
    bool fits = length < 0 || !is_too_large(store, meta->type, (uint64_t)length);
    struct object *draft = fits ? create(store, meta, length, now) : NULL;
    if (!draft)
        types_count_refusal(&store->types, meta->type);
    return draft;
}

/* How many chunks the first `size` bytes of the body lie in. */
static size_t chunks_under(const struct object *object, uint64_t size)
{
    if (!object_is_paged(object))
        return 0;
    size_t count = howmany(size, PAGE_BYTES);
    return object->form == FORM_GROWING ? count : MIN(count, object_pages(object)->capacity);
}

static char **chunks_of(const struct object *object)
{
    struct paged_body *pages = object_pages(object);
    struct chunk_list *list = pages->list;
    return list ? list->chunks : pages->chunks;
}

/* The body's memory from `offset` to the end of its piece, written or not. */
static struct iovec piece_at(const struct object *object, uint64_t offset)
{
    if (object_is_paged(object)) {
        const struct paged_body *pages = object_pages(object);
        if (object->form == FORM_GROWING || offset / PAGE_BYTES < pages->capacity)
            return (struct iovec){chunks_of(object)[offset / PAGE_BYTES] + offset % PAGE_BYTES,
                                  PAGE_BYTES - offset % PAGE_BYTES};
        offset -= (uint64_t)pages->capacity * PAGE_BYTES;
        if (offset < pages->tail_len)
            return (struct iovec){pages->tail->bytes + offset, pages->tail_len - offset};
        offset -= pages->tail_len;
    }
    return (struct iovec){(char *)object->bytes + object_meta_len(object) + offset,
                          object->last_len - offset};
}

static size_t list_bytes(size_t capacity)
{
    return sizeof(struct chunk_list) + capacity * sizeof(char *);
}

static bool lengthen_list(struct store *store, struct object *draft, size_t needed, double now)
{
    struct paged_body *pages = object_pages(draft);
    struct chunk_list *old = pages->list;
    if (needed <= (old ? old->capacity : pages->capacity))
        return true;
    struct chunk_list *list = take(store, MEMORY_BLOCK, list_bytes(2 * needed), 0, now);
    if (!list)
        return false;
    *list = (struct chunk_list){.outgrown = old, .capacity = 2 * needed};
    memcpy(list->chunks, chunks_of(draft), chunks_under(draft, draft->size) * sizeof(char *));
    pages->list = list;
    return true;
}

static void drop_chunks(struct store *store, const struct object *object, size_t first, size_t end)
{
    /* Backwards, so that the next body gets them in the same order, side by side. */
    while (end > first)
        arena_drop_page(&store->arena, chunks_of(object)[--end]);
}

static bool allocate_chunks(struct store *store, struct object *draft, uint64_t size, double now)
{
    size_t held = chunks_under(draft, draft->size);
    size_t needed = chunks_under(draft, size);
    if (draft->form == FORM_GROWING &&
        (is_too_large(store, draft->type, size) || !lengthen_list(store, draft, needed, now)))
        return false;
    for (size_t i = held; i < needed; i++) {
        chunks_of(draft)[i] = take(store, MEMORY_PAGE, PAGE_BYTES, 0, now);
        if (!chunks_of(draft)[i]) {
            drop_chunks(store, draft, held, i);
            return false;
        }
    }
    return true;
}

struct object *object_from_stub(struct store *store, const struct object *stub, double now)
{
    struct object_meta meta = object_meta(stub);
    uint64_t size = object_size(stub);
    struct object *object = object_draft(store, &meta, (int64_t)size, now);
    if (!object || !allocate_chunks(store, object, size, now)) {
        object_release(store, object);
        return NULL;
    }
    object->size = size;
    *object_location(object) = *object_location(stub);
    return object;
}

static uint64_t capacity_of(const struct object *object)
{
    if (object->form != FORM_PAGED)
        return object->form == FORM_GROWING ? UINT64_MAX : object->last_len;
    const struct paged_body *pages = object_pages(object);
    return (uint64_t)pages->capacity * PAGE_BYTES + pages->tail_len + object->last_len;
}

static bool append(struct store *store, struct object *draft, struct view bytes, double now)
{
    uint64_t size = draft->size;
    if (bytes.len > capacity_of(draft) - size ||
        !allocate_chunks(store, draft, size + bytes.len, now))
        return false;
    while (bytes.len > 0) {
        struct iovec piece = piece_at(draft, size);
        struct view part = view_head(bytes, piece.iov_len);
        put(piece.iov_base, part);
        bytes = view_skip(bytes, part.len);
        size += part.len;
    }
    atomic_store_explicit(&draft->size, size, memory_order_release);
    return true;
}

bool object_append(struct store *store, struct object *draft, struct view bytes, double now)
{
    bool appended = append(store, draft, bytes, now);
    if (!appended)
        types_count_refusal(&store->types, draft->type);
    return appended;
}

/* The same body under the same key needs no second copy on disk. */
static struct disk_location location_for(struct store *store, const struct object *old,
                                         const struct object_meta *meta)
{
    struct disk_location location = {0};
    if (old->has_location && old->entry.hash == meta->hash) {
        struct shard *shard = shard_of(store, meta->hash);
        pthread_mutex_lock(&shard->lock);
        location = *object_location(old);
        pthread_mutex_unlock(&shard->lock);
    }
    location.config_digest = meta->config_digest;
    return location;
}

struct object *object_with_meta(struct store *store, struct object *old,
                                const struct object_meta *meta, double now)
{
    uint64_t size = old->size;
    if (object_is_stub(old))
        return object_new_stub(store, meta, size, location_for(store, old, meta));
    struct object *object = create(store, meta, (int64_t)size, now);
    if (!object)
        return NULL;
    if (object->has_location)
        *object_location(object) = location_for(store, old, meta);
    size_t shared = MIN(chunks_under(old, size), chunks_under(object, size));
    for (size_t i = 0; i < shared; i++) {
        chunks_of(object)[i] = chunks_of(old)[i];
        arena_share_page(chunks_of(old)[i]);
    }
    object->size = MIN(size, (uint64_t)shared * PAGE_BYTES);

    for (struct iovec piece; object_read(old, object->size, UINT64_MAX, &piece, 1);) {
        if (!append(store, object, (struct view){piece.iov_base, piece.iov_len}, now)) {
            object_release(store, object);
            return NULL;
        }
    }
    return object;
}

struct object *object_finish(struct store *store, struct object *draft, double now)
{
    if (draft->form == FORM_GROWING) {
        struct object_meta meta = object_meta(draft);
        struct object *tight = object_with_meta(store, draft, &meta, now);
        if (tight)
            return tight;
    }
    object_hold(draft);
    return draft;
}

void object_hold(struct object *object)
{
    atomic_fetch_add_explicit(&object->references, 1, memory_order_relaxed);
}

static void free_pages(struct store *store, const struct object *object)
{
    struct paged_body *pages = object_pages(object);
    drop_chunks(store, object, 0, chunks_under(object, object->size));
    if (pages->tail)
        slab_free(&store->slab, pages->tail);
    for (struct chunk_list *list = pages->list, *next; list; list = next) {
        next = list->outgrown;
        arena_drop_block(&store->arena, list, list_bytes(list->capacity));
    }
}

void object_release(struct store *store, struct object *object)
{
    if (!object)
        return;
    unsigned references = object->references--;
    CHECK(references > 0);
    if (references > 1)
        return;
    if (object_is_paged(object))
        free_pages(store, object);
    if (object->slot_size)
        slab_free(&store->slab, object);
    else
        arena_drop_block(&store->arena, object, object_extent(object));
}

struct object_meta object_meta(const struct object *object)
{
    return (struct object_meta){
        .key = object_key(object),
        .variant = object_variant(object),
        .head = {object_variant(object).data + object->variant_len, object->head_len},
        .hash = object->entry.hash,
        .config_digest = object->has_location ? object_location(object)->config_digest : 0,
        .status = object->status,
        .origin = object->origin,
        .type = object->type,
    };
}

bool object_is_stub(const struct object *object)
{
    return object->form == FORM_STUB;
}

bool object_same(const struct object *a, const struct object *b)
{
    return a == b || (a->entry.hash == b->entry.hash && object_is_on_disk(a) &&
                      object_is_on_disk(b) && a->type == b->type && a->origin == b->origin &&
                      object_meta_len(a) == object_meta_len(b) &&
                      memcmp(a->bytes, b->bytes, object_meta_len(a)) == 0);
}

uint64_t object_size(const struct object *object)
{
    return object->size;
}

uint64_t object_footprint(const struct object *object)
{
    uint64_t bytes = object->slot_size ? object->slot_size : object_extent(object);
    bytes += sizeof(struct entry *) + chunks_under(object, object->size) * PAGE_COST;
    if (object->form == FORM_PAGED && object_pages(object)->tail_len)
        bytes += sizeof(struct tail) + object_pages(object)->tail_len;
    return bytes;
}

uint64_t object_identity(const struct object_meta *meta)
{
    return meta->variant.len ? hash_mix(meta->hash + hash_cache_key(meta->variant)) : meta->hash;
}

size_t object_read(const struct object *object, uint64_t offset, uint64_t length,
                   struct iovec *pieces, size_t piece_count)
{
    CHECK(!object_is_stub(object));
    uint64_t size = object->size;
    uint64_t end = offset < size ? offset + MIN(length, size - offset) : offset;
    size_t count = 0;
    while (offset < end) {
        struct iovec piece = piece_at(object, offset);
        piece.iov_len = MIN(piece.iov_len, end - offset);
        offset += piece.iov_len;
        struct iovec *last = count ? &pieces[count - 1] : NULL;
        if (last && (char *)last->iov_base + last->iov_len == piece.iov_base)
            last->iov_len += piece.iov_len;
        else if (count < piece_count)
            pieces[count++] = piece;
        else
            break;
    }
    return count;
}

size_t object_pin_pages(const struct object *object, uint64_t offset, size_t length)
{
    uint64_t end = MIN(offset + length, chunks_under(object, object->size) * PAGE_BYTES);
    uint64_t lent_end = end;
    for (uint64_t at = offset; at < end; at += PAGE_BYTES - at % PAGE_BYTES)
        if (!arena_pin_page(chunks_of(object)[at / PAGE_BYTES]))
            lent_end = MIN(lent_end, at);
    return lent_end > offset ? lent_end - offset : 0;
}
