#include "origin/origin.h"

#include "http/target.h"
#include "origin/folder.h"

#include <curl/curl.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <xxhash.h>

static char *without_final_slashes(const char *address)
{
    size_t length = strlen(address);
    while (length > 0 && address[length - 1] == '/')
        length--;
    return strndup(address, length);
}

static bool take_login(struct origin *origin, CURLU *url)
{
    char *user = NULL, *password = NULL;
    curl_url_get(url, CURLUPART_USER, &user, CURLU_URLDECODE);
    curl_url_get(url, CURLUPART_PASSWORD, &password, CURLU_URLDECODE);
    struct text login = {0};
    if (user) {
        text_printf(&login, "%s:%s", user, password ? password : "");
        origin->login = text_take(&login);
    }
    bool taken = !user || origin->login;
    curl_free(user);
    curl_free(password);
    return taken && !curl_url_set(url, CURLUPART_USER, NULL, 0) &&
           !curl_url_set(url, CURLUPART_PASSWORD, NULL, 0);
}

static bool open_url(struct origin *origin, struct failure *failure)
{
    char *plain = NULL;
    CURLU *url = curl_url();
    if (url && !curl_url_set(url, CURLUPART_URL, origin->settings.address, 0) &&
        take_login(origin, url) && !curl_url_get(url, CURLUPART_URL, &plain, 0) &&
        !strpbrk(plain, "?#"))
        origin->base = without_final_slashes(plain);
    curl_free(plain);
    curl_url_cleanup(url);
    if (!origin->base) /* The address may hold a password, so it is not repeated. */
        return fail(failure, "the address of origin '%s' is not a URL like http://host/path",
                    origin->settings.name);
    origin->digest = XXH3_64bits(origin->base, strlen(origin->base));
    return true;
}

static bool open_folder(struct origin *origin, struct failure *failure)
{
    const char *path = origin->settings.address;
    origin->folder = folder_open(&(struct folder_config){.path = path}, failure);
    if (!origin->folder)
        return false;
    origin->digest = XXH3_64bits(path, strlen(path));
    origin->base = strdup("http://127.0.0.1"); /* never dialled: fetches use its Unix socket */
    return origin->base || fail(failure, "out of memory");
}

bool origin_open(struct origin *origin, const struct origin_settings *settings,
                 struct failure *failure)
{
    *origin = (struct origin){.settings = *settings, .link.rate = settings->link};
    bool is_url = strncasecmp(settings->address, "http://", 7) == 0 ||
                  strncasecmp(settings->address, "https://", 8) == 0;
    return is_url ? open_url(origin, failure) : open_folder(origin, failure);
}

void origin_update(struct origin *origin, const struct origin_settings *settings)
{
    struct origin_settings updated = *settings;
    memcpy(updated.prefix, origin->settings.prefix, sizeof updated.prefix);
    memcpy(updated.address, origin->settings.address, sizeof updated.address);
    origin->settings = updated;
    origin->link.rate = settings->link;
}

void origin_close(struct origin *origin)
{
    if (origin->folder)
        folder_close(origin->folder);
    free(origin->base);
    free(origin->login);
}

void origin_append_url(const struct origin *origin, const char *target, struct text *url)
{
    text_append_string(url, origin->base);
    target_escape(target + strlen(origin->settings.prefix) - 1, url);
}

const char *origin_path_within(const struct origin *origin, const char *url)
{
    size_t length = strlen(origin->base);
    return starts_with(url, origin->base) && url[length] == '/' ? url + length : NULL;
}

/* Some frameworks let these turn a read into a write, or lead outside the origin's base. */
static bool overrides_request_line(const char *name, const struct fields *unused)
{
    (void)unused;
    static const char *const names[] = {"X-HTTP-Method",     "X-HTTP-Method-Override",
                                        "X-Method-Override", "X-Original-URL",
                                        "X-Rewrite-URL",     NULL};
    return field_is_among(name, names);
}

bool origin_address(const struct origin *origin, const char *target, struct fetch_order *order)
{
    const struct origin_settings *settings = &origin->settings;
    origin_append_url(origin, target, &order->url);
    text_append_string(&order->ca_file, settings->ca_file);
    text_append_string(&order->redirect_hosts, settings->redirect_hosts);
    order->folder = origin->folder;
    fields_remove_if(&order->fields, overrides_request_line, NULL);
    if (order->url.failed || order->ca_file.failed || order->redirect_hosts.failed)
        return false;
    if (!fetch_method_reads(order->method))
        return true; /* the admin's credentials let players read, and no more */
    order->login = origin->login;
    return fields_parse(&order->credentials, settings->headers);
}

bool origin_localise(const struct origin *origin, const char *target, const char *reference,
                     struct text *out)
{
    struct text from = {0};
    origin_append_url(origin, target, &from);
    char *resolved = NULL;
    CURLU *url = curl_url();
    bool ours = url && !curl_url_set(url, CURLUPART_URL, text_string(&from), 0) &&
                !curl_url_set(url, CURLUPART_URL, reference, 0) &&
                !curl_url_get(url, CURLUPART_URL, &resolved, 0) &&
                origin_path_within(origin, resolved);
    if (ours)
        text_printf(out, "%s%s", origin->settings.prefix, origin_path_within(origin, resolved) + 1);
    curl_free(resolved);
    curl_url_cleanup(url);
    text_free(&from);
    return ours && !out->failed;
}

bool origin_is_immutable(const struct origin *origin, const char *key)
{
    bool found = false;
    for (const char *at = origin->settings.immutable; *at && !found;) {
        size_t length = strcspn(at, ",");
        struct text prefix = {0}, spelt = {0}, unused = {0};
        text_append(&prefix, at, length);
        target_key(text_string(&prefix), "", &spelt, &unused);
        found = spelt.length > 0 && starts_with(key, spelt.data);
        text_free(&prefix);
        text_free(&spelt);
        text_free(&unused);
        at += length + (at[length] == ',');
    }
    return found;
}
