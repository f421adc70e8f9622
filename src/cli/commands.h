/* One function a command. Each takes the arguments after its name and returns the exit status. */
#pragma once

enum { EXIT_USAGE = 2 };
