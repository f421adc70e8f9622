/* Carries a task out in a child process, stores what comes of it, and keeps the figures. */
#pragma once

#include "transcode/task.h"

/* Lets go of the lock meanwhile. Leaves the task with goods, or with a failure. */
void making_run(struct task *task);
