# make soak      ten minutes of chaos; SOAK_SECONDS and SOAK_SEED change its length and its course

.PHONY: soak

soak:
	@$(MAKE) system-test ARGS='-n0 -s -m slow -k test_soak'
