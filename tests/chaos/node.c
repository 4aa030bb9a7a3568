#include "node.h"

#include <fcntl.h>
#include <openssl/pem.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/check.h"
#include "base/clock.h"
#include "tally.h"
#include "wire.h"

static void write_certificate(void)
{
    EVP_PKEY *key = EVP_EC_gen("P-256");
    X509 *certificate = X509_new();
    FILE *file = fopen("tls.pem", "we");
    CHECK(key && certificate && file);
    X509_NAME *name = X509_get_subject_name(certificate);
    X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, (const unsigned char *)"*.test", -1, -1,
                               0);
    X509_set_issuer_name(certificate, name);
    X509_gmtime_adj(X509_getm_notBefore(certificate), -60);
    X509_gmtime_adj(X509_getm_notAfter(certificate), 365L * 24 * 60 * 60);
    CHECK(X509_set_pubkey(certificate, key) && X509_sign(certificate, key, EVP_sha256()) &&
          PEM_write_X509(file, certificate) &&
          PEM_write_PrivateKey(file, key, NULL, NULL, 0, NULL, NULL) && fclose(file) == 0);
    X509_free(certificate);
    EVP_PKEY_free(key);
}

void node_prepare(struct node *node)
{
    reserve_port(&node->port);
    reserve_port(&node->tls_port);
    reserve_port(&node->admin_port);
    node->era = 1;
    write_certificate();
}

#define PICK(random, ...) \
    ((const char *[]){__VA_ARGS__})[random_below(random, COUNT_OF(((const char *[]){__VA_ARGS__})))]

static void write_types(FILE *file, struct random *random)
{
    fprintf(file, "[type plain]\npaths = /plain/*\nclient_refresh = yes\n%s\n",
            PICK(random, "", "", "min_ohr = 50%", "max_size = 300K"));
    fprintf(file, "[type steered]\npaths = /steered/*\n%s\n",
            PICK(random, "target_ohr = 60%", "policy = d-ttl\ntarget_bhr = 40%",
                 "policy = priced\ntarget_ohr = 50%", "target_size = 256K",
                 "policy = staged\ntarget_ohr = 70%", "min_ohr = 80%",
                 "policy = priced\nmin_ohr = 60%", "min_bhr = 50%\nmax_size = 1M"));
    fprintf(file, "per_origin = %s\n", PICK(random, "no", "yes"));
    fprintf(file, "[type brief]\npaths = /brief/*\npolicy = fixed\nttl = %s\n",
            PICK(random, "0", "5ms", "200ms", "3s"));
    fprintf(file, "[type rpr]\npaths = /rpr/*\nvalidation = rpr\nvalid_for = %s\n",
            PICK(random, "100ms", "10s"));
    fprintf(file, "[type pr]\npaths = /pr/*\nvalidation = pr\nvalid_for = 500ms\n");
    fprintf(file, "[type keyed]\npaths = /keyed/*\nquery_drop = noise\n");
    fprintf(file, "%s\n", PICK(random, "", "per_origin = yes", "inherit = steered"));
    if (!one_in(random, 3))
        fprintf(file, "[type moving%ju]\npaths = /moving/*\n",
                (uintmax_t)random_below(random, 500));
}

static void write_flavour_rule(FILE *file, struct random *random, unsigned flavour)
{
    fprintf(file, "[rule flavour%u]\npaths = *.header\nheader = X-Flavour: %sf%u\n", flavour,
            PICK(random, "", "~^"), flavour);
    if (one_in(random, 3))
        fprintf(file, "origin = spare%u\n", flavour);
    else if (one_in(random, 2))
        fprintf(file, "rewrite_prefix = / /rewritten%u/\n", flavour);
    else
        fprintf(file, "set_request_header = X-Shape: f%u\n", flavour);
}

static void write_rules(FILE *file, struct random *random)
{
    fprintf(file, "[rule closed]\npaths = %s\nrespond = 403\n",
            PICK(random, "/closed/*", "~^/closed/"));
    fprintf(file, "[rule cookie]\npaths = *.cookie*\n%s\n",
            PICK(random, "cookies = user\ncache = pass", "keep_cookies = user\nkey_cookies = user",
                 "keep_cookies = user\nkey_headers = Cookie"));
    fprintf(file, "[rule trackers]\npaths = *.header *.address\nnot_paths = *.cookie*\n"
                  "keep_cookies = none\n");
    for (unsigned user = 1; user < USERS; user++)
        fprintf(file,
                "[rule zone%u]\npaths = *.address\naddresses = 192.0.2.%u\n"
                "set_request_header = X-Zone: user=%u\n",
                user, user, user);
    if (one_in(random, 4))
        fprintf(file, "[rule flavours]\npaths = *.header\nkey_headers = X-Flavour\n");
    else
        for (unsigned flavour = 1; flavour < FLAVOURS; flavour++)
            write_flavour_rule(file, random, flavour);
}

void node_configure(const struct node *node, struct random *random)
{
    FILE *file = fopen("ttlproxy.conf", "we");
    CHECK(file);
    fprintf(file, "[server]\nlisten = 127.0.0.1:%u\nlisten_tls = 127.0.0.1:%u\nworkers = %u\n",
            node->port, node->tls_port, node->workers);
    fprintf(file, "drain_timeout = 1h\n"); /* so that a drain that sticks is seen */
    fprintf(file, "trusted_proxies = 127.0.0.1\n");
    fprintf(file, "[admin]\nlisten = 127.0.0.1:%u\n", node->admin_port);
    fprintf(file, "[tls all]\ncertificate = tls.pem\nkey = tls.pem\n");
    fprintf(file, "[cache]\nstate_dir = state\nmemory = %s\n", PICK(random, "3M", "8M", "32M"));
    fprintf(file, "prefer = %s\n", PICK(random, "both", "requests", "bytes"));
    fprintf(file, "disk = %s\n", node->has_disk ? "16M" : "off");
    fprintf(file, "max_object_size = %s\n", PICK(random, "40K", "700K"));
    if (one_in(random, 3))
        fprintf(file, "slice_size = off\n");
    else
        fprintf(file, "slice_above = 200K\nslice_size = %s\n", PICK(random, "64K", "128K"));
    fprintf(file, "[origin steady]\nhosts = steady.test\nurl = http://127.0.0.1:%u\n",
            node->origin_port);
    fprintf(file, "[origin shaky]\nhosts = shaky.test\nurl = http://127.0.0.1:%u\n",
            node->origin_port);
    fprintf(file, "first_byte_timeout = %dms\nread_timeout = %dms\n", SHAKY_TIMEOUT_MS,
            SHAKY_TIMEOUT_MS);
    for (unsigned flavour = 1; flavour < FLAVOURS; flavour++)
        fprintf(file,
                "[origin spare%u]\nhosts = off\nurl = http://127.0.0.1:%u\n"
                "set_request_header = X-Shape: f%u\n",
                flavour, node->origin_port, flavour);
    write_types(file, random);
    write_rules(file, random);
    CHECK(fclose(file) == 0);
}

static bool ask_admin(const struct node *node, const char *method, const char *target)
{
    struct wire wire;
    struct buffer request = {0};
    struct view head;
    buffer_printf(&request, "%s %s HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: 0\r\n\r\n",
                  method, target);
    bool granted = wire_connect(&wire, node->admin_port, NULL) &&
                   wire_send(&wire, buffer_view(&request)) &&
                   wire_read_through(&wire, VIEW("\r\n\r\n"), &head) &&
                   view_starts_with(head, VIEW("HTTP/1.1 200"));
    wire_abort(&wire);
    wire_close(&wire);
    buffer_free(&request);
    return granted;
}

void node_order(const struct node *node, const char *target)
{
    if (!ask_admin(node, "POST", target)) {
        fprintf(stderr, "POST %s\n", target);
        report_violation("the admin endpoint did not obey", NULL);
    }
}

void node_check_alive(const struct node *node)
{
    if (waitpid(node->process, NULL, WNOHANG) != 0)
        report_violation("the daemon has died", NULL);
}

void node_start(struct node *node)
{
    int log = open("ttlproxy.log", O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644);
    node->process = fork();
    CHECK(log >= 0 && node->process >= 0);
    if (node->process == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        dup2(log, STDOUT_FILENO);
        dup2(log, STDERR_FILENO);
        execl(node->program, node->program, "-c", "ttlproxy.conf", (char *)NULL);
        _exit(127);
    }
    close(log);
    for (double began = clock_monotonic(); !ask_admin(node, "GET", "/health"); pause_for(0.005)) {
        node_check_alive(node);
        if (clock_monotonic() - began > PATIENCE_SECONDS)
            report_violation("the daemon did not start", NULL);
    }
    node->era++;
}

void node_stop(struct node *node)
{
    int status;
    node->era++;
    kill(node->process, SIGTERM);
    for (double began = clock_monotonic(); waitpid(node->process, &status, WNOHANG) == 0;
         pause_for(0.005))
        if (clock_monotonic() - began > PATIENCE_SECONDS)
            report_violation("the daemon did not stop", NULL);
    if (status != 0)
        report_violation("the daemon did not exit cleanly", NULL);
}

void node_kill(struct node *node)
{
    node_check_alive(node);
    node->era++;
    kill(node->process, SIGKILL);
    waitpid(node->process, NULL, 0);
    node->killed = clock_monotonic();
}
