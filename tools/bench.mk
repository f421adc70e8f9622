# make bench    weir against nginx and Varnish, and at scale; ARGS='hits --rounds 3' picks

BENCH_TOOLS := $(patsubst %.c,$(BUILD)/%,$(wildcard tools/bench/*.c))

.PHONY: bench
bench: $(BUILD)/weir $(BENCH_TOOLS)
	@tools/install-packages bench
	@WEIR=$(abspath $(BUILD)/weir) $(PYTHON) tools/bench/main.py $(ARGS)

$(BENCH_TOOLS): %: %.o $(BUILD)/libweir.a
	@$(LINK) -o $@ $^ $(LIBRARY_LINKS)
