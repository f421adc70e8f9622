/* Making a playlist lead through the cache. Each reference is resolved twice: as its author meant
 * it, and as a player that had the playlist from the cache will. It is replaced if they differ. */
#include "media/playlist/m3u.h"
#include "media/playlist/private.h"
#include "media/playlist/url.h"
#include "media/playlist/xml.h"

#include <stdlib.h>
#include <string.h>

/* Stands for the cache in a player's URLs. */
#define CACHE_SITE "weir://cache"

enum { REWRITTEN_BYTES_MAX = 4 * PLAYLIST_BYTES_MAX };

struct rewriter {
    const struct playlist_route *route;
    struct playlist_draft draft; /* for its limits and its failure */
    struct text replacement;
    size_t added; /* bytes in all the replacements */
    bool failed;
};

/* What references are resolved against. */
struct bases {
    char *author, *player;
    bool is_replaced; /* at this level or above */
};

static bool resolve(struct rewriter *rewriter, struct bases from, const char *author,
                    const char *player, struct bases *to)
{
    *to = (struct bases){0};
    if (!rewriter->failed) {
        to->author = playlist_resolve(&rewriter->draft, from.author, author);
        to->player = url_resolve(from.player, player);
        rewriter->failed = !to->author || !to->player;
    }
    return !rewriter->failed;
}

static void free_bases(struct bases bases)
{
    free(bases.author);
    free(bases.player);
}

static void replace_with(struct rewriter *rewriter, const char *url, const char *reference)
{
    struct text *out = &rewriter->replacement;
    if (starts_with(url, "//"))
        text_append_string(out, "/."); /* or the path would be taken for a host */
    for (const char *at = url; *at; at++)
        if (*at == '"' || (unsigned char)*at < ' ')
            text_printf(out, "%%%02X", *at);
        else
            text_append(out, at, 1);
    text_append_string(out, reference + strcspn(reference, "#"));
    rewriter->added += out->length;
    rewriter->failed |= out->failed;
    if (rewriter->added > REWRITTEN_BYTES_MAX)
        rewriter->failed = !fail(rewriter->draft.failure, "rewritten, it would be too large");
}

/* What should stand in place of the reference, or NULL if it is right as it is. */
static const char *correct(struct rewriter *rewriter, struct bases bases, const char *reference,
                           bool wants_whole_path)
{
    const struct playlist_route *route = rewriter->route;
    struct text local = {0};
    struct bases leads = {0};
    text_clear(&rewriter->replacement);
    /* Under another site's BaseURL, a path cannot lead back to the cache. */
    if (starts_with(bases.player, CACHE_SITE "/") && !starts_with(reference, "data:") &&
        resolve(rewriter, bases, reference, reference, &leads)) {
        bool stays = starts_with(leads.player, CACHE_SITE "/");
        if (route->localise(route->context, leads.author, &local)) {
            if (!stays || wants_whole_path ||
                strcmp(leads.player + strlen(CACHE_SITE), text_string(&local)) != 0)
                replace_with(rewriter, text_string(&local), reference);
        } else if (route->has_moved && !url_has_scheme(reference)) {
            replace_with(rewriter, leads.author, reference);
        }
    }
    rewriter->failed |= local.failed;
    text_free(&local);
    free_bases(leads);
    return rewriter->replacement.length ? text_string(&rewriter->replacement) : NULL;
}

/* Copies the text from `*copied` up to a reference, and then its replacement, if it needs one. */
static void splice(struct rewriter *rewriter, struct bases bases, struct m3u_part reference,
                   const char **copied, struct text *out)
{
    char *string = strndup(reference.start, reference.length);
    rewriter->failed |= !string;
    /* What begins with a variable may be absolute or not. */
    const char *better = string && *string && !starts_with(string, "{$")
                             ? correct(rewriter, bases, string, false)
                             : NULL;
    if (better) {
        text_append(out, *copied, (size_t)(reference.start - *copied));
        text_append_string(out, better);
        *copied = reference.start + reference.length;
    }
    free(string);
}

static bool names_address(struct m3u_part name)
{
    return m3u_is(name, "URI") || m3u_is(name, "SERVER-URI") || m3u_is(name, "X-ASSET-URI") ||
           m3u_is(name, "X-ASSET-LIST");
}

static void rewrite_hls(struct rewriter *rewriter, struct bases bases, const char *text,
                        size_t length, struct text *out)
{
    const char *copied = text;
    for (struct m3u_reader reader = m3u_open(text, length);
         !rewriter->failed && m3u_next(&reader);) {
        struct m3u_part line = reader.line, name, value;
        const char *colon = memchr(line.start, ':', line.length);
        if (*line.start != '#') {
            splice(rewriter, bases, line, &copied, out);
        } else if (colon && line.length > 7 && memcmp(line.start, "#EXT-X-", 7) == 0) {
            struct m3u_part list = {colon + 1, (size_t)(line.start + line.length - colon - 1)};
            while (m3u_take_attribute(&list, &name, &value))
                if (names_address(name))
                    splice(rewriter, bases, value, &copied, out);
        }
    }
    if (copied != text)
        text_append(out, copied, (size_t)(text + length - copied));
}

/* Corrects an element whose text is a reference, and says where it then leads. */
static void rewrite_content(struct rewriter *rewriter, struct bases bases, xmlNode *node,
                            struct bases *leads)
{
    char *reference = xml_content(node);
    rewriter->failed |= !reference;
    /* ffmpeg joins a BaseURL to another only if that names a host; a replaced one does not. */
    const char *better = reference ? correct(rewriter, bases, reference, bases.is_replaced) : NULL;
    if (better) {
        xmlNodeSetContent(node, NULL);
        xmlNodeAddContent(node, (const xmlChar *)better);
    }
    if (leads && reference &&
        resolve(rewriter, bases, reference, better ? better : reference, leads))
        leads->is_replaced = better;
    free(reference);
}

static void rewrite_attributes(struct rewriter *rewriter, struct bases bases, xmlNode *node,
                               bool is_inherited)
{
    static const char *const names[] = {
        "media", "initialization", "index", "bitstreamSwitching", "sourceURL", "href"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const char *reference = xml_attribute(node, names[i]);
        /* A path that lower levels inherit is relative to their bases, which are corrected. */
        if (!reference || (is_inherited && !url_has_scheme(reference) && *reference != '/'))
            continue;
        const char *better = correct(rewriter, bases, reference, false);
        for (xmlAttr *each = node->properties; better && each; each = each->next)
            if (strcmp((const char *)each->name, names[i]) == 0)
                xmlSetNsProp(node, each->ns, each->name, (const xmlChar *)better);
    }
}

static bool is_level(const xmlNode *node)
{
    return xml_is(node, "Period") || xml_is(node, "AdaptationSet") ||
           xml_is(node, "Representation");
}

static bool has_base_below(xmlNode *level)
{
    for (xmlNode *node = xmlFirstElementChild(level); node; node = xmlNextElementSibling(node))
        if (is_level(node) && (xml_child(node, "BaseURL") || has_base_below(node)))
            return true;
    return false;
}

static void rewrite_level(struct rewriter *rewriter, struct bases above, xmlNode *level)
{
    struct bases own = {0};
    for (xmlNode *node = xml_child(level, "BaseURL"); node; node = xml_next(node, "BaseURL"))
        rewrite_content(rewriter, above, node, own.author ? NULL : &own);
    struct bases bases = own.author ? own : above;
    bool is_inherited = has_base_below(level);
    for (xmlNode *node = xmlFirstElementChild(level); node && !rewriter->failed;
         node = xmlNextElementSibling(node)) {
        if (xml_is(node, "Location") || xml_is(node, "PatchLocation")) {
            rewrite_content(rewriter, above, node, NULL);
        } else if (is_level(node)) {
            rewrite_attributes(rewriter, bases, node, false);
            rewrite_level(rewriter, bases, node);
        } else if (starts_with((const char *)node->name, "Segment")) {
            rewrite_attributes(rewriter, bases, node, is_inherited);
            for (xmlNode *part = xmlFirstElementChild(node); part;
                 part = xmlNextElementSibling(part))
                rewrite_attributes(rewriter, bases, part, is_inherited);
        }
    }
    free_bases(own);
}

/* After a redirect, one BaseURL puts every relative reference right. */
static void add_base(struct rewriter *rewriter, struct bases bases, xmlNode *root)
{
    xmlNode *first = xmlFirstElementChild(root);
    while (xml_is(first, "ProgramInformation"))
        first = xmlNextElementSibling(first);
    if (!first || xml_child(root, "BaseURL") || !correct(rewriter, bases, "./", false))
        return;
    xmlNode *base = xmlNewDocRawNode(root->doc, root->ns, BAD_CAST "BaseURL", BAD_CAST "./");
    rewriter->failed |= !base || !xmlAddPrevSibling(first, base);
}

static void rewrite_dash(struct rewriter *rewriter, struct bases bases, const char *text,
                         size_t length, struct text *out)
{
    xmlDoc *document = xml_read_mpd(text, length, rewriter->draft.failure);
    rewriter->failed |= !document;
    if (!document)
        return;
    if (rewriter->route->has_moved)
        add_base(rewriter, bases, xmlDocGetRootElement(document));
    rewrite_level(rewriter, bases, xmlDocGetRootElement(document));
    if (rewriter->added && !rewriter->failed) {
        xmlChar *written = NULL;
        int size = 0;
        xmlDocDumpMemoryEnc(document, &written, &size, "UTF-8");
        rewriter->failed = !written;
        if (written)
            text_append(out, written, (size_t)size);
        xmlFree(written);
    }
    xmlFreeDoc(document);
}

bool playlist_rewrite(const char *text, size_t length, const struct playlist_route *route,
                      struct text *out, struct failure *failure)
{
    text_clear(out);
    enum playlist_format format = playlist_admit(text, length, failure);
    if (!format)
        return false;
    struct failure reason = {"out of memory"};
    struct rewriter rewriter = {.route = route, .draft.failure = &reason};
    struct text target = {0};
    text_printf(&target, CACHE_SITE "%s", route->target);
    struct bases bases = {.author = strdup(route->url), .player = text_take(&target)};
    rewriter.failed = !bases.author || !bases.player;
    if (!rewriter.failed)
        (format == PLAYLIST_HLS ? rewrite_hls : rewrite_dash)(&rewriter, bases, text, length, out);
    free_bases(bases);
    text_free(&rewriter.replacement);
    if (!rewriter.failed && !out->failed)
        return true;
    text_free(out);
    return fail(failure, "%s", reason.text);
}
