/* A self-contained HTML page, and text that stays text in it. */
#pragma once

#include "base/text.h"

/* Escapes for HTML and SVG. */
void markup_append(struct text *out, const char *string);
void markup_begin_page(struct text *out, const char *title);
void markup_end_page(struct text *out);
