#include "av2mqtt/drivers/digest.h"

#include <openssl/evp.h>
#include <string.h>

bool digest_add(const char *name, const void *bytes, size_t length, struct buffer *out)
{
    unsigned char digest[EVP_MAX_MD_SIZE];
    unsigned size = 0;
    if (!EVP_Digest(bytes, length, digest, &size, strcmp(name, "md5") == 0 ? EVP_md5() : EVP_sha256(), NULL))
        return false;
    for (unsigned i = 0; i < size; i++)
        buffer_printf(out, "%02x", digest[i]);
    return true;
}
