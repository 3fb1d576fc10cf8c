# `make` builds build/av2mqtt and installs nothing. docs/development.md lists the other targets.

PREFIX ?= /usr/local
BUILD ?= build
CFLAGS ?= -O2 -g
PKG_CONFIG ?= pkg-config
# Debian's, which has the python3-* packages, whatever else is first on the PATH.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
JOBS ?= $(shell nproc)

PACKAGES := libserialport libconfig libuv jansson libpcre2-8 openssl libwebsockets
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes
LANGUAGE = -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -Iinclude $(shell $(PKG_CONFIG) --cflags $(PACKAGES))
LIBRARIES = -Wl,--as-needed -lpaho-mqtt3c $(shell $(PKG_CONFIG) --libs $(PACKAGES)) -lm -pthread

PROFILES := $(sort $(wildcard config/profiles/*.conf))
PAGE := $(sort $(filter-out %.d.ts,$(wildcard src/web/page/*)))
SOURCES := $(sort $(wildcard src/*/*.c))
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/profiles.o $(BUILD)/page.o
CORE := $(filter-out $(BUILD)/src/cli/%,$(OBJECTS))
SUBMAKE = $(MAKE) --no-print-directory --output-sync=target $(if $(findstring -j,$(MAKEFLAGS)),,-j$(JOBS))
NEED := packaging/need.sh

.PHONY: all clean deps demo libraries
.DELETE_ON_ERROR:
.SECONDARY:

all: $(BUILD)/av2mqtt

$(BUILD)/av2mqtt: $(OBJECTS)
	@echo "  LD $@"
	@$(CC) $(CFLAGS) $(VARIANT) $(LDFLAGS) -o $@ $^ $(LIBRARIES) $(LDLIBS)

$(BUILD)/%.o: %.c | libraries
	@mkdir -p $(@D)
	@echo "  CC $<"
	@$(CC) $(LANGUAGE) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) $(VARIANT) -MMD -MP -c -o $@ $<

$(BUILD)/profiles.o: $(PROFILES) config/profiles packaging/embed-profiles.sh include/av2mqtt/config/config.h | libraries
	@mkdir -p $(@D)
	@packaging/embed-profiles.sh $(PROFILES) >$(BUILD)/profiles.c
	@$(CC) $(LANGUAGE) $(CPPFLAGS) $(CFLAGS) $(VARIANT) -c -o $@ $(BUILD)/profiles.c

$(BUILD)/page.o: $(PAGE) src/web/page packaging/embed-page.sh include/av2mqtt/web/page.h | libraries
	@mkdir -p $(@D)
	@packaging/embed-page.sh $(PAGE) >$(BUILD)/page.c
	@$(CC) $(LANGUAGE) $(CPPFLAGS) $(CFLAGS) $(VARIANT) -c -o $@ $(BUILD)/page.c

libraries:
	@$(PKG_CONFIG) --exists $(PACKAGES) || { echo "Libraries are missing. On Debian, run: make deps" >&2; exit 1; }

deps:
	@$(NEED) build

demo:
	@$(NEED) build demo
	@$(SUBMAKE) all
	@config/demo.sh $(BUILD)/av2mqtt

clean:
	rm -rf $(BUILD)

include packaging/packaging.mk
# The add-on's copy of the source has no tests.
-include tests/tests.mk
-include $(wildcard $(BUILD)/src/*/*.d $(BUILD)/tests/*/*.d)
