#include "base/endpoint.h"

#include "base/units.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool endpoint_parse(const char *text, struct endpoint *endpoint, struct failure *failure)
{
    const char *colon = strrchr(text, ':');
    uint64_t port;
    if (!colon || strpbrk(text, "/@ ") || !units_parse_count(colon + 1, &port, NULL))
        return fail(failure, "'%s' is not HOST:PORT; write it like 127.0.0.1:8080", text);
    if (port > UINT16_MAX)
        return fail(failure, "'%s' has a port above %d", text, UINT16_MAX);

    size_t length = (size_t)(colon - text);
    bool bracketed = length > 2 && text[0] == '[' && colon[-1] == ']';
    if (!bracketed && strcspn(text, ":[]") < length)
        return fail(failure, "'%s' needs brackets around its IPv6 address, like [::1]:8080", text);
    if (length >= sizeof endpoint->host)
        return fail(failure, "the host's name is too long");
    snprintf(endpoint->host, sizeof endpoint->host, "%.*s", (int)length - 2 * bracketed,
             text + bracketed);
    endpoint->port = (unsigned)port;
    endpoint->is_secure = false;
    return true;
}

static struct addrinfo *resolve(const char *host, unsigned port, struct failure *failure)
{
    char service[8];
    snprintf(service, sizeof service, "%u", port);
    struct addrinfo *found, hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    int error = getaddrinfo(host, service, &hints, &found);
    if (error)
        failure_set(failure, "%s", gai_strerror(error));
    return error ? NULL : found;
}

/* Leaves the cause of a failure in errno. */
static int bind_to(const struct addrinfo *address)
{
    int on = 1, off = 0;
    int bound = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (bound < 0)
        return -1;
    setsockopt(bound, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    if (address->ai_family == AF_INET6)
        setsockopt(bound, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off);
    if (bind(bound, address->ai_addr, address->ai_addrlen) == 0)
        return bound;
    int error = errno;
    close(bound);
    errno = error;
    return -1;
}

static bool read_back(int listener, struct endpoint *endpoint)
{
    struct sockaddr_storage address;
    socklen_t length = sizeof address;
    char service[8];
    if (getsockname(listener, (struct sockaddr *)&address, &length) != 0 ||
        getnameinfo((struct sockaddr *)&address, length, endpoint->host, sizeof endpoint->host,
                    service, sizeof service, NI_NUMERICHOST | NI_NUMERICSERV) != 0)
        return false;
    endpoint->port = (unsigned)strtoul(service, NULL, 10);
    return true;
}

static int listen_on(const char *host, struct endpoint *endpoint, struct failure *failure)
{
    struct addrinfo *found = resolve(host, endpoint->port, failure);
    if (!found)
        return -1;
    int listener = -1;
    for (const struct addrinfo *address = found; address; address = address->ai_next) {
        listener = bind_to(address);
        /* A name's next address would only hide that another server has the port. */
        if (listener >= 0 || errno == EADDRINUSE)
            break;
    }
    bool listening =
        listener >= 0 && listen(listener, SOMAXCONN) == 0 && read_back(listener, endpoint);
    if (!listening)
        failure_set(failure, "%s", strerror(errno));
    if (!listening && listener >= 0)
        close(listener);
    freeaddrinfo(found);
    return listening ? listener : -1;
}

int endpoint_listen(struct endpoint *endpoint, struct failure *failure)
{
    if (endpoint->host[0])
        return listen_on(endpoint->host, endpoint, failure);
    int listener = listen_on("::", endpoint, failure);
    return listener >= 0 ? listener : listen_on("0.0.0.0", endpoint, failure);
}

void endpoint_name_peer(const struct sockaddr *address, char *name, size_t room)
{
    static const char mapped[] = "::ffff:";
    if (!address || getnameinfo(address, sizeof(struct sockaddr_in6), name, (socklen_t)room, NULL,
                                0, NI_NUMERICHOST) != 0)
        snprintf(name, room, "unknown");
    if (strncmp(name, mapped, strlen(mapped)) == 0 && strchr(name, '.'))
        memmove(name, name + strlen(mapped), strlen(name) - strlen(mapped) + 1);
}

bool endpoint_is_wildcard(const struct endpoint *endpoint)
{
    const char *host = endpoint->host;
    return !*host || strcmp(host, "0.0.0.0") == 0 || strcmp(host, "::") == 0;
}

bool endpoint_is_local(const struct endpoint *endpoint)
{
    if (endpoint_is_wildcard(endpoint) || strcmp(endpoint->host, "localhost") == 0)
        return true;
    struct addrinfo *found = resolve(endpoint->host, 0, NULL);
    if (!found)
        return false;
    bool local = true;
    for (const struct addrinfo *address = found; address && local; address = address->ai_next) {
        int bound = bind_to(address);
        local = bound >= 0;
        if (local)
            close(bound);
    }
    freeaddrinfo(found);
    return local;
}

struct endpoint_url endpoint_url(const struct endpoint *endpoint)
{
    const char *host = endpoint_is_wildcard(endpoint) ? "127.0.0.1" : endpoint->host;
    struct endpoint_url url;
    snprintf(url.text, sizeof url.text, strchr(host, ':') ? "%s://[%s]:%u" : "%s://%s:%u",
             endpoint->is_secure ? "https" : "http", host, endpoint->port);
    return url;
}
