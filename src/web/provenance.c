#include "av2mqtt/web/provenance.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/model/address.h"

#include <arpa/inet.h>
#include <string.h>
#include <strings.h>

static bool is_origin_of(const char *origin, const char *host, bool secure)
{
    /* Without TLS of our own, a proxy may have added it. */
    const char *scheme = text_starts(origin, "https://") || secure ? "https://" : "http://";
    return host && text_starts(origin, scheme) && strcasecmp(origin + strlen(scheme), host) == 0;
}

static bool is_foreign(const struct http_request *request, bool by_ingress, bool is_for_page)
{
    const char *origin = request->headers[HEADER_ORIGIN], *site = request->headers[HEADER_FETCH_SITE];
    if (origin)
        return !is_origin_of(origin, request->headers[HEADER_HOST], request->secure) &&
               !(by_ingress && is_origin_of(origin, request->headers[HEADER_FORWARDED_HOST], request->secure));
    /* An image or a script that another site embeds comes without Origin. */
    return site && !is_for_page && !text_same(site, "same-origin") && !text_same(site, "none");
}

static bool is_machine(const char *name, const char *machine_name)
{
    size_t length = strlen(machine_name);
    return length && strncasecmp(name, machine_name, length) == 0 &&
           (!name[length] || strcasecmp(name + length, ".local") == 0);
}

/* A site can point its own name at the gateway, and is then of the same origin. It cannot do so with these. */
static bool is_expected(const struct web_settings *settings, const char *machine_name, const char *host)
{
    struct address address;
    struct in6_addr number;
    if (!address_parse(host, &address) || *address.path)
        return false;
    if (text_ends(address.host, "."))
        address.host[strlen(address.host) - 1] = '\0';
    for (int i = 0; i < settings->host_count; i++)
        if (strcasecmp(address.host, settings->hosts[i]) == 0)
            return true;
    return inet_pton(*host == '[' ? AF_INET6 : AF_INET, address.host, &number) == 1 ||
           strcasecmp(address.host, "localhost") == 0 || is_machine(address.host, machine_name);
}

const char *provenance_objection(const struct web_settings *settings, const char *machine_name,
                                 const struct http_request *request, bool is_for_page)
{
    const char *host = request->headers[HEADER_HOST];
    bool by_ingress = text_same(request->peer, settings->ingress);
    if (settings->ingress_only && !by_ingress)
        return "this panel is shown only in Home Assistant; give web a listen and a password to open it to the network";
    if (is_foreign(request, by_ingress, is_for_page))
        return "the request comes from another origin";
    if (host && !settings->password && !by_ingress && !is_expected(settings, machine_name, host))
        return "the gateway is not known by this host name; use its address, add the name to hosts, or set a password";
    return NULL;
}
