# `make fuzz` runs libFuzzer on each reader, with AddressSanitizer and UBSan. It needs clang.
FUZZ_CC ?= clang
FUZZ_SECONDS ?= 60
FUZZ_TARGETS ?= csv npy mtx checkpoint
# Each input goes through a file, and waiting for a disk would take most of the time.
FUZZ_SCRATCH ?= $(firstword $(wildcard /dev/shm) /tmp)

FUZZ = $(BUILD)/fuzz
FUZZ_FLAGS = -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all
# The code that the bytes of a file reach. The rest is linked as it is.
FUZZED = $(wildcard src/data/*.c) \
  $(addprefix src/bind/,data/csv.c data/market.c data/npy.c data/rows.c data/serialize.c \
  data/inspect.c run/run.c run/samples.c base/object.c)

$(FUZZ)/%.o: %.c
	@mkdir -p $(@D)
	$(FUZZ_CC) $(PROJECT_CFLAGS) $(FUZZ_FLAGS) -ffp-contract=off -D__SANITIZE_ADDRESS__ \
	  -MMD -MP -c $< -o $@

$(FUZZ)/fuzzer: $(FUZZ)/tests/fuzz/fuzzer.o $(FUZZED:%.c=$(FUZZ)/%.o) \
  $(filter-out $(FUZZED:src/%.c=$(BUILD)/%.o),$(OBJECTS))
	$(FUZZ_CC) $(FUZZ_FLAGS) $^ $(LUA_LIBS) $(LIBS) -o $@

.PHONY: fuzz
fuzz: $(FUZZ)/fuzzer
	set -e; scratch=$$(mktemp -d -p $(FUZZ_SCRATCH)); trap 'rm -rf "$$scratch"' EXIT; \
	for target in $(FUZZ_TARGETS); do \
	  mkdir -p $(FUZZ)/$$target/corpus; \
	  FUZZ_SCRIPT=tests/fuzz/$$target.lua FUZZ_CORPUS=$(FUZZ)/$$target/corpus TMPDIR=$$scratch \
	    $< -max_len=4096 -len_control=10 -timeout=20 -max_total_time=$(FUZZ_SECONDS) \
	    -artifact_prefix=$(FUZZ)/$$target/ $(FUZZ)/$$target/corpus; \
	done

-include $(FUZZED:%.c=$(FUZZ)/%.d)
