# One cmocka program for each tests/unit/NAME_test.c, run as users build it and again under ASan and UBSan.
# `make unit-NAME` and `make sanitized-NAME` run one.

UNIT_NAMES := $(patsubst tests/unit/%_test.c,%,$(wildcard tests/unit/*_test.c))
UNIT_SUPPORT := $(wildcard tests/unit/support/*.c)

# The slow tests run one way only. Between them, every method still runs on images both ways.
UNIT_SKIPPED := unit-allocation sanitized-accuracy sanitized-discovery sanitized-visits

.PHONY: test-unit test-plain-units
test: test-unit
test-unit: $(BUILD)/libworker.a $(BUILD)/libsupport.a
	@$(MAKE) -s -Otarget $(if $(findstring -j,$(MAKEFLAGS)),,-j$$(nproc)) $(filter-out $(UNIT_SKIPPED),$(UNIT_NAMES:%=sanitized-%) $(UNIT_NAMES:%=unit-%))

test-plain-units: $(filter-out $(UNIT_SKIPPED),$(UNIT_NAMES:%=unit-%))

unit-%: $(BUILD)/tests/unit/%_test
	$(EMULATOR) $<

sanitized-%: $(BUILD)/sanitized/tests/unit/%_test
	$<

$(BUILD)/tests/%.o: tests/%.c
	@mkdir -p $(@D)
	$(CC) $(WORKER_FLAGS) -Itests $(CPPFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/sanitized/tests/%.o: tests/%.c
	@mkdir -p $(@D)
	$(CC) $(WORKER_FLAGS) -Itests $(CPPFLAGS) $(SANITIZE) -MMD -MP -c $< -o $@

$(BUILD)/libsupport.a: $(UNIT_SUPPORT:%.c=$(BUILD)/%.o)
$(BUILD)/sanitized/libsupport.a: $(UNIT_SUPPORT:%.c=$(BUILD)/sanitized/%.o)
$(BUILD)/libsupport.a $(BUILD)/sanitized/libsupport.a:
	@rm -f $@
	@$(AR) qcs $@ $^

$(BUILD)/tests/unit/%_test: $(BUILD)/tests/unit/%_test.o $(BUILD)/libsupport.a $(BUILD)/libworker.a
	$(CC) $(CFLAGS) $^ $(WORKER_LIBS) -lcmocka -o $@

$(BUILD)/sanitized/tests/unit/%_test: $(BUILD)/sanitized/tests/unit/%_test.o $(BUILD)/sanitized/libsupport.a \
		$(BUILD)/sanitized/libworker.a
	$(CC) $(SANITIZE) $^ $(WORKER_LIBS) -lcmocka -o $@

-include $(shell find $(BUILD)/tests $(BUILD)/sanitized/tests -name '*.d' 2>/dev/null)
