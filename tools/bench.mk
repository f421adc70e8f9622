# make bench                 against nginx and Varnish, and at scale; ARGS='hits --rounds 3' picks
# make bench-cubic           as root: the same, on a loopback of its own that uses CUBIC
# make bench-stalls          the same three on a slow link, in 15 minutes
# make bench-admin           the admin port, with a large catalog
# make bench-renditions      transcoding, against ffmpeg
# make bench-replay          the replayer on one core; needs WEIR_DATA=DIR

BENCH_TOOLS := $(patsubst %.c,$(BUILD)/%,$(wildcard tools/bench/*.c))
BENCH = @tools/install-packages demo bench && WEIR=$(abspath $(BUILD)/weir) $(PYTHON)

.PHONY: bench bench-cubic bench-stalls bench-admin bench-renditions bench-replay

bench: $(BUILD)/weir $(BENCH_TOOLS)
	$(BENCH) tools/bench/main.py $(ARGS)

# The packages are installed first, since there is no network in there.
bench-cubic: $(BUILD)/weir $(BENCH_TOOLS)
	@tools/install-packages demo bench
	unshare --net sh -c 'ip link set lo up && \
	    ip route change local 127.0.0.1 dev lo table local congctl cubic && exec "$$@"' - \
	    $(MAKE) bench

bench-stalls bench-admin bench-renditions: bench-%: $(BUILD)/weir
	$(BENCH) tools/bench/$*.py $(ARGS)

bench-replay: $(BUILD)/weir
	$(BENCH) tools/bench/replay.py $(BUILD)/weir $(or $(WEIR_DATA),$(error set WEIR_DATA))

$(BENCH_TOOLS): %: %.o $(BUILD)/libweir.a
	@$(LINK) -o $@ $^ $(LIBRARY_LINKS)
