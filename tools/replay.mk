# make results WEIR_DATA=DIR         rewrites docs/results.md from a folder of public traces
# make bench-replay WEIR_DATA=DIR    times the replayer on one core

.PHONY: results bench-replay

results: $(BUILD)/weir
	$(PYTHON) tools/results.py $(BUILD)/weir $(or $(WEIR_DATA),$(error set WEIR_DATA)) docs

bench-replay: $(BUILD)/weir
	$(PYTHON) tools/bench_replay.py $(BUILD)/weir $(or $(WEIR_DATA),$(error set WEIR_DATA))
