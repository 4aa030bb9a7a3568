/* One easy handle, and what multi.c and fd_events.c know of it. On its loop's thread. */
#ifndef TTLPROXY_ORIGIN_JOB_H
#define TTLPROXY_ORIGIN_JOB_H

#include <curl/curl.h>
#include <stdbool.h>
#include <sys/queue.h>

/* Its owner sets `step` and `step_on_read_stop`, and reads the rest. */
struct job {
    CURL *easy;
    void (*step)(struct job *job); /* the only place where the job may be destroyed */
    bool step_on_read_stop;        /* step also when libcurl stops reading */

    bool added;
    bool connected;     /* from job_connected() until libcurl connects anew */
    bool lacked_socket; /* the system had none to give */
    bool done;          /* with `code`; a step follows */
    CURLcode code;
    int socket;          /* the connection's, once it has been waited on; else -1 */
    int sockets_reading; /* that libcurl waits to read from */

    struct multi_shard *shard;
    unsigned local_port;
    bool queued;
    STAILQ_ENTRY(job) step_link;
    LIST_ENTRY(job) link;
};

#endif
