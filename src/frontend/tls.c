/* One SSL_CTX serves every name and every worker; each handshake is given its certificates. */
#include "frontend/tls.h"

#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/rand.h>
#include <openssl/ssl.h>
#include <pthread.h>
#include <stdlib.h>

#include "base/clock.h"
#include "frontend/certificate.h"
#include "frontend/tickets.h"

/* Forward secrecy and authenticated encryption only, as HTTP/2 demands (RFC 9113 §9.2.2). */
static const char TLS12_CIPHERS[] = "ECDHE+AES128+AESGCM:ECDHE+AESGCM:ECDHE+CHACHA20";
static const char TLS13_CIPHERS[] =
    "TLS_AES_128_GCM_SHA256:TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256";
static const unsigned char PROTOCOLS[] = "\x02h2\x08http/1.1\x08http/1.0";

/* Owned by its context, which each connection holds a reference to. */
struct tls {
    SSL_CTX *context;
    struct tickets *tickets;
    size_t count;
    struct certificate certificates[];
};

static int owner_index = -1;

static void on_context_freed(void *context, void *owned, CRYPTO_EX_DATA *data, int index,
                             long number, void *pointer)
{
    struct tls *tls = owned;
    (void)context, (void)data, (void)index, (void)number, (void)pointer;
    if (!tls)
        return;
    for (size_t i = 0; i < tls->count; i++)
        certificate_release(&tls->certificates[i]);
    tickets_release(tls->tickets);
    free(tls);
}

static void reserve_owner_index(void)
{
    owner_index = SSL_CTX_get_ex_new_index(0, NULL, NULL, NULL, on_context_freed);
}

static bool offer(SSL *ssl, const struct certificate *certificate)
{
    return SSL_use_cert_and_key(ssl, certificate->leaf, certificate->key, certificate->chain, 1);
}

/* OpenSSL keeps one for each kind of key and picks what the client can use. Going backwards lets
 * the first of a kind win. */
static bool offer_all_named(const struct tls *tls, SSL *ssl, struct view host, bool by_wildcard,
                            bool current)
{
    bool offered = false;
    for (size_t i = tls->count; i-- > 0;) {
        const struct certificate *certificate = &tls->certificates[i];
        if (certificate_names(certificate, host, by_wildcard) &&
            certificate_is_current(certificate) == current)
            offered |= offer(ssl, certificate);
    }
    return offered;
}

static bool offer_best(const struct tls *tls, SSL *ssl, struct view host)
{
    return offer_all_named(tls, ssl, host, false, true) ||
           offer_all_named(tls, ssl, host, true, true) ||
           offer_all_named(tls, ssl, host, false, false) ||
           offer_all_named(tls, ssl, host, true, false);
}

static int on_certificate_needed(SSL *ssl, void *context)
{
    const struct tls *tls = context;
    if (tls->count == 0)
        return 0;
    const struct certificate *first = &tls->certificates[0];
    struct view names = buffer_view(&first->names);
    struct view default_host = view_split(&names, ' ');
    return offer_best(tls, ssl, view_of(SSL_get_servername(ssl, TLSEXT_NAMETYPE_host_name))) ||
           offer_all_named(tls, ssl, default_host, false, true) || offer(ssl, first);
}

/* Without this, the name is neither acknowledged nor kept with the session. */
static int on_server_name(SSL *ssl, int *alert, void *context)
{
    (void)ssl, (void)alert, (void)context;
    return SSL_TLSEXT_ERR_OK;
}

static int on_alpn(SSL *ssl, const unsigned char **chosen, unsigned char *chosen_size,
                   const unsigned char *offered, unsigned offered_size, void *context)
{
    (void)ssl, (void)context;
    int result = SSL_select_next_proto((unsigned char **)chosen, chosen_size, PROTOCOLS,
                                       sizeof PROTOCOLS - 1, offered, offered_size);
    return result == OPENSSL_NPN_NEGOTIATED ? SSL_TLSEXT_ERR_OK : SSL_TLSEXT_ERR_ALERT_FATAL;
}

/* OpenSSL refuses to renegotiate with a mere warning, and reads on: a client could pile those up
 * without limit, by never reading them. So the first ends the client's stream. */
static void on_info(const SSL *ssl, int kind, int alert)
{
    if (kind == SSL_CB_WRITE_ALERT && (alert & 0xff) == SSL_AD_NO_RENEGOTIATION)
        SSL_set_shutdown((SSL *)ssl, SSL_get_shutdown(ssl) | SSL_RECEIVED_SHUTDOWN);
}

static bool use_ticket_key(struct ticket_key *key, const unsigned char *iv, EVP_CIPHER_CTX *cipher,
                           EVP_MAC_CTX *mac, int sealing)
{
    OSSL_PARAM parameters[] = {
        OSSL_PARAM_construct_octet_string(OSSL_MAC_PARAM_KEY, key->mac, sizeof key->mac),
        OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, "SHA256", 0),
        OSSL_PARAM_construct_end(),
    };
    return EVP_CipherInit_ex(cipher, EVP_aes_256_cbc(), NULL, key->cipher, iv, sealing) &&
           EVP_MAC_CTX_set_params(mac, parameters);
}

static int on_ticket(SSL *ssl, unsigned char *name, unsigned char *iv, EVP_CIPHER_CTX *cipher,
                     EVP_MAC_CTX *mac, int sealing)
{
    enum {
        FAILED = -1,
        NO_KEY = 0,
        SEALED = 1,
        OPENED_AND_RENEW = 2
    };
    const struct tls *tls = SSL_CTX_get_ex_data(SSL_get_SSL_CTX(ssl), owner_index);
    struct ticket_key key;
    if (!tickets_find(tls->tickets, sealing ? NULL : name, clock_monotonic(), &key))
        return NO_KEY;
    if (sealing)
        memcpy(name, key.name, sizeof key.name);
    bool ready = (!sealing || RAND_bytes(iv, EVP_MAX_IV_LENGTH) == 1) &&
                 use_ticket_key(&key, iv, cipher, mac, sealing);
    OPENSSL_cleanse(&key, sizeof key);
    if (!ready)
        return FAILED;
    return sealing ? SEALED : OPENED_AND_RENEW;
}

static bool set_up_context(struct tls *tls)
{
    SSL_CTX *context = tls->context;
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_COMPRESSION |
                                     SSL_OP_CIPHER_SERVER_PREFERENCE | SSL_OP_PRIORITIZE_CHACHA);
    SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS | SSL_MODE_NO_AUTO_CHAIN);
    SSL_CTX_set_read_ahead(context, 1);
    /* Tickets alone: a cache of sessions would be locked by every worker and lost at a reload. */
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_timeout(context, TICKET_LIFETIME);
    SSL_CTX_set_cert_cb(context, on_certificate_needed, tls);
    SSL_CTX_set_alpn_select_cb(context, on_alpn, NULL);
    SSL_CTX_set_info_callback(context, on_info);
    return SSL_CTX_set_tlsext_servername_callback(context, on_server_name) &&
           SSL_CTX_set_tlsext_ticket_key_evp_cb(context, on_ticket) &&
           SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) &&
           SSL_CTX_set_cipher_list(context, TLS12_CIPHERS) &&
           SSL_CTX_set_ciphersuites(context, TLS13_CIPHERS);
}

static struct tls *make_empty(size_t count, const struct tls *previous)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, reserve_owner_index);
    struct tls *tls = calloc(1, sizeof *tls + count * sizeof tls->certificates[0]);
    SSL_CTX *context = SSL_CTX_new(TLS_server_method());
    if (!tls || !context || owner_index < 0 || !SSL_CTX_set_ex_data(context, owner_index, tls)) {
        SSL_CTX_free(context);
        free(tls);
        return NULL;
    }
    tls->context = context;
    tls->count = count;
    tls->tickets = previous ? tickets_retain(previous->tickets) : tickets_new();
    if (!tls->tickets || !set_up_context(tls)) {
        tls_free(tls);
        return NULL;
    }
    return tls;
}

static const char *take_openssl_error(void)
{
    const char *reason = ERR_reason_error_string(ERR_peek_last_error());
    ERR_clear_error();
    return reason ? reason : "out of memory";
}

/* Finds now what would fail every handshake later, such as a key too weak for OpenSSL. */
static bool try_out(struct tls *tls, const struct certificate *certificate,
                    const struct tls_config *config, struct buffer *errors)
{
    SSL *ssl = tls_accept(tls);
    bool usable = ssl && offer(ssl, certificate);
    SSL_free(ssl);
    return usable ||
           certificate_complain(errors, config, config->certificate, take_openssl_error());
}

struct tls *tls_new(const struct config *config, const struct tls *previous, struct buffer *errors)
{
    struct tls *tls = make_empty(config->certificate_count, previous);
    if (!tls) {
        buffer_printf(errors, "cannot set up TLS: %s\n", take_openssl_error());
        return NULL;
    }
    bool loaded = true;
    for (size_t i = 0; i < tls->count; i++) {
        loaded &= certificate_load(&tls->certificates[i], &config->certificates[i], errors) &&
                  try_out(tls, &tls->certificates[i], &config->certificates[i], errors);
    }
    if (!loaded) {
        tls_free(tls);
        return NULL;
    }
    return tls;
}

void tls_free(struct tls *tls)
{
    if (tls)
        SSL_CTX_free(tls->context);
}

SSL *tls_accept(struct tls *tls)
{
    SSL *ssl = SSL_new(tls->context);
    if (ssl)
        SSL_set_accept_state(ssl);
    return ssl;
}
