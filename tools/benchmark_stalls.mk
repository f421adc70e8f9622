# make benchmark-stalls    weir against nginx and Varnish on a slow link, in 15 minutes; takes ARGS

.PHONY: benchmark-stalls
benchmark-stalls: $(BUILD)/weir test-packages
	@tools/install-packages bench
	WEIR=$(abspath $(BUILD)/weir) $(PYTHON) tools/benchmark_stalls.py $(ARGS)
