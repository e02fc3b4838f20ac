BUILD ?= build
CFLAGS ?= -O2 -g
LUA ?= lua5.4
LUA_CFLAGS ?= $(shell pkg-config --cflags lua5.4)
LUA_LIBS ?= $(shell pkg-config --libs lua5.4)

WARNINGS = -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla -Wformat=2
# No contraction: recorded arithmetic must round as Lua's does, and compensated sums depend on it.
PROJECT_CFLAGS = -std=gnu11 -D_GNU_SOURCE -Isrc $(LUA_CFLAGS) -fPIC -fvisibility=hidden -fno-plt \
  -ffp-contract=off -fno-math-errno $(WARNINGS)
# GSL's own CBLAS is slow, and aborts on a bad argument.
LIBS = -lgsl -Wl,--push-state,--no-as-needed -lopenblas -Wl,--pop-state -lm

ISAS = plain $(if $(findstring x86_64,$(shell $(CC) -dumpmachine)),avx2 avx512)
FLAGS_avx2 = -mavx2 -mfma
FLAGS_avx512 = -mavx512f -mavx512dq -mavx512vl -mfma
VARIANTS = $(foreach isa,$(ISAS),$(isa)_narrow $(isa)_wide)
KERNEL_CFLAGS ?= -O3

KERNELS = $(wildcard src/*/*.simd.c)
HOST = $(wildcard src/host/*.c)
CORE = $(filter-out $(KERNELS) $(HOST),$(wildcard src/*/*.c))
LIBRARY = $(sort $(wildcard lua/liestep/*.lua lua/liestep/*/*.lua))

OBJECTS = $(CORE:src/%.c=$(BUILD)/%.o) $(BUILD)/library.o \
  $(foreach variant,$(VARIANTS),$(KERNELS:src/%.simd.c=$(BUILD)/%.$(variant).o))
HOST_OBJECTS = $(HOST:src/%.c=$(BUILD)/%.o)
COMPILE = $(CC) $(PROJECT_CFLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

.PHONY: all clean test
.DELETE_ON_ERROR:

all: $(BUILD)/liestep $(BUILD)/liestep.so

$(BUILD)/liestep: $(HOST_OBJECTS) $(OBJECTS)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LUA_LIBS) $(LIBS) -o $@

$(BUILD)/liestep.so: $(OBJECTS)
	$(CC) $(CFLAGS) $(LDFLAGS) -shared $^ $(LIBS) -o $@

$(BUILD)/%.o: src/%.c
	@mkdir -p $(@D)
	$(COMPILE)

define variant_rule
$(BUILD)/%.$(1)_$(2).o: src/%.simd.c
	@mkdir -p $$(@D)
	$$(COMPILE) $$(KERNEL_CFLAGS) $(FLAGS_$(1)) -DLS_VARIANT=$(1)_$(2) -DLS_WIDE=$(3)
endef
$(foreach isa,$(ISAS),$(eval $(call variant_rule,$(isa),narrow,0)) \
  $(eval $(call variant_rule,$(isa),wide,1)))

$(BUILD)/library.c: src/embed.lua $(LIBRARY)
	@mkdir -p $(@D)
	$(LUA) $^ > $@

$(BUILD)/library.o: $(BUILD)/library.c
	$(COMPILE)

test: all
	LIESTEP=$(abspath $(BUILD))/liestep $(BUILD)/liestep tests/run.lua $(SPECS)

clean:
	rm -rf $(BUILD)

-include $(wildcard src/*/*.mk tests/*/*.mk)
-include $(OBJECTS:.o=.d) $(HOST_OBJECTS:.o=.d)
