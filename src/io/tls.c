#include "av2mqtt/io/tls.h"

#include "av2mqtt/base/memory.h"

#include <arpa/inet.h>
#include <errno.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <stdlib.h>
#include <string.h>

struct tls {
    SSL_CTX *context;
    SSL *session;
    bool asked_for_certificate;
};

static const char *library_reason(void)
{
    const char *text = ERR_reason_error_string(ERR_peek_error());
    /* A peer that hangs up shows as an EOF, a reset or nothing, by chance; one text keeps the log quiet. */
    return text && ERR_GET_REASON(ERR_peek_error()) != SSL_R_UNEXPECTED_EOF_WHILE_READING &&
                   ERR_GET_LIB(ERR_peek_error()) != ERR_LIB_SYS
               ? text
               : "no answer";
}

static bool load_files(SSL_CTX *context, const struct broker_settings *settings, struct buffer *reason)
{
    const char *key = settings->key_file ? settings->key_file : settings->cert_file;
    /* Or OpenSSL would ask for a passphrase at the terminal. */
    SSL_CTX_set_default_passwd_cb_userdata(context, "");
    if ((settings->ca_file ? SSL_CTX_load_verify_locations(context, settings->ca_file, NULL)
                           : SSL_CTX_set_default_verify_paths(context)) != 1) {
        buffer_printf(reason, "ca_file holds no certificate in PEM form (%s)", library_reason());
        return false;
    }
    if (settings->cert_file &&
        (SSL_CTX_use_certificate_chain_file(context, settings->cert_file) != 1 ||
         SSL_CTX_use_PrivateKey_file(context, key, SSL_FILETYPE_PEM) != 1 || SSL_CTX_check_private_key(context) != 1)) {
        buffer_printf(reason, "cert_file and key_file must be a matching pair in PEM form, without a passphrase (%s)",
                      library_reason());
        return false;
    }
    return true;
}

static int on_certificate_wanted(SSL *session, void *context)
{
    (void)session;
    ((struct tls *)context)->asked_for_certificate = true;
    return 1;
}

static bool is_address(const char *host)
{
    return strchr(host, ':') || inet_pton(AF_INET, host, &(struct in_addr){0}) == 1;
}

/* Home-made certificates often have an address as their common name, which SSL_set1_host would not accept. */
static bool names_host(X509 *certificate, const char *host)
{
    return X509_check_host(certificate, host, 0, 0, NULL) == 1 || X509_check_ip_asc(certificate, host, 0) == 1;
}

static bool shake_hands(SSL *session, const struct broker_settings *settings, struct buffer *reason)
{
    SSL_set_verify(session, SSL_VERIFY_PEER, NULL);
    if (!is_address(settings->host))
        SSL_set_tlsext_host_name(session, settings->host);
    bool shaken = SSL_connect(session) == 1;
    long verdict = SSL_get_verify_result(session);
    X509 *certificate = SSL_get0_peer_certificate(session);
    if (verdict == X509_V_ERR_CERT_NOT_YET_VALID || verdict == X509_V_ERR_CERT_HAS_EXPIRED)
        buffer_printf(reason, "the broker's %s; is this machine's clock right?",
                      X509_verify_cert_error_string(verdict));
    else if (verdict != X509_V_OK)
        buffer_printf(reason, "the broker's certificate comes from an unknown CA (%s); give the right ca_file",
                      X509_verify_cert_error_string(verdict));
    else if (!shaken || !certificate)
        buffer_printf(
            reason,
            "the TLS handshake failed (%s); is this the broker's TLS port, and does it want a client certificate?",
            library_reason());
    else if (settings->verify_host && !names_host(certificate, settings->host))
        buffer_printf(reason,
                      "the broker's certificate is for another host, not for %s; use the host name in the certificate",
                      settings->host);
    else
        return true;
    return false;
}

static bool make_session(struct tls *tls, int descriptor, struct buffer *reason)
{
    SSL_CTX_set_cert_cb(tls->context, on_certificate_wanted, tls);
    SSL_CTX_set_mode(tls->context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
    tls->session = SSL_new(tls->context);
    if (tls->session && SSL_set_fd(tls->session, descriptor) == 1)
        return true;
    buffer_printf(reason, "OpenSSL cannot start a session (%s)", library_reason());
    return false;
}

struct tls *tls_start(const struct broker_settings *settings, int descriptor, struct buffer *reason)
{
    /* Its clean-up at exit would race with threads that are still ending. */
    OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, NULL);
    ERR_clear_error();
    struct tls *tls = memory_new(sizeof *tls);
    tls->context = SSL_CTX_new(TLS_client_method());
    if (!tls->context)
        buffer_printf(reason, "OpenSSL cannot be set up (%s)", library_reason());
    else if (load_files(tls->context, settings, reason) && make_session(tls, descriptor, reason) &&
             shake_hands(tls->session, settings, reason))
        return tls;
    tls_free(tls);
    return NULL;
}

void tls_free(struct tls *tls)
{
    if (!tls)
        return;
    SSL_free(tls->session);
    SSL_CTX_free(tls->context);
    free(tls);
}

static ssize_t as_system_call(const struct tls *tls, int length)
{
    if (length > 0)
        return length;
    int error = SSL_get_error(tls->session, length);
    errno = error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE ? EAGAIN : ECONNRESET;
    return -1;
}

ssize_t tls_read(struct tls *tls, void *bytes, size_t size)
{
    ERR_clear_error();
    return as_system_call(tls, SSL_read(tls->session, bytes, (int)size));
}

ssize_t tls_write(struct tls *tls, const void *bytes, size_t length)
{
    ERR_clear_error();
    return as_system_call(tls, SSL_write(tls->session, bytes, (int)length));
}

bool tls_has_unread(const struct tls *tls)
{
    return SSL_pending(tls->session) > 0;
}

bool tls_asked_for_certificate(const struct tls *tls)
{
    return tls->asked_for_certificate;
}
