# Each part keeps its rules in its own folder. A part adds its programs to `all`, its suites to `test` and its
# linters to `lint`.

VERSION := 0.1.0
BUILD ?= build
CFLAGS ?= -O2 -g

# No fused multiply-add unless asked for, so that vector code and its plain twin give the same bits.
PROJECT_FLAGS := -std=c17 -D_GNU_SOURCE -DDIVEQUILT_VERSION='"$(VERSION)"' -Wall -Wextra -pthread \
	-ffp-contract=off -fno-math-errno
# -g1 keeps the lines that a report names, and compiles a third faster than -g.
SANITIZE := -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=undefined -fno-omit-frame-pointer

.PHONY: all test lint clean
.DELETE_ON_ERROR:
.SECONDARY:

all:

clean:
	rm -rf $(BUILD)

include $(wildcard worker/*.mk web/*.mk server/*.mk tests/*/*.mk deploy/*.mk)
