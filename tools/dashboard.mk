# The dashboard's files are built into the binary.
$(BUILD)/web/assets.o: $(wildcard web/ui/*.*)

# The reference tables come from the binary; the text above the marker stays.
.PHONY: docs/settings.md
docs/settings.md: $(BUILD)/weir
	@{ sed '/^<!--/q' $@ && echo && $< serve --reference; } >$(BUILD)/settings.md
	cp $(BUILD)/settings.md $@
