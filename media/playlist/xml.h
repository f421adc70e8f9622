/* An MPD as a tree, read safely, and the kinds of value in it. Names are matched without their
 * namespaces, as players match them. */
#pragma once

#include "base/failure.h"

#include <libxml/tree.h>

/* No entity is expanded and nothing is fetched. Free it with xmlFreeDoc. */
xmlDoc *xml_read_mpd(const char *text, size_t length, struct failure *failure);

bool xml_is(const xmlNode *node, const char *name);
/* The first child, or the next sibling, with this name. Each takes and may give NULL. */
xmlNode *xml_child(const xmlNode *parent, const char *name);
xmlNode *xml_next(const xmlNode *node, const char *name);

/* NULL if the node or its attribute is missing. */
const char *xml_attribute(const xmlNode *node, const char *name);
/* An element's text without white space around it, for the caller to free. */
char *xml_content(const xmlNode *node);

/* Each leaves its result alone if the attribute is missing, and fails if it is malformed. */
bool xml_number(const xmlNode *node, const char *name, uint64_t *number, struct failure *failure);
bool xml_duration(const xmlNode *node, const char *name, double *seconds, struct failure *failure);
bool xml_date(const xmlNode *node, const char *name, double *time, struct failure *failure);
bool xml_malformed(const xmlNode *node, const char *name, const char *kind,
                   struct failure *failure);
