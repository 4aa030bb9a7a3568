#include <event2/event.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "base/log.h"
#include "daemon/daemon.h"
#include "daemon/options.h"
#include "origin/origin.h"

/* Shells and systemd set a low soft limit for the sake of select(), which is not used here. */
static void raise_descriptor_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

/* libcurl allocates and frees a large buffer for each fetch. By default glibc hands such memory
 * back at once, and faulting it in again took a quarter of a fetch's time. */
static void keep_freed_heap(void)
{
#ifdef M_TRIM_THRESHOLD
    mallopt(M_TRIM_THRESHOLD, 8 << 20);
    mallopt(M_MMAP_THRESHOLD, 1 << 20); /* which no longer adapts once the other is set */
#endif
}

static void on_libevent_message(int severity, const char *message)
{
    if (severity >= EVENT_LOG_WARN)
        log_warning("libevent: %s", message);
}

static bool serve(struct loaded_config *loaded, const struct config_source *source,
                  struct buffer *errors)
{
    raise_descriptor_limit();
    keep_freed_heap();
    event_set_log_callback(on_libevent_message);
    if (!origin_library_start()) {
        buffer_add(errors, VIEW("cannot start libcurl\n"));
        return false;
    }
    if (!log_start())
        log_warning("no thread for the log; writing it directly");
    bool served = daemon_run(loaded, source, errors);
    log_stop();
    origin_library_stop();
    return served;
}

int main(int argc, char **argv)
{
    struct options options;
    int status = options_parse(&options, argc, argv);
    if (status >= 0)
        return status;
    if (!options.check_only)
        daemon_block_signals();

    struct buffer errors = {0};
    struct loaded_config loaded;
    bool fine = loaded_config_read(&loaded, &options.source, NULL, &errors);
    if (fine && options.check_only)
        printf("%s is fine\n", options.source.path ? options.source.path : "the configuration");
    else if (fine)
        fine = serve(&loaded, &options.source, &errors);
    loaded_config_free(&loaded);

    fputs(buffer_text(&errors), stderr);
    if (!fine && errors.failed)
        fputs("out of memory\n", stderr);
    buffer_free(&errors);
    return fine ? EXIT_SUCCESS : EXIT_FAILURE;
}
