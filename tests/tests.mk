# Tests, checks and measurements. Each variant of the build has a folder of its own under $(BUILD).

SANITIZE ?= -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
TEST_PACKAGES := libconfig jansson libpcre2-8 libcrypto
TEST_LIBRARIES = $(shell $(PKG_CONFIG) --libs $(TEST_PACKAGES)) -lm
SUPPORT := $(patsubst %.c,$(BUILD)/%.o,$(wildcard tests/support/*.c))
C_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/test_*.c tests/simulation/test_*.c))
SOAK_OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(wildcard tests/soak/*.c))
FUZZERS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/fuzz/*.c))
# What runs without libuv, Paho or libserialport, and so can be cross-built with little else.
PURE := $(filter-out $(BUILD)/src/io/%,$(CORE)) $(addprefix $(BUILD)/src/io/,telnet.o websocket.o system.o)
C_FILES = $(SOURCES) $(wildcard tests/*/*.c)
HEADERS = $(wildcard include/av2mqtt/*/*.h tests/*/*.h)
# The system tests mostly wait, so more workers than cores pay.
WORKERS ?= 6
PYTEST = $(PYTHON) -m pytest -q -p no:cacheprovider
FUZZ_SECONDS ?= 600
SOAK_COMMANDS ?= 50000
SOAK_SEEDS ?= 20
NODE_MODULES := $(CURDIR)/.interop/panel/node_modules
PRETTIER := $(NODE_MODULES)/.bin/prettier --print-width 120 --log-level warn '*.js' 'tests/**/*.js' 'src/web/page/*.{js,ts,css,html}'
RUFF := $(BUILD)/ruff/bin/ruff

.PHONY: test c-tests run-c-tests test-threads test-interop test-home-assistant test-panel test-packaging test-trees soak sabotage fuzz run-fuzzers bench lint lint-scripts tidy format

$(BUILD)/tests/%.o: LANGUAGE += -Itests

$(C_TESTS): %: %.o $(SUPPORT) $(PURE)
	@$(CC) $(CFLAGS) $(VARIANT) $(LDFLAGS) -o $@ $^ $(TEST_LIBRARIES) -lcmocka

$(BUILD)/soak: $(SOAK_OBJECTS) $(SUPPORT) $(PURE)
	@$(CC) $(CFLAGS) $(VARIANT) $(LDFLAGS) -o $@ $^ $(TEST_LIBRARIES) -lcmocka

$(FUZZERS): %: %.o $(SUPPORT) $(PURE)
	@$(CC) $(CFLAGS) $(VARIANT) -fsanitize=fuzzer -o $@ $^ $(TEST_LIBRARIES) -lcmocka

$(BUILD)/shim.so: tests/system/shim.c
	@mkdir -p $(@D)
	@$(CC) -std=c11 -D_GNU_SOURCE $(WARNINGS) $(CFLAGS) -shared -fPIC -o $@ $< -ldl

$(BUILD)/sleeper: $(BUILD)/tests/bench/sleeper.o
	@$(CC) $(CFLAGS) -o $@ $<

# The program with two profiles, which the benchmark holds against the whole catalogue.
$(BUILD)/av2mqtt-few: $(filter-out $(BUILD)/profiles.o,$(OBJECTS)) $(BUILD)/few-profiles.c
	@$(CC) $(LANGUAGE) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBRARIES) $(LDLIBS)

$(BUILD)/few-profiles.c: config/profiles/ledsync820c.conf config/profiles/vp724.conf packaging/embed-profiles.sh
	@mkdir -p $(@D)
	@packaging/embed-profiles.sh $(filter %.conf,$^) >$@

c-tests: $(C_TESTS) $(BUILD)/soak

.PHONY: device-table
device-table: $(BUILD)/tests/unit/test_device_table
	$< --print > $(BUILD)/devices.md
	cp $(BUILD)/devices.md docs/devices.md

# RUNNER is an emulator, for a cross build.
run-c-tests: $(BUILD)/soak.quick $(C_TESTS:%=%.passes)

%.passes: %
	$(RUNNER) $<

$(BUILD)/soak.quick: $(BUILD)/soak
	$(RUNNER) $< 1 1 2000

test:
	@$(NEED) build test
	@$(SUBMAKE) all $(BUILD)/shim.so
	@$(SUBMAKE) BUILD=$(BUILD)/asan VARIANT="$(SANITIZE)" CFLAGS="-O1 -g" all run-c-tests
	AV2MQTT_BUILD=$(BUILD) AV2MQTT_VARIANT=asan $(PYTEST) -n $(WORKERS) tests/system

test-threads:
	@$(NEED) build test
	@$(SUBMAKE) all $(BUILD)/shim.so
	@$(SUBMAKE) BUILD=$(BUILD)/tsan VARIANT=-fsanitize=thread CFLAGS="-O1 -g" all
	AV2MQTT_BUILD=$(BUILD) AV2MQTT_VARIANT=tsan $(PYTEST) -n $(WORKERS) tests/system

test-interop:
	@$(NEED) build test interop
	@$(SUBMAKE) all
	@tests/interop/install.sh home-assistant node-red aedes amqtt emulators
	AV2MQTT_BUILD=$(BUILD) $(PYTEST) -n 2 --dist loadfile tests/interop

# In a network of its own, which has only loopback: the whole of Home Assistant would look for devices and updates.
test-home-assistant:
	@$(NEED) build test interop home-assistant
	@$(SUBMAKE) all
	@tests/interop/install.sh node-red
	@tests/home_assistant/install.sh
	AV2MQTT_BUILD=$(BUILD) unshare --net sh -c 'ip link set lo up && $(PYTEST) tests/home_assistant'

test-panel:
	@$(NEED) build test panel
	@$(SUBMAKE) all
	@tests/interop/install.sh panel promtool
	AV2MQTT_BUILD=$(BUILD) $(PYTEST) -n 2 tests/panel

test-packaging:
	@$(NEED) build test deb package-tests
	@$(SUBMAKE) all
	AV2MQTT_BUILD=$(BUILD) $(PYTEST) -n 2 tests/packaging/test_packaging.py

test-trees:
	@$(NEED) build test trees deb
	@$(SUBMAKE) all
	AV2MQTT_BUILD=$(BUILD) $(PYTEST) tests/packaging/test_trees.py tests/packaging/test_readme_walk.py

soak: sabotage
	seq $(SOAK_SEEDS) | xargs -P $(JOBS) -I SEED $(BUILD)/soak SEED 1 $(SOAK_COMMANDS)

sabotage:
	@$(NEED) build test
	@$(SUBMAKE) $(BUILD)/soak
	$(PYTHON) tests/soak/sabotage.py $(SOAK_OBJECTS) $(SUPPORT) $(PURE) $(TEST_LIBRARIES) -lcmocka

fuzz:
	@$(NEED) build test fuzz
	@$(SUBMAKE) BUILD=$(BUILD)/fuzz CC=clang CFLAGS="-O1 -g" VARIANT="$(SANITIZE) -fsanitize=fuzzer-no-link" run-fuzzers

run-fuzzers: $(FUZZERS:%=%.run)

%.run: %
	@tests/fuzz/run.sh $< $(FUZZ_SECONDS)

bench:
	@$(NEED) build test
	@$(SUBMAKE) all $(BUILD)/sleeper $(BUILD)/av2mqtt-few
	@tests/interop/install.sh node-red
	AV2MQTT_BUILD=$(BUILD) PYTHONPATH=tests $(PYTHON) -m bench.run $(ROWS)

# Debian 12 has no ruff.
$(RUFF):
	$(PYTHON) -m venv $(BUILD)/ruff
	$(BUILD)/ruff/bin/pip install -q ruff==0.17.8

lint:
	@$(NEED) build lint
	@$(SUBMAKE) $(RUFF)
	@clang-format --dry-run -Werror $(C_FILES) $(HEADERS)
	$(RUFF) check -q . && $(RUFF) format -q --check tests
	shellcheck .ci/run $(wildcard */*.sh */*/*.sh) packaging/av2mqtt.bash packaging/debian/postinst packaging/debian/postrm
	$(PYTHON) tests/check_layers.py
	@$(SUBMAKE) lint-scripts
	@$(SUBMAKE) BUILD=$(BUILD)/strict VARIANT=-Werror all tidy
	$(PYTHON) tests/check_circles.py $(BUILD)/strict

lint-scripts:
	@tests/interop/install.sh panel
	NODE_PATH=$(NODE_MODULES) $(NODE_MODULES)/.bin/eslint --max-warnings 0 .
	$(NODE_MODULES)/.bin/tsc --project tests/panel/tsconfig.json
	$(PRETTIER) --check

# A fifth of the default, which would take a quarter of the time that CI has.
ANALYZER_BUDGET := -Xclang -analyzer-config -Xclang max-nodes=45000

tidy: $(C_FILES:%.c=$(BUILD)/%.tidy)

$(BUILD)/%.tidy: %.c $(HEADERS) .clang-tidy
	@mkdir -p $(@D)
	@clang-tidy --quiet $< -- $(LANGUAGE) -Itests $(ANALYZER_BUDGET) >$@.log 2>&1 || { cat $@.log; exit 1; }
	@touch $@

format: $(RUFF)
	@clang-format -i $(C_FILES) $(HEADERS)
	$(RUFF) format -q tests
	@tests/interop/install.sh panel
	$(PRETTIER) --write
