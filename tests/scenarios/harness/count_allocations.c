/* Preloaded into the daemon: counts its allocations in the first 8 bytes of $ALLOCATIONS_FILE. */
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

void *glibc_malloc(size_t size) __asm__("__libc_malloc");
void *glibc_calloc(size_t count, size_t size) __asm__("__libc_calloc");
void *glibc_realloc(void *memory, size_t size) __asm__("__libc_realloc");

static _Atomic uint64_t before_start;
static _Atomic uint64_t *allocations = &before_start;

__attribute__((constructor)) static void map_counter(void)
{
    const char *path = getenv("ALLOCATIONS_FILE");
    int file = path ? open(path, O_RDWR) : -1;
    allocations = mmap(NULL, sizeof *allocations, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (allocations == MAP_FAILED)
        abort();
    close(file);
}

void *malloc(size_t size)
{
    ++*allocations;
    return glibc_malloc(size);
}

void *calloc(size_t nmemb, size_t size)
{
    ++*allocations;
    return glibc_calloc(nmemb, size);
}

void *realloc(void *ptr, size_t size)
{
    ++*allocations;
    return glibc_realloc(ptr, size);
}
