#include "sim/spool.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "sim/memory.h"
#include "sim/progress.h"

struct spool {
    int file;
    size_t item_size;
};

static const char *directory(void)
{
    const char *chosen = getenv("TMPDIR");
    return chosen && *chosen ? chosen : "/tmp";
}

_Noreturn static void fail(int error)
{
    progress_clear();
    log_error("cannot use a temporary file in %s: %s; set TMPDIR to a directory with room",
              directory(), strerror(error));
    exit(EXIT_FAILURE);
}

struct spool *spool_new(size_t item_size)
{
    char *path;
    if (asprintf(&path, "%s/ttlproxy-sim-XXXXXX", directory()) < 0)
        out_of_memory();
    int file = mkstemp(path);
    if (file < 0)
        fail(errno);
    unlink(path);
    free(path);
    struct spool *spool = allocate(1, sizeof *spool);
    *spool = (struct spool){file, item_size};
    return spool;
}

void spool_free(struct spool *spool)
{
    if (spool)
        close(spool->file);
    free(spool);
}

void spool_write(struct spool *spool, uint64_t first, const void *items, size_t count)
{
    size_t size = count * spool->item_size;
    ssize_t moved = pwrite(spool->file, items, size, (off_t)(first * spool->item_size));
    if (moved != (ssize_t)size)
        fail(moved < 0 ? errno : ENOSPC);
}

void spool_read(const struct spool *spool, uint64_t first, void *items, size_t count)
{
    size_t size = count * spool->item_size;
    ssize_t moved = pread(spool->file, items, size, (off_t)(first * spool->item_size));
    if (moved != (ssize_t)size)
        fail(moved < 0 ? errno : EIO);
}
