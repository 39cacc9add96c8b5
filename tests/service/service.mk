# The real programs, tested from outside. `make service-NAME` runs tests/service/NAME.test.mjs alone.

SERVICE_TESTS := $(sort $(wildcard tests/service/*.test.mjs))
SERVICE_DIVES := $(BUILD)/tests/service/dives
SERVICE_NEEDS := $(BUILD)/divequiltd $(BUILD)/divequilt web/node_modules/.installed $(SERVICE_DIVES)/made \
	$(BUILD)/tests/service/recorder.so $(BUILD)/tests/service/unguarded.so
SERVICE_RUN = BUILD=$(abspath $(BUILD)) PATH="$$PATH:/usr/sbin" node --test --test-reporter=spec
KILLS ?= 200
CUTS ?= 300

.PHONY: test-service soak test-slurm test-scale
test: test-service

$(SERVICE_DIVES)/made: $(BUILD)/divequilt
	@rm -rf $(@D)
	$< simulate tiny $(@D)/tiny >/dev/null
	$< simulate logs $(@D)/logs --frames 20 >/dev/null
	@touch $@

$(BUILD)/tests/service/recorder.so: tests/service/power/recorder.c
$(BUILD)/tests/service/unguarded.so: tests/service/support/unguarded.c
$(BUILD)/tests/service/recorder.so $(BUILD)/tests/service/unguarded.so:
	@mkdir -p $(@D)
	$(CC) $(PROJECT_FLAGS) $(CFLAGS) -shared -fPIC $< $$(pkg-config --cflags --libs sqlite3) -o $@

# Much of their time is spent waiting, so a few files run at once.
test-service: $(SERVICE_NEEDS) $(BUILD)/man/divequilt.1 $(BUILD)/man/divequiltd.1
	$(SERVICE_RUN) --test-concurrency=3 $(SERVICE_TESTS)

service-%: $(SERVICE_NEEDS)
	$(SERVICE_RUN) tests/service/$*.test.mjs

soak: $(SERVICE_NEEDS)
	KILLS=$(KILLS) $(SERVICE_RUN) tests/service/soak.test.mjs
	CUTS=$(CUTS) $(SERVICE_RUN) tests/service/power.test.mjs

# As root; Slurm 22 also runs for a user who may make namespaces. The cluster has a network of its own.
test-slurm: $(SERVICE_NEEDS)
	export BUILD=$(abspath $(BUILD)) PATH="$$PATH:/usr/sbin:/sbin"; \
	unshare --net $$([ "$$(id -u)" = 0 ] || echo --map-root-user) node --test --test-reporter=spec tests/service/slow/slurm.test.mjs

# 20,000 files, a 20 GB archive and ten minutes offline. It needs 45 GB of free disk.
test-scale: $(SERVICE_NEEDS)
	$(SERVICE_RUN) tests/service/slow/scale.test.mjs
