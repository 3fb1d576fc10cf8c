#include "av2mqtt/io/http_identity.h"

#include "av2mqtt/base/memory.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <stdlib.h>

/* A context that never makes a connection: it is OpenSSL's way to read and match the files. */
struct tls_identity {
    SSL_CTX *holder;
};

/* OpenSSL would ask at the terminal. */
static int give_no_passphrase(char *out, int size, int writing, void *context)
{
    (void)out;
    (void)size;
    (void)writing;
    (void)context;
    return -1;
}

static bool read_files(SSL_CTX *holder, const char *cert_file, const char *key_file, struct buffer *reason)
{
    SSL_CTX_set_default_passwd_cb(holder, give_no_passphrase);
    if (SSL_CTX_use_PrivateKey_file(holder, key_file, SSL_FILETYPE_PEM) != 1)
        buffer_printf(reason, "key_file: %s holds no private key in PEM without a passphrase", key_file);
    else if (SSL_CTX_use_certificate_chain_file(holder, cert_file) != 1)
        buffer_printf(reason, "cert_file: %s holds no certificate in PEM, or its key is too short", cert_file);
    else if (SSL_CTX_check_private_key(holder) != 1)
        buffer_printf(reason, "key_file: %s is not the key of the certificate in %s", key_file, cert_file);
    else
        return true;
    return false;
}

struct tls_identity *identity_load(const char *cert_file, const char *key_file, struct buffer *reason)
{
    struct tls_identity *identity = memory_new(sizeof *identity);
    identity->holder = SSL_CTX_new(TLS_server_method());
    if (!identity->holder)
        buffer_add_text(reason, "OpenSSL cannot be started");
    bool usable = identity->holder && read_files(identity->holder, cert_file, key_file, reason);
    ERR_clear_error();
    if (usable)
        return identity;
    identity_free(identity);
    return NULL;
}

void identity_free(struct tls_identity *identity)
{
    if (identity)
        SSL_CTX_free(identity->holder);
    free(identity);
}

bool identity_present(const struct tls_identity *identity, SSL *connection)
{
    STACK_OF(X509) *chain = NULL;
    SSL_CTX_get0_chain_certs(identity->holder, &chain);
    return SSL_use_cert_and_key(connection, SSL_CTX_get0_certificate(identity->holder),
                                SSL_CTX_get0_privatekey(identity->holder), chain, 1) == 1;
}
