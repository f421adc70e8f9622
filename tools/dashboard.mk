# The dashboard's files are built into the binary.
$(BUILD)/web/assets.o: $(wildcard web/ui/*.*)
