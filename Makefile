# make            build build/weir
# make run        the demo
# make test       unit and system tests; ARGS='-k name' goes to pytest, and TESTS names files
# make soak       ten minutes of chaos; SOAK_SECONDS and SOAK_SEED change its length and its course
# SANITIZE=address,undefined or SANITIZE=thread builds and tests in a folder of its own.
# WERROR=1 makes warnings errors. Each tools/*.mk begins with the further goals that it adds.

comma := ,
BUILD ?= build$(if $(SANITIZE),/$(subst $(comma),-,$(SANITIZE)))
PYTHON ?= /usr/bin/python3
TESTS ?= tests/system
MAKEFLAGS += $(if $(filter 0,$(MAKELEVEL)),-j$(shell nproc)) --no-print-directory

LIBRARIES := libmicrohttpd libcurl libavformat libavcodec libavutil sqlite3 jansson inih \
             gnutls libxxhash libarchive libxml-2.0 glib-2.0 gstreamer-1.0 gstreamer-app-1.0 \
             gstreamer-video-1.0
# Asked for on first use, which is after `packages` has installed them.
LIBRARY_FLAGS = $(eval LIBRARY_FLAGS := \
    $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(LIBRARIES))))$(LIBRARY_FLAGS)
LIBRARY_LINKS = $(shell pkg-config --libs $(LIBRARIES)) -lm

CFLAGS ?= $(if $(SANITIZE),-O1 -g1,-O2 -g)
WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla
LANGUAGE = -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I. -Isrc $(LIBRARY_FLAGS)
INSTRUMENT := $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all \
    -fno-omit-frame-pointer,-fstack-protector-strong)
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(if $(WERROR),-Werror) $(INSTRUMENT) $(CPPFLAGS) \
    $(CFLAGS) -pthread
LINK = $(CC) $(INSTRUMENT) $(CFLAGS) $(LDFLAGS) -pthread -Wl,--as-needed

SOURCES := $(wildcard staging/*.c replace/*.c media/*.c media/*/*.c src/*/*.c web/*.c web/*/*.c)
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o)
MAIN := $(BUILD)/src/cli/main.o
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/test_*.c))

.PHONY: all run test unit-test system-test soak packages test-packages print-language clean
.DELETE_ON_ERROR:

all: $(BUILD)/weir

run: $(BUILD)/weir
	@tools/install-packages demo
	$(BUILD)/weir demo $(ARGS)

test: unit-test
	@$(MAKE) system-test

unit-test: $(UNIT_TESTS) $(BUILD)/weir
	@for test in $(UNIT_TESTS); do $$test || exit 1; done

system-test: $(BUILD)/weir test-packages tests/system/node_modules
	WEIR=$(abspath $(BUILD)/weir) WEIR_SANITIZE=$(SANITIZE) $(PYTHON) -m pytest $(TESTS) $(ARGS)

soak:
	@$(MAKE) system-test ARGS='-n0 -s -m slow -k test_soak'

packages:
	@tools/install-packages build

test-packages: packages
	@tools/install-packages demo test

# hls.js, for the system tests that play HLS in Chromium.
tests/system/node_modules: tests/system/package-lock.json | test-packages
	cd $(@D) && npm ci --ignore-scripts --no-audit --no-fund

$(BUILD)/weir: $(MAIN) $(BUILD)/libweir.a
	@echo "link $@"
	@$(LINK) -o $@ $^ $(LIBRARY_LINKS)

# Appended to a new archive, since objects in different folders share names.
$(BUILD)/libweir.a: $(filter-out $(MAIN),$(OBJECTS))
	@rm -f $@
	@$(AR) qcs $@ $^

$(UNIT_TESTS): %: %.o $(BUILD)/libweir.a
	@$(LINK) -o $@ $^ $(LIBRARY_LINKS) -lcmocka

$(UNIT_TESTS:=.o): | test-packages

$(BUILD)/%.o: %.c | packages
	@echo "cc   $<"
	@mkdir -p $(@D)
	@$(COMPILE) -MMD -MP -c -o $@ $<

# The dashboard's files are built into the binary.
$(filter %/assets.o,$(OBJECTS)): $(wildcard web/ui/*.*)

# For tools/lint.
print-language:
	@echo $(LANGUAGE)

clean:
	rm -rf build

-include $(OBJECTS:.o=.d) $(UNIT_TESTS:=.d)
-include $(wildcard tools/*.mk)
