#include "frontend/certificate.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include "base/log.h"

bool certificate_complain(struct buffer *errors, const struct tls_config *config, const char *path,
                          const char *problem)
{
    buffer_printf(errors, "[tls %s] %s: %s\n", config->name, path, problem);
    return false;
}

/* OpenSSL would otherwise ask at the terminal. */
static int no_passphrase(char *into, int size, int writing, void *context)
{
    (void)into, (void)size, (void)writing, (void)context;
    return -1;
}

/* The readers return NULL, or what is wrong with the file. */
static const char *read_chain(struct certificate *certificate, FILE *file)
{
    certificate->leaf = PEM_read_X509(file, NULL, no_passphrase, NULL);
    if (!certificate->leaf)
        return "no certificate is in it; it must be PEM, with the server's certificate first";
    certificate->chain = sk_X509_new_null();
    X509 *issuer;
    while ((issuer = PEM_read_X509(file, NULL, no_passphrase, NULL))) {
        if (!certificate->chain || sk_X509_push(certificate->chain, issuer) <= 0) {
            X509_free(issuer);
            return strerror(ENOMEM);
        }
    }
    bool at_end = ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE;
    return at_end ? NULL : "a certificate of the chain is damaged";
}

static const char *read_key(struct certificate *certificate, FILE *file)
{
    certificate->key = PEM_read_PrivateKey(file, NULL, no_passphrase, NULL);
    if (!certificate->key)
        return "no private key can be read from it; it must be PEM, without a passphrase";
    if (X509_check_private_key(certificate->leaf, certificate->key) != 1)
        return "the key does not match the certificate";
    return NULL;
}

static const char *read_file(struct certificate *certificate, const char *path,
                             const char *(*read)(struct certificate *, FILE *))
{
    FILE *file = fopen(path, "re");
    if (!file)
        return strerror(errno);
    const char *problem = read(certificate, file);
    fclose(file);
    ERR_clear_error();
    return problem;
}

static void add_name(struct buffer *names, const ASN1_STRING *string)
{
    struct view name = {(const char *)ASN1_STRING_get0_data(string),
                        (size_t)ASN1_STRING_length(string)};
    if (name.len == 0 || view_has(name, ' '))
        return;
    buffer_add(names, name);
    buffer_add_char(names, ' ');
}

/* The common name counts only where there is no DNS name. */
static void collect_names(struct certificate *certificate)
{
    GENERAL_NAMES *names = X509_get_ext_d2i(certificate->leaf, NID_subject_alt_name, NULL, NULL);
    for (int i = 0; i < sk_GENERAL_NAME_num(names); i++) {
        const GENERAL_NAME *name = sk_GENERAL_NAME_value(names, i);
        if (name->type == GEN_DNS)
            add_name(&certificate->names, name->d.dNSName);
    }
    GENERAL_NAMES_free(names);
    const X509_NAME *subject = X509_get_subject_name(certificate->leaf);
    int index = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
    if (certificate->names.len == 0 && index >= 0)
        add_name(&certificate->names,
                 X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, index)));
}

static bool has_expired(const struct certificate *certificate)
{
    return X509_cmp_current_time(X509_get0_notAfter(certificate->leaf)) < 0;
}

bool certificate_is_current(const struct certificate *certificate)
{
    return !has_expired(certificate) &&
           X509_cmp_current_time(X509_get0_notBefore(certificate->leaf)) < 0;
}

bool certificate_load(struct certificate *certificate, const struct tls_config *config,
                      struct buffer *errors)
{
    const char *key_path = config->key ? config->key : config->certificate;
    const char *problem = read_file(certificate, config->certificate, read_chain);
    if (problem)
        return certificate_complain(errors, config, config->certificate, problem);
    problem = read_file(certificate, key_path, read_key);
    if (problem)
        return certificate_complain(errors, config, key_path, problem);
    collect_names(certificate);
    if (certificate->names.failed)
        return certificate_complain(errors, config, config->certificate, strerror(ENOMEM));
    if (!certificate_is_current(certificate))
        log_warning("[tls %s] %s: the certificate %s, so clients will refuse it", config->name,
                    config->certificate,
                    has_expired(certificate) ? "has expired" : "is not valid yet");
    return true;
}

void certificate_release(struct certificate *certificate)
{
    X509_free(certificate->leaf);
    sk_X509_pop_free(certificate->chain, X509_free);
    EVP_PKEY_free(certificate->key);
    buffer_free(&certificate->names);
}

bool certificate_names(const struct certificate *certificate, struct view host, bool by_wildcard)
{
    struct view prefix = by_wildcard ? VIEW("*.") : VIEW("");
    if (by_wildcard)
        view_split(&host, '.');
    for (struct view rest = buffer_view(&certificate->names); rest.len > 0 && host.len > 0;) {
        struct view name = view_split(&rest, ' ');
        if (view_starts_with(name, prefix) && view_equals_nocase(view_skip(name, prefix.len), host))
            return true;
    }
    return false;
}
