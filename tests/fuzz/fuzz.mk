# `make fuzz` runs libFuzzer under ASan and UBSan on each parser in turn, and `make fuzz-NAME` on one.
# The corpora, and any input that breaks a parser, stay in build/fuzz.

FUZZ_SECONDS ?= 600
FUZZ_PARSERS := table words manifest frames names pd0 nmea waterlinked xtf calibration image archive tlog dataflash gpmf bag \
	mcap db3 gpx dim2 vehicle_csv xlsx video control
FUZZ_SANITIZE := -O1 -g -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
FUZZ_COVERAGE := -fsanitize=fuzzer-no-link
FUZZ_SOURCES := $(shell find worker/base worker/geometry worker/estimation worker/formats worker/dive -name '*.c') tests/fuzz/fuzz.c \
	$(addprefix tests/unit/support/,parsers.c log_parsers.c made_dive.c instrument_files.c vehicle_files.c)
FUZZ_OBJECTS := $(FUZZ_SOURCES:%.c=$(BUILD)/fuzz/%.o)

FUZZ_SERVER_PARSERS := form upload
FUZZ_SERVER_SOURCES := tests/fuzz/server.c $(wildcard server/base/*.c) \
	$(addprefix server/,http/form.c http/parameter.c store/archive.c store/zip_directory.c)
FUZZ_TARGETS := $(addprefix fuzz-,$(FUZZ_PARSERS) $(FUZZ_SERVER_PARSERS))

.PHONY: fuzz
fuzz: $(FUZZ_TARGETS)

$(FUZZ_PARSERS:%=fuzz-%): $(BUILD)/fuzz/fuzzer
$(FUZZ_SERVER_PARSERS:%=fuzz-%): $(BUILD)/fuzz/server-fuzzer
$(FUZZ_TARGETS): fuzz-%:
	@mkdir -p $(BUILD)/fuzz/corpus/$*
	FUZZ_PARSER=$* FUZZ_CORPUS=$(BUILD)/fuzz/corpus/$* $< -max_total_time=$(FUZZ_SECONDS) -max_len=4096 \
		-verbosity=0 -print_final_stats=1 -artifact_prefix=$(BUILD)/fuzz/$*- $(BUILD)/fuzz/corpus/$*

# Tracing the comparisons in loops over pixels guides nothing, and would take most of the time.
$(BUILD)/fuzz/worker/dive/video/motion.o: FUZZ_COVERAGE :=

$(BUILD)/fuzz/%.o: %.c
	@mkdir -p $(@D)
	clang $(WORKER_FLAGS) -Wno-missing-field-initializers -Itests $(FUZZ_SANITIZE) $(FUZZ_COVERAGE) -MMD -MP -c $< -o $@

$(BUILD)/fuzz/fuzzer: $(FUZZ_OBJECTS)
	clang $(FUZZ_SANITIZE) -fsanitize=fuzzer $^ $(WORKER_LIBS) -o $@

$(BUILD)/fuzz/server-fuzzer: $(FUZZ_SERVER_SOURCES) $(wildcard server/*/*.h)
	@mkdir -p $(@D)
	clang $(SERVER_FLAGS) -Wno-missing-field-initializers $(FUZZ_SANITIZE) -fsanitize=fuzzer $(FUZZ_SERVER_SOURCES) $(SERVER_LIBS) -o $@

-include $(FUZZ_OBJECTS:.o=.d)
