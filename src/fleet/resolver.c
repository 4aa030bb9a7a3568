#include "fleet/resolver.h"

#include <netdb.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

struct resolver {
    atomic_uint users;
    atomic_bool done;
    unsigned turn;
    int error;
    struct address_text ip;
    char name[];
};

static void *look_up(void *context)
{
    struct resolver *resolver = context;
    struct addrinfo *all;
    resolver->error =
        getaddrinfo(resolver->name, NULL, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &all);
    if (resolver->error == 0) {
        const struct addrinfo *one = all;
        for (unsigned i = 0; i < resolver->turn; i++)
            one = one->ai_next ? one->ai_next : all;
        resolver->error = getnameinfo(one->ai_addr, one->ai_addrlen, resolver->ip.text,
                                      sizeof resolver->ip.text, NULL, 0, NI_NUMERICHOST);
        freeaddrinfo(all);
    }
    resolver->done = true;
    resolver_release(resolver);
    return NULL;
}

struct resolver *resolver_start(const char *name, unsigned turn)
{
    size_t size = strlen(name) + 1;
    struct resolver *resolver = calloc(1, sizeof *resolver + size);
    if (!resolver)
        return NULL;
    memcpy(resolver->name, name, size);
    resolver->turn = turn;
    resolver->users = 2;
    pthread_t thread;
    if (pthread_create(&thread, NULL, look_up, resolver) != 0) {
        free(resolver);
        return NULL;
    }
    pthread_detach(thread);
    return resolver;
}

bool resolver_is_done(const struct resolver *resolver)
{
    return resolver->done;
}

const char *resolver_result(const struct resolver *resolver, struct address_text *ip)
{
    if (resolver->error != 0)
        return gai_strerror(resolver->error);
    *ip = resolver->ip;
    return NULL;
}

void resolver_release(struct resolver *resolver)
{
    if (resolver && --resolver->users == 0)
        free(resolver);
}
