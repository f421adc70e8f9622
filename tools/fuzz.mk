# make fuzz                                a short run of each target in tests/fuzz, the same every time
# make fuzz FUZZ='-max_total_time=600'     a long one, new every time; make fuzz-ranges runs one target
# A finding is saved beside its program in build/fuzz, which replays it when given the file.

# A seed alone does not make a run repeat. It must also end by count, not look at its corpus by the
# clock, and take nothing from addresses, which reach it as operands of comparisons and stack depth.
FUZZ ?= -seed=1 -runs=30000 -reload=0 -use_cmp=0
FUZZ_NAMES := $(basename $(notdir $(wildcard tests/fuzz/*.c)))
FUZZ_SOURCES := $(wildcard src/base/*.c src/http/*.c src/replay/*.c staging/*.c media/*.c \
    media/*/*.c src/services/*.c src/stream/course*.c)
FUZZ_OBJECTS := $(FUZZ_SOURCES:%.c=build/fuzz/%.o)
FUZZ_CC := clang -O1 -g -pthread -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
    -fno-sanitize-coverage=stack-depth

.PHONY: fuzz fuzz-packages $(FUZZ_NAMES:%=fuzz-%)

fuzz: $(FUZZ_NAMES:%=fuzz-%)

$(FUZZ_NAMES:%=fuzz-%): fuzz-%: build/fuzz/%
	@tools/fuzz $< $(FUZZ)

fuzz-packages: packages
	@tools/install-packages fuzz

$(FUZZ_NAMES:%=build/fuzz/%): build/fuzz/%: build/fuzz/tests/fuzz/%.o build/fuzz/parsers.a
	@$(FUZZ_CC) -Wl,--as-needed -o $@ $^ $(LIBRARY_LINKS)

build/fuzz/parsers.a: $(FUZZ_OBJECTS)
	@rm -f $@
	@$(AR) qcs $@ $^

build/fuzz/%.o: %.c | fuzz-packages
	@mkdir -p $(@D)
	@$(FUZZ_CC) $(LANGUAGE) -MMD -MP -c -o $@ $<

-include $(FUZZ_OBJECTS:.o=.d) $(FUZZ_NAMES:%=build/fuzz/tests/fuzz/%.d)
