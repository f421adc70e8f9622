# make results WEIR_DATA=DIR    rewrites docs/results.md from a folder of public traces

.PHONY: results

results: $(BUILD)/weir
	$(PYTHON) tools/results.py $(BUILD)/weir $(or $(WEIR_DATA),$(error set WEIR_DATA)) docs
