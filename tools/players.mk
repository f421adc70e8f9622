# hls.js, for the system tests that play HLS in Chromium.
system-test: tests/system/node_modules

tests/system/node_modules: tests/system/package-lock.json | test-packages
	cd $(@D) && npm ci --ignore-scripts --no-audit --no-fund
