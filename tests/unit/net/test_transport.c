#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

#include "net/transport.h"

enum {
    TURNS_MAX = 1000,
    BODY_SIZE = 2 << 20 /* more than a socket holds, and than one turn may send */
};

static struct transport_scratch scratch;
static struct transport client, server;

static void begin_turn(struct transport *transport)
{
    socket_begin_turn(&transport->socket);
    socket_note_events(&transport->socket, EV_READ | EV_WRITE);
}

static int connect_plain(void **state)
{
    (void)state;
    int fds[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, fds), 0);
    client = (struct transport){.socket = {.fd = fds[0], .writable = true}, .scratch = &scratch};
    server = (struct transport){.socket = {.fd = fds[1], .writable = true}, .scratch = &scratch};
    return 0;
}

/* With an anonymous cipher, which needs no certificate. */
static void start_tls(struct transport *transport, void (*set_role)(SSL *))
{
    SSL_CTX *context = SSL_CTX_new(TLS_method());
    assert_true(SSL_CTX_set_max_proto_version(context, TLS1_2_VERSION));
    assert_true(SSL_CTX_set_cipher_list(context, "AECDH-AES128-SHA:@SECLEVEL=0"));
    SSL *ssl = SSL_new(context);
    SSL_CTX_free(context);
    set_role(ssl);
    assert_true(transport_start_tls(transport, ssl));
}

static int connect_tls(void **state)
{
    connect_plain(state);
    start_tls(&client, SSL_set_connect_state);
    start_tls(&server, SSL_set_accept_state);
    for (int turn = 0; turn < TURNS_MAX; turn++) {
        begin_turn(&client);
        begin_turn(&server);
        bool connected = transport_handshake(&client);
        if (transport_handshake(&server) && connected)
            return 0;
    }
    return -1;
}

static int disconnect(void **state)
{
    (void)state;
    transport_end(&client, false);
    transport_end(&server, false);
    socket_close(&client.socket, false);
    socket_close(&server.socket, false);
    buffer_free(&scratch.ciphertext);
    return 0;
}

static void assert_carries(struct transport *from, struct transport *to)
{
    static char body[BODY_SIZE], copy[BODY_SIZE];
    for (size_t i = 0; i < BODY_SIZE; i++)
        body[i] = (char)(i % 251);
    memset(copy, 0, sizeof copy);
    size_t sent = 0, received = 0;
    for (int turn = 0; turn < TURNS_MAX && received < BODY_SIZE; turn++) {
        begin_turn(from);
        begin_turn(to);
        sent += transport_write(from, &(struct iovec){body + sent, BODY_SIZE - sent}, 1);
        received += transport_read(to, copy + received, BODY_SIZE - received);
    }
    assert_memory_equal(copy, body, BODY_SIZE);
}

static void a_large_body_arrives_whole_in_either_direction(void **state)
{
    (void)state;
    assert_carries(&client, &server);
    assert_carries(&server, &client);
}

static void a_closing_alert_ends_the_stream_without_failing_it(void **state)
{
    (void)state;
    char byte;
    transport_end(&server, true);
    begin_turn(&client);
    assert_int_equal(transport_read(&client, &byte, 1), 0);
    assert_true(client.socket.ended);
    assert_false(client.socket.failed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_large_body_arrives_whole_in_either_direction,
                                        connect_plain, disconnect),
        cmocka_unit_test_setup_teardown(a_large_body_arrives_whole_in_either_direction, connect_tls,
                                        disconnect),
        cmocka_unit_test_setup_teardown(a_closing_alert_ends_the_stream_without_failing_it,
                                        connect_tls, disconnect),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
