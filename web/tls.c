#include "web/tls.h"

#include "base/small_file.h"

#include <gnutls/abstract.h>
#include <gnutls/crypto.h>
#include <libavutil/base64.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { CHAIN_MAX = 16, FILE_MAX = 1 << 20, DIGEST_BYTES = 32 };

struct identity {
    gnutls_pcert_st chain[CHAIN_MAX];
    unsigned length;
    gnutls_privkey_t key;
    struct identity *earlier; /* kept, since a handshake may still be using it */
};

/* libmicrohttpd gives its certificate callback no context. */
static _Atomic(struct identity *) current;

bool tls_covers(const struct settings *settings, enum tls_ports port)
{
    return settings->tls_cert[0] && (settings->tls == TLS_BOTH || settings->tls == (int)port);
}

static gnutls_datum_t datum_of(char *text)
{
    return (gnutls_datum_t){(unsigned char *)text, (unsigned)strlen(text)};
}

static void destroy(struct identity *identity)
{
    for (unsigned i = 0; i < identity->length; i++)
        gnutls_pcert_deinit(&identity->chain[i]);
    gnutls_privkey_deinit(identity->key);
    free(identity);
}

static bool read_chain(struct identity *identity, const char *path, struct failure *failure)
{
    char *text = small_file_read_text(path, FILE_MAX, failure);
    if (!text)
        return false;
    gnutls_datum_t datum = datum_of(text);
    unsigned length = CHAIN_MAX;
    int code =
        gnutls_pcert_list_import_x509_raw(identity->chain, &length, &datum, GNUTLS_X509_FMT_PEM, 0);
    free(text);
    identity->length = code < 0 ? 0 : length;
    return identity->length > 0 || fail(failure, "%s holds no certificate in PEM form", path);
}

static bool read_key(struct identity *identity, const char *path, struct failure *failure)
{
    char *text = small_file_read_text(path, FILE_MAX, failure);
    if (!text)
        return false;
    gnutls_datum_t datum = datum_of(text);
    bool is_read =
        gnutls_privkey_init(&identity->key) == 0 &&
        gnutls_privkey_import_x509_raw(identity->key, &datum, GNUTLS_X509_FMT_PEM, NULL, 0) == 0;
    explicit_bzero(text, datum.size);
    free(text);
    return is_read || fail(failure, "%s holds no private key in PEM form without a password", path);
}

static bool digest_key(gnutls_pubkey_t key, uint8_t digest[DIGEST_BYTES])
{
    gnutls_datum_t encoded = {0};
    bool is_done = gnutls_pubkey_export2(key, GNUTLS_X509_FMT_DER, &encoded) == 0 &&
                   gnutls_hash_fast(GNUTLS_DIG_SHA256, encoded.data, encoded.size, digest) == 0;
    gnutls_free(encoded.data);
    return is_done;
}

static bool key_fits(const struct identity *identity)
{
    gnutls_pubkey_t public = NULL;
    uint8_t ours[DIGEST_BYTES], certified[DIGEST_BYTES];
    bool fits = gnutls_pubkey_init(&public) == 0 &&
                gnutls_pubkey_import_privkey(public, identity->key, 0, 0) == 0 &&
                digest_key(public, ours) && digest_key(identity->chain->pubkey, certified) &&
                memcmp(ours, certified, DIGEST_BYTES) == 0;
    gnutls_pubkey_deinit(public);
    return fits;
}

static bool is_same_chain(const struct identity *a, const struct identity *b)
{
    bool is_same = a->length == b->length;
    for (unsigned i = 0; is_same && i < a->length; i++) {
        const gnutls_datum_t *first = &a->chain[i].cert, *second = &b->chain[i].cert;
        is_same =
            first->size == second->size && memcmp(first->data, second->data, first->size) == 0;
    }
    return is_same;
}

bool tls_load(const struct settings *settings, struct failure *failure)
{
    const char *chain = settings->tls_cert, *key = settings->tls_key[0] ? settings->tls_key : chain;
    if (!*chain)
        return !*key || fail(failure, "tls-key needs a tls-cert");
    struct identity *identity = calloc(1, sizeof *identity);
    if (!identity)
        return fail(failure, "out of memory");
    bool is_good = read_chain(identity, chain, failure) && read_key(identity, key, failure) &&
                   (key_fits(identity) ||
                    fail(failure, "%s is not the key of the first certificate in %s", key, chain));
    identity->earlier = current;
    if (is_good && !(identity->earlier && is_same_chain(identity, identity->earlier)))
        current = identity;
    else
        destroy(identity);
    return is_good;
}

void tls_unload(void)
{
    for (struct identity *identity; (identity = current);) {
        current = identity->earlier;
        destroy(identity);
    }
}

static int choose_identity(gnutls_session_t session, const gnutls_datum_t *issuers,
                           int issuer_count, const gnutls_pk_algorithm_t *algorithms,
                           int algorithm_count, gnutls_pcert_st **chain, unsigned *length,
                           gnutls_privkey_t *key)
{
    (void)session, (void)issuers, (void)issuer_count, (void)algorithms, (void)algorithm_count;
    struct identity *identity = current;
    *chain = identity->chain;
    *length = identity->length;
    *key = identity->key;
    return 0;
}

unsigned tls_daemon_flags(bool is_secure)
{
    return is_secure ? MHD_USE_TLS : 0;
}

const struct MHD_OptionItem *tls_daemon_options(bool is_secure)
{
    static const struct MHD_OptionItem options[] = {
        {MHD_OPTION_HTTPS_CERT_CALLBACK, 0, (void *)choose_identity},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"},
        {MHD_OPTION_END, 0, NULL},
    };
    return is_secure ? options : &options[COUNT_OF(options) - 1];
}

static bool pin(CURL *curl, const struct identity *identity, struct failure *failure)
{
    uint8_t digest[DIGEST_BYTES];
    char text[sizeof "sha256//" + AV_BASE64_SIZE(DIGEST_BYTES)] = "sha256//";
    if (!digest_key(identity->chain->pubkey, digest))
        return fail(failure, "out of memory");
    av_base64_encode(text + strlen(text), AV_BASE64_SIZE(DIGEST_BYTES), digest, DIGEST_BYTES);
    if (curl_easy_setopt(curl, CURLOPT_PINNEDPUBLICKEY, text) != CURLE_OK)
        return fail(failure, "this libcurl cannot check a server by its key");
    curl_easy_setopt(curl, CURLOPT_SSL_VERIFYPEER, 0L);
    curl_easy_setopt(curl, CURLOPT_SSL_VERIFYHOST, 0L);
    return true;
}

bool tls_pin(CURL *curl, const char *file, struct failure *failure)
{
    const struct identity *loaded = current;
    if (!file)
        return !loaded || pin(curl, loaded, failure);
    struct identity *identity = calloc(1, sizeof *identity);
    if (!identity)
        return fail(failure, "out of memory");
    bool is_pinned = read_chain(identity, file, failure) && pin(curl, identity, failure);
    destroy(identity);
    return is_pinned;
}
