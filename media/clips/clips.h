/* The demo's clips: each scene as H.264 and AAC, encoded by GStreamer in a child process. */
#pragma once

#include "base/failure.h"
#include "media/clips/scenes.h"

enum { CLIP_COUNT = SCENE_COUNT, CLIP_SECONDS_MAX = 600 };

struct clip_name {
    char text[32];
};

/* Such as "fireworks.mp4". */
struct clip_name clip_name(size_t number);

/* Writes every clip into `folder`. Asks `go_on` after each second of video, and stops on false. */
bool clips_make(const char *folder, unsigned seconds, bool (*go_on)(void), struct failure *failure);

/* The child's side. */
#define CLIPS_COMMAND "clips-child"
int clips_child(int count, char **arguments);
