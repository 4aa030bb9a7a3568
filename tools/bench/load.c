/* The load that wrk cannot make: many objects, a steady rate, and every response checked.
 *
 *   bench-load -p PORT -t PREFIX [-n OBJECTS] [-z | -u] [-b] [-s SECONDS] [-r RATE] [-f SHARE]
 *              [-h HOSTS]
 *
 * It asks 127.0.0.1 for PREFIX and a number below OBJECTS: each in turn and once, or with -z by
 * Zipf's law, or with -u all alike. -h spreads the objects over the hosts bench0000, bench0001 and
 * on, by their number's tens, so that each has some with every last digit. -b sends a browser's
 * fields. With -r, requests fall due at that rate whatever the server does, and their latency
 * counts from when they were due. -f makes that share of them ask for new objects, which are not
 * timed. Prints the responses, the seconds, and the 50th and 99th percentiles in microseconds. */
#include <err.h>
#include <math.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

#include "base/random.h"

enum {
    CLIENTS = 64,
    BODY_SIZE = 1024,
    LATENCY_MAX = 1000000, /* microseconds */
    PATIENCE = 10,         /* seconds */
};

static const double ZIPF_EXPONENT = 0.8;

static const char BROWSER_FIELDS[] =
    "Connection: keep-alive\r\n"
    "sec-ch-ua-platform: \"Linux\"\r\n"
    "User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) "
    "Chrome/130.0.0.0 Safari/537.36\r\n"
    "sec-ch-ua: \"Chromium\";v=\"130\", \"Not?A_Brand\";v=\"99\"\r\n"
    "sec-ch-ua-mobile: ?0\r\n"
    "Accept: image/avif,image/webp,image/apng,image/svg+xml,image/*,*/*;q=0.8\r\n"
    "Sec-Fetch-Site: same-site\r\n"
    "Sec-Fetch-Mode: no-cors\r\n"
    "Sec-Fetch-Dest: image\r\n"
    "Referer: https://www.shop.example/catalogue/garden/tools?page=2&sort=price\r\n"
    "Accept-Encoding: gzip, deflate, br, zstd\r\n"
    "Accept-Language: en-GB,en-US;q=0.9,en;q=0.8\r\n";

struct options {
    int port;
    const char *prefix;
    uint64_t objects;
    bool at_random;
    bool uniform;
    uint64_t hosts; /* 0: only "bench" */
    const char *fields;
    double seconds;
    double rate; /* 0: as fast as the answers come */
    double new_share;
};

struct client {
    int socket;
    bool timed;
    double due;
    size_t size;
    char response[4 * BODY_SIZE];
};

struct run {
    struct options options;
    struct random random;
    uint64_t sent, answered, timed;
    struct client *idle[CLIENTS];
    size_t idle_count;
    uint32_t latencies[LATENCY_MAX + 1];
};

static double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static uint64_t choose_object(struct run *run)
{
    if (!run->options.at_random)
        return run->sent;
    if (run->options.uniform)
        return random_next(&run->random) % run->options.objects;
    double power = 1 - ZIPF_EXPONENT;
    double mass = pow((double)run->options.objects + 1, power) - 1;
    uint64_t rank = (uint64_t)pow(1 + random_unit(&run->random) * mass, 1 / power) - 1;
    /* Scattered, so that popular objects were not stored side by side. */
    return rank * 2654435761U % run->options.objects;
}

static void ask(struct run *run, struct client *client, double due)
{
    const struct options *options = &run->options;
    char request[2048], host[32] = "bench";
    client->due = due;
    client->timed = random_unit(&run->random) >= options->new_share;
    uint64_t object = client->timed ? choose_object(run) : random_next(&run->random);
    if (options->hosts > 0)
        snprintf(host, sizeof host, "bench%04ju", (uintmax_t)(object / 10 % options->hosts));
    int size = snprintf(request, sizeof request, "GET %s%07ju HTTP/1.1\r\nHost: %s\r\n%s\r\n",
                        options->prefix, (uintmax_t)object, host, options->fields);
    if (size >= (int)sizeof request || write(client->socket, request, (size_t)size) != size)
        err(1, "cannot send a request");
    run->sent++;
}

static bool is_right(const char *head, const char *body, size_t size)
{
    return strncmp(head, "HTTP/1.1 200 ", strlen("HTTP/1.1 200 ")) == 0 && size == BODY_SIZE &&
           body[0] == 'x' && memcmp(body, body + 1, size - 1) == 0;
}

static void listen_to(struct run *run, struct client *client)
{
    char *head = client->response;
    ssize_t count =
        read(client->socket, head + client->size, sizeof client->response - client->size);
    if (count <= 0)
        errx(1, "a connection was closed, or a response is too large");
    client->size += (size_t)count;
    const char *blank = memmem(head, client->size, "\r\n\r\n", 4);
    size_t body_size = blank ? client->size - (size_t)(blank + 4 - head) : 0;
    if (body_size < BODY_SIZE)
        return;
    if (!is_right(head, blank + 4, body_size))
        errx(1, "a wrong response: %.*s", (int)(blank - head), head);
    if (client->timed) {
        run->latencies[(size_t)fmin((seconds_now() - client->due) * 1e6, LATENCY_MAX)]++;
        run->timed++;
    }
    run->answered++;
    client->size = 0;
    run->idle[run->idle_count++] = client;
}

/* Returns the seconds until the next request is due, or PATIENCE if an answer must come first. */
static double ask_what_is_due(struct run *run, double start)
{
    const struct options *options = &run->options;
    while (run->idle_count > 0 && (options->at_random || run->sent < options->objects)) {
        double now = seconds_now();
        double due = options->rate > 0 ? start + (double)run->sent / options->rate : now;
        if (now >= start + options->seconds)
            break;
        if (due > now)
            return due - now;
        ask(run, run->idle[--run->idle_count], due);
    }
    return PATIENCE;
}

static double drive(struct run *run, int poller)
{
    double start = seconds_now();
    for (;;) {
        double wait = ask_what_is_due(run, start);
        if (wait == PATIENCE && run->answered == run->sent)
            return seconds_now() - start;
        struct epoll_event events[CLIENTS];
        struct timespec timeout = {(time_t)wait, (long)(fmod(wait, 1) * 1e9)};
        int count = epoll_pwait2(poller, events, CLIENTS, &timeout, NULL);
        if (count < 0 || (count == 0 && wait == PATIENCE))
            errx(1, "no whole response came");
        for (int i = 0; i < count; i++)
            listen_to(run, events[i].data.ptr);
    }
}

static void connect_client(struct client *client, int port, int poller)
{
    struct sockaddr_in server = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
    struct epoll_event event = {EPOLLIN, {.ptr = client}};
    int on = 1;
    client->socket = socket(AF_INET, SOCK_STREAM, 0);
    if (client->socket < 0 || connect(client->socket, (struct sockaddr *)&server, sizeof server) ||
        setsockopt(client->socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) ||
        epoll_ctl(poller, EPOLL_CTL_ADD, client->socket, &event))
        err(1, "cannot connect to port %d", port);
}

static size_t percentile(const struct run *run, double share)
{
    size_t latency = 0;
    for (double left = share * (double)run->timed; (left -= run->latencies[latency]) > 0;)
        latency++;
    return latency;
}

static struct options read_options(int argc, char **argv)
{
    struct options options = {.objects = 1, .fields = "", .seconds = INFINITY};
    for (int flag; (flag = getopt(argc, argv, "p:t:n:zubs:r:f:h:")) != -1;) {
        if (flag == 'p')
            options.port = atoi(optarg);
        else if (flag == 't')
            options.prefix = optarg;
        else if (flag == 'n')
            options.objects = strtoull(optarg, NULL, 10);
        else if (flag == 'z')
            options.at_random = true;
        else if (flag == 'u')
            options.at_random = options.uniform = true;
        else if (flag == 'h')
            options.hosts = strtoull(optarg, NULL, 10);
        else if (flag == 'b')
            options.fields = BROWSER_FIELDS;
        else if (flag == 's')
            options.seconds = atof(optarg);
        else if (flag == 'r')
            options.rate = atof(optarg);
        else if (flag == 'f')
            options.new_share = atof(optarg);
        else
            exit(2);
    }
    if (!options.port || !options.prefix || !options.objects ||
        (options.at_random && isinf(options.seconds)))
        errx(2, "it needs a port, a prefix, some objects and, with -z or -u, a duration");
    return options;
}

int main(int argc, char **argv)
{
    static struct run run;
    static struct client clients[CLIENTS];
    run.options = read_options(argc, argv);
    run.random.state = (uint64_t)(seconds_now() * 1e9);
    prctl(PR_SET_TIMERSLACK, 1);
    int poller = epoll_create1(0);
    for (size_t i = 0; i < CLIENTS; i++) {
        connect_client(&clients[i], run.options.port, poller);
        run.idle[run.idle_count++] = &clients[i];
    }
    double seconds = drive(&run, poller);
    printf("%ju %.3f %zu %zu\n", (uintmax_t)run.answered, seconds, percentile(&run, 0.5),
           percentile(&run, 0.99));
    return 0;
}
