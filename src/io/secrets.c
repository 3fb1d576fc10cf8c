#include "av2mqtt/io/secrets.h"

/* The newer way to a digest starts OpenSSL's providers, which would add a third to the gateway's memory. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include <errno.h>
#include <openssl/sha.h>
#include <stdlib.h>
#include <sys/random.h>

void secrets_sha256(const void *bytes, size_t length, unsigned char digest[32])
{
    SHA256_CTX state;
    SHA256_Init(&state);
    SHA256_Update(&state, bytes, length);
    SHA256_Final(digest, &state);
}

void secrets_random(void *bytes, size_t length)
{
    while (getrandom(bytes, length, 0) != (ssize_t)length)
        if (errno != EINTR)
            abort();
}
