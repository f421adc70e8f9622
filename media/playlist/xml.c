#include "media/playlist/xml.h"

#include "media/playlist/private.h"

#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* libxml2's time grows with the square of an element's attributes, and with the namespaces in
 * force; its memory grows with tags and attributes. */
enum {
    TAGS_MAX = 2 * PLAYLIST_PIECES_MAX + 20000,
    ATTRIBUTES_MAX = 3 * PLAYLIST_PIECES_MAX + 50000,
    ATTRIBUTES_OF_ONE_MAX = 256,
    NAMESPACES_MAX = 64,
    DEPTH_MAX = 32,
};

#define DURATION_MAX 1e10

/* Neither a value nor text may hold a '<', and each attribute has an '=' and then a quote. */
static bool is_modest(const char *text, size_t length, struct failure *failure)
{
    size_t tags = 0, attributes = 0, in_tag = 0;
    for (size_t i = 0; i + 1 < length; i++) {
        if (text[i] == '<') {
            tags++;
            in_tag = 0;
        } else if (text[i] == '=' && strchr("\"' \t\r\n", text[i + 1])) {
            attributes++;
            if (++in_tag > ATTRIBUTES_OF_ONE_MAX)
                return fail(failure, "an element has over %d attributes", ATTRIBUTES_OF_ONE_MAX);
        }
    }
    return (tags <= TAGS_MAX && attributes <= ATTRIBUTES_MAX) ||
           fail(failure, "the MPD has over %d tags or %d attributes", TAGS_MAX, ATTRIBUTES_MAX);
}

/* The first reason given is the one reported. */
static void refuse(xmlParserCtxt *parser, const char *reason)
{
    struct failure *first = parser->_private;
    if (!*first->text)
        failure_set(first, "line %d: %.*s", xmlSAX2GetLineNumber(parser),
                    (int)strcspn(reason, "\n"), reason);
}

static void on_error(void *parser, xmlError *error)
{
    if (error->level == XML_ERR_FATAL && error->message)
        refuse(parser, error->message);
}

static void on_doctype(void *parser, const xmlChar *name, const xmlChar *public_id,
                       const xmlChar *system_id)
{
    (void)name, (void)public_id, (void)system_id;
    refuse(parser, "an MPD may not have a DOCTYPE");
    xmlStopParser(parser);
}

static void on_element(void *context, const xmlChar *name, const xmlChar *prefix,
                       const xmlChar *uri, int namespace_count, const xmlChar **namespaces,
                       int attribute_count, int defaulted, const xmlChar **attributes)
{
    xmlParserCtxt *parser = context;
    if (parser->nodeNr >= DEPTH_MAX || parser->nsNr / 2 > NAMESPACES_MAX) {
        refuse(parser, "elements or namespaces are nested too deeply");
        xmlStopParser(parser);
        return;
    }
    xmlSAX2StartElementNs(parser, name, prefix, uri, namespace_count, namespaces, attribute_count,
                          defaulted, attributes);
}

xmlDoc *xml_read_mpd(const char *text, size_t length, struct failure *failure)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, xmlInitParser);
    if (!is_modest(text, length, failure))
        return NULL;
    xmlParserCtxt *parser = xmlNewParserCtxt();
    if (!parser) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    struct failure first = {""};
    parser->_private = &first;
    parser->sax->serror = on_error;
    parser->sax->internalSubset = on_doctype;
    parser->sax->startElementNs = on_element;
    /* Another encoding could hide its tags from the count above. */
    size_t start = playlist_preamble(text, length);
    xmlDoc *document =
        xmlCtxtReadMemory(parser, text + start, (int)(length - start), NULL, "UTF-8",
                          XML_PARSE_NONET | XML_PARSE_IGNORE_ENC | XML_PARSE_BIG_LINES);
    xmlFreeParserCtxt(parser);
    if (document && !*first.text && xml_is(xmlDocGetRootElement(document), "MPD"))
        return document;
    failure_set(failure, "%s", *first.text ? first.text : "its root element is not an MPD");
    xmlFreeDoc(document);
    return NULL;
}

bool xml_is(const xmlNode *node, const char *name)
{
    return node && node->type == XML_ELEMENT_NODE && strcmp((const char *)node->name, name) == 0;
}

static xmlNode *first_named(xmlNode *node, const char *name)
{
    while (node && !xml_is(node, name))
        node = node->next;
    return node;
}

xmlNode *xml_child(const xmlNode *parent, const char *name)
{
    return parent ? first_named(parent->children, name) : NULL;
}

xmlNode *xml_next(const xmlNode *node, const char *name)
{
    return node ? first_named(node->next, name) : NULL;
}

/* With no entities, a value is a single piece of text. */
const char *xml_attribute(const xmlNode *node, const char *name)
{
    for (const xmlAttr *each = node ? node->properties : NULL; each; each = each->next)
        if (strcmp((const char *)each->name, name) == 0)
            return each->children && each->children->content ? (char *)each->children->content : "";
    return NULL;
}

char *xml_content(const xmlNode *node)
{
    xmlChar *content = xmlNodeGetContent(node);
    if (!content)
        return NULL;
    const char *start = (char *)content + strspn((char *)content, " \t\r\n");
    size_t length = strlen(start);
    while (length && strchr(" \t\r\n", start[length - 1]))
        length--;
    char *copy = strndup(start, length);
    xmlFree(content);
    return copy;
}

bool xml_malformed(const xmlNode *node, const char *name, const char *kind, struct failure *failure)
{
    return fail(failure, "line %ld: %s=\"%.40s\" is not %s", xmlGetLineNo(node), name,
                xml_attribute(node, name), kind);
}

bool xml_number(const xmlNode *node, const char *name, uint64_t *number, struct failure *failure)
{
    const char *at = xml_attribute(node, name);
    return !at || (strnlen(at, 32) < 32 && playlist_take_number(&at, number) && !*at) ||
           xml_malformed(node, name, "a whole number", failure);
}

static double seconds_in(char unit, bool is_time)
{
    const double day = 86400;
    if (is_time)
        return unit == 'H' ? 3600 : unit == 'M' ? 60 : unit == 'S' ? 1 : 0;
    return unit == 'Y' ? 365 * day : unit == 'M' ? 30 * day : unit == 'D' ? day : 0;
}

/* Such as P1DT2H3M4.5S. */
bool xml_duration(const xmlNode *node, const char *name, double *seconds, struct failure *failure)
{
    const char *at = xml_attribute(node, name);
    if (!at)
        return true;
    bool valid = *at++ == 'P' && *at, is_time = false;
    for (*seconds = 0; valid && *at;) {
        is_time |= *at == 'T';
        at += *at == 'T';
        char *unit;
        double amount = strtod(at, &unit), scale = seconds_in(*unit, is_time);
        *seconds += amount * scale;
        valid = unit > at && scale > 0 && amount >= 0 && *seconds <= DURATION_MAX;
        at = unit + 1;
    }
    return valid || xml_malformed(node, name, "a duration", failure);
}

/* Such as 2024-05-06T07:08:09.5+02:00. With no zone it is UTC. */
bool xml_date(const xmlNode *node, const char *name, double *time, struct failure *failure)
{
    const char *text = xml_attribute(node, name);
    if (!text)
        return true;
    struct tm fields = {0}, zone = {0};
    const char *at = strptime(text, "%Y-%m-%dT%H:%M:%S", &fields);
    double fraction = 0;
    if (at && *at == '.') {
        fraction = strtod(at, NULL);
        at += 1 + strspn(at + 1, "0123456789");
    }
    if (at && *at)
        at = strptime(at, "%z", &zone);
    if (!at || *at)
        return xml_malformed(node, name, "a date", failure);
    *time = (double)(timegm(&fields) - zone.tm_gmtoff) + fraction;
    return true;
}
