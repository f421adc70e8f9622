#include "replay/markup.h"

#include <string.h>

void markup_append(struct text *out, const char *string)
{
    for (const unsigned char *at = (const unsigned char *)string; *at; at++) {
        if (strchr("<>&\"'", *at))
            text_printf(out, "&#%d;", *at);
        else
            text_append(out, *at < ' ' ? (const unsigned char *)" " : at, 1);
    }
}

void markup_begin_page(struct text *out, const char *title)
{
    text_append_string(
        out, "<!doctype html>\n<html lang='en'><meta charset='utf-8'>\n"
             "<meta name='viewport' content='width=device-width, initial-scale=1'>\n<style>\n"
             "body { font: 15px/1.5 sans-serif; color: #222; background: #fff; max-width: 1140px;"
             " margin: 2em auto; padding: 0 1em }\n"
             "svg { max-width: 100%; height: auto; vertical-align: top; margin-bottom: 1em }\n"
             "table { border-collapse: collapse; display: block; overflow-x: auto;"
             " font-variant-numeric: tabular-nums }\n"
             "th, td { text-align: right; padding: .2em .7em; border-bottom: 1px solid #ddd;"
             " white-space: nowrap }\n"
             "dt { font-weight: bold; float: left; margin-right: .5em } dd { margin: 0 0 .3em }\n"
             "</style>\n<title>");
    markup_append(out, title);
    text_append_string(out, "</title>\n<h1>");
    markup_append(out, title);
    text_append_string(out, "</h1>\n");
}

void markup_end_page(struct text *out)
{
    text_append_string(out, "</html>\n");
}
