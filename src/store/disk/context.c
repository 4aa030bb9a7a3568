#include "store/disk/context.h"

#include "base/clock.h"
#include "base/log.h"

enum {
    WARNING_SECONDS = 10
};

void disk_warn(struct disk *disk, _Atomic uint64_t *counter, const char *what, int error)
{
    ++*counter;
    int64_t now = (int64_t)clock_monotonic();
    int64_t next = disk->next_warning;
    if (now >= next &&
        atomic_compare_exchange_strong(&disk->next_warning, &next, now + WARNING_SECONDS))
        log_warning("disk %s: %s%s%s", disk->dir->path, what, error ? ": " : "",
                    error ? strerror(error) : "");
}
