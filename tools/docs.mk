# make docs/settings.md         rewrites its tables from the binary; the text above the marker stays
# make results WEIR_DATA=DIR    rewrites docs/results.md from a folder of public traces

.PHONY: docs/settings.md results

docs/settings.md: $(BUILD)/weir
	@{ sed '/^<!--/q' $@ && echo && $< serve --reference; } >$(BUILD)/settings.md
	cp $(BUILD)/settings.md $@

results: $(BUILD)/weir
	$(PYTHON) tools/results/write.py $< $(or $(WEIR_DATA),$(error set WEIR_DATA)) docs
