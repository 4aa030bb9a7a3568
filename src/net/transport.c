/* OpenSSL never touches the descriptor. It reads by socket_receive(), and its records gather in a
 * buffer that is sent in one call, so a write never has to be repeated. */
#include "net/transport.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <pthread.h>

enum {
    /* Bounds the ciphertext kept for a slow reader, yet lets 64 KiB and a head go out together. */
    RECORDS_PER_WRITE = 5,
    /* Far more than a caller leaves unsent. But TLS answers some records itself as it reads them,
     * such as key updates, whether or not the peer reads. */
    UNSENT_MAX = 512 * 1024,
};

static BIO_METHOD *bio_method;

static int on_bio_read(BIO *bio, char *into, size_t size, size_t *count)
{
    struct transport *transport = BIO_get_data(bio);
    BIO_clear_retry_flags(bio);
    *count = socket_receive(&transport->socket, into, size);
    /* The end of the stream is ours to notice: HTTP's framing shows whether it cut anything. */
    if (*count == 0)
        BIO_set_retry_read(bio);
    return *count > 0;
}

static int on_bio_write(BIO *bio, const char *bytes, size_t size, size_t *count)
{
    struct transport *transport = BIO_get_data(bio);
    buffer_add(&transport->scratch->ciphertext, (struct view){bytes, size});
    *count = size;
    return 1;
}

static long on_bio_control(BIO *bio, int command, long number, void *pointer)
{
    (void)bio, (void)number, (void)pointer;
    return command == BIO_CTRL_FLUSH;
}

static void make_bio_method(void)
{
    bio_method = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "socket");
    if (!bio_method)
        return;
    BIO_meth_set_read_ex(bio_method, on_bio_read);
    BIO_meth_set_write_ex(bio_method, on_bio_write);
    BIO_meth_set_ctrl(bio_method, on_bio_control);
}

bool transport_start_tls(struct transport *transport, SSL *ssl)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_bio_method);
    transport->ssl = ssl;
    BIO *bio = ssl && bio_method ? BIO_new(bio_method) : NULL;
    if (!bio)
        return false;
    BIO_set_data(bio, transport);
    BIO_set_init(bio, 1);
    SSL_set_bio(ssl, bio, bio);
    return true;
}

/* The thread's error queue is shared with libcurl. Looking is much cheaper than clearing. */
static void clear_errors(void)
{
    if (ERR_peek_error() != 0)
        ERR_clear_error();
}

static void send_ciphertext(struct transport *transport)
{
    struct buffer *ciphertext = &transport->scratch->ciphertext;
    transport->socket.failed |= ciphertext->failed;
    socket_put(&transport->socket, buffer_view(ciphertext));
    buffer_clear(ciphertext);
}

/* Follows a call that read: even one that failed may have an alert to send. */
static bool finish_read(struct transport *transport, int result)
{
    int error = result > 0 ? SSL_ERROR_NONE : SSL_get_error(transport->ssl, result);
    send_ciphertext(transport);
    if (error == SSL_ERROR_ZERO_RETURN) {
        transport->socket.ended = true;
    } else if (error != SSL_ERROR_NONE && error != SSL_ERROR_WANT_READ) {
        transport->socket.failed = true;
        ERR_clear_error();
    }
    return result > 0;
}

bool transport_handshake(struct transport *transport)
{
    clear_errors();
    return finish_read(transport, SSL_do_handshake(transport->ssl));
}

struct view transport_alpn(const struct transport *transport)
{
    const unsigned char *name = NULL;
    unsigned size = 0;
    SSL_get0_alpn_selected(transport->ssl, &name, &size);
    return (struct view){(const char *)name, size};
}

size_t transport_read(struct transport *transport, char *into, size_t size)
{
    struct net_socket *socket = &transport->socket;
    if (!transport->ssl)
        return socket_receive(socket, into, size);
    /* Read-ahead keeps records where no event will announce them. */
    if (socket->failed || (!socket->readable && !SSL_has_pending(transport->ssl)))
        return 0;
    size_t count = 0;
    clear_errors();
    bool read = finish_read(transport, SSL_read_ex(transport->ssl, into, size, &count));
    socket->failed |= socket->unsent.len > UNSENT_MAX;
    return read ? count : 0;
}

static void encrypt_bytes(struct transport *transport, struct view bytes)
{
    size_t count = 0;
    if (bytes.len == 0 || transport->socket.failed)
        return;
    clear_errors();
    if (!SSL_write_ex(transport->ssl, bytes.data, bytes.len, &count)) {
        transport->socket.failed = true;
        ERR_clear_error();
    }
}

/* Fills whole records, copying only the pieces that are too small to make one alone. */
static size_t encrypt_pieces(struct transport *transport, const struct iovec *pieces, size_t count)
{
    struct buffer record = buffer_on(transport->scratch->record, TLS_RECORD_SIZE);
    size_t taken = 0;
    for (size_t i = 0; i < count; i++) {
        struct view rest = {pieces[i].iov_base, pieces[i].iov_len};
        rest = view_head(rest, RECORDS_PER_WRITE * TLS_RECORD_SIZE - taken);
        taken += rest.len;
        while (rest.len > 0) {
            struct view part = view_head(rest, TLS_RECORD_SIZE - record.len);
            rest = view_skip(rest, part.len);
            if (part.len == TLS_RECORD_SIZE)
                encrypt_bytes(transport, part);
            else
                buffer_add(&record, part);
            if (record.len == TLS_RECORD_SIZE) {
                encrypt_bytes(transport, buffer_view(&record));
                buffer_clear(&record);
            }
        }
    }
    encrypt_bytes(transport, buffer_view(&record));
    return taken;
}

size_t transport_write(struct transport *transport, const struct iovec *pieces, size_t count)
{
    if (!transport->ssl)
        return socket_send(&transport->socket, pieces, count);
    if (!socket_ready(&transport->socket))
        return 0;
    size_t taken = encrypt_pieces(transport, pieces, count);
    send_ciphertext(transport);
    return taken;
}

void transport_put(struct transport *transport, struct view bytes)
{
    if (!transport->ssl) {
        socket_put(&transport->socket, bytes);
        return;
    }
    encrypt_bytes(transport, bytes);
    send_ciphertext(transport);
}

void transport_end(struct transport *transport, bool complete)
{
    if (!transport->ssl)
        return;
    if (complete && !transport->socket.failed && SSL_is_init_finished(transport->ssl)) {
        clear_errors();
        SSL_shutdown(transport->ssl);
        send_ciphertext(transport);
    }
    SSL_free(transport->ssl);
    transport->ssl = NULL;
    clear_errors();
}
