/* A policy's options, from "K=V,K=V". */
#pragma once

#include "replace/policy.h"

/* Fills in all of them, with presets for those that `text`, which may be NULL, leaves out. */
bool options_parse(struct policy *policy, const char *text, struct failure *failure);

/* Whether a policy has the option that "K=V" sets: a sweep gives each policy only its own. */
bool options_include(const struct policy_type *type, const char *setting);
