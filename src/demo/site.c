#include "demo/site.h"

#include "media/index/index.h"

#include <errno.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static bool make_folders(struct site *site, struct failure *failure)
{
    const char *temporary = getenv("TMPDIR");
    if (!temporary || !*temporary)
        temporary = "/tmp";
    char root[sizeof site->root];
    snprintf(root, sizeof root, "%s/weir-demo-XXXXXX", temporary);
    if (!mkdtemp(root))
        return fail(failure, "cannot make a folder in %s: %s", temporary, strerror(errno));
    memcpy(site->root, root, sizeof root);
    snprintf(site->clip_folder, sizeof site->clip_folder, "%s/clips", root);
    snprintf(site->cache_folder, sizeof site->cache_folder, "%s/cache", root);
    return mkdir(site->clip_folder, 0700) == 0 ||
           fail(failure, "cannot make %s: %s", site->clip_folder, strerror(errno));
}

static bool index_clips(struct site *site, struct failure *failure)
{
    uint64_t lightest = UINT64_MAX;
    for (size_t i = 0; i < CLIP_COUNT; i++) {
        struct site_clip *clip = &site->clips[i];
        clip->name = clip_name(i);
        char file[sizeof site->clip_folder + sizeof clip->name];
        snprintf(file, sizeof file, "%s/%s", site->clip_folder, clip->name.text);
        snprintf(clip->path, sizeof clip->path, "/%s/%s", scene_name(i), clip->name.text);
        if (!media_index_file(file, &clip->frames, failure))
            return fail(failure, "%s: %s", file, failure->text);
        lightest = min_u64(lightest, frames_mean_rate(&clip->frames));
    }
    site->rate = (uint64_t)(SITE_RATE_SHARE * (double)lightest / 1000) * 1000;
    return true;
}

static bool open_link(const struct site *site, struct site_link *link, struct failure *failure)
{
    struct folder_config config = {
        .path = site->clip_folder, .rate = site->rate, .latency = SITE_LATENCY};
    link->server = folder_open(&config, failure);
    unsigned port = link->server ? folder_listen(link->server, failure) : 0;
    snprintf(link->url, sizeof link->url, "http://127.0.0.1:%u", port);
    return port;
}

bool site_open(struct site *site, unsigned seconds, bool (*go_on)(void), struct failure *failure)
{
    if (!make_folders(site, failure) || !clips_make(site->clip_folder, seconds, go_on, failure) ||
        !index_clips(site, failure))
        return false;
    for (struct site_clip *clip = site->clips; clip < site->clips + CLIP_COUNT; clip++) {
        if (!open_link(site, &clip->for_weir, failure) || !open_link(site, &clip->direct, failure))
            return false;
        snprintf(clip->direct_url, sizeof clip->direct_url, "%.31s/%.31s", clip->direct.url,
                 clip->name.text);
    }
    return true;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    remove(path);
    return 0;
}

void site_close(struct site *site)
{
    for (struct site_clip *clip = site->clips; clip < site->clips + CLIP_COUNT; clip++) {
        if (clip->for_weir.server)
            folder_close(clip->for_weir.server);
        if (clip->direct.server)
            folder_close(clip->direct.server);
        frames_free(&clip->frames);
    }
    if (*site->root)
        nftw(site->root, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}
