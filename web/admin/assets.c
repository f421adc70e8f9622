#include "web/admin/assets.h"

#include "base/common.h"

#include <string.h>

#define HTML "text/html; charset=utf-8"
#define SCRIPT "text/javascript; charset=utf-8"

// clang-format off
#define EACH_FILE(FILE) \
    FILE(index, html, HTML) \
    FILE(style, css, "text/css; charset=utf-8") \
    FILE(icon, svg, "image/svg+xml") \
    FILE(openapi, json, "application/json") \
    FILE(activity, js, SCRIPT) \
    FILE(advice, js, SCRIPT) \
    FILE(api, js, SCRIPT) \
    FILE(chart, js, SCRIPT) \
    FILE(classes, js, SCRIPT) \
    FILE(consistency, js, SCRIPT) \
    FILE(cutoff, js, SCRIPT) \
    FILE(demo, js, SCRIPT) \
    FILE(dom, js, SCRIPT) \
    FILE(format, js, SCRIPT) \
    FILE(live, js, SCRIPT) \
    FILE(main, js, SCRIPT) \
    FILE(posters, js, SCRIPT) \
    FILE(renditions, js, SCRIPT) \
    FILE(reservations, js, SCRIPT) \
    FILE(settings, js, SCRIPT) \
    FILE(sizing, js, SCRIPT) \
    FILE(title_dialog, js, SCRIPT) \
    FILE(title_list, js, SCRIPT)
// clang-format on

#define EMBED(name, ending, type)                                                                  \
    __asm__(".pushsection .rodata\n"                                                               \
            "ui_" #name "_" #ending ": .incbin \"web/ui/" #name "." #ending "\"\n"                 \
            "ui_" #name "_" #ending "_end:\n"                                                      \
            ".popsection");                                                                        \
    extern const char ui_##name##_##ending[], ui_##name##_##ending##_end[];
EACH_FILE(EMBED)

#define LIST(name, ending, type)                                                                   \
    {"/" #name "." #ending, type, ui_##name##_##ending, ui_##name##_##ending##_end},

static const char healthy[] = "ok\n";

static const struct asset assets[] = {{"/", HTML, ui_index_html, ui_index_html_end},
                                      {"/healthz", "text/plain", healthy, &healthy[3]},
                                      EACH_FILE(LIST)};

const struct asset *asset_find(const char *path)
{
    for (size_t i = 0; i < COUNT_OF(assets); i++) {
        if (strcmp(assets[i].path, path) == 0)
            return &assets[i];
    }
    return NULL;
}
