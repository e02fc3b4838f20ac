# make bench [ONLY=pattern,pattern] [ROUNDS=5]; tests/bench/run.lua explains both.
PEER_FLAGS ?= -O3 -march=native -DNDEBUG
PEER_PYTHON ?= /usr/bin/python3
PEERS = $(addprefix $(BUILD)/bench/,eigen ensemble ensemble_simd gsl gsl_driver odeint verlet)

.PHONY: bench

bench: all $(PEERS)
	@BUILD='$(abspath $(BUILD))' PEER_CC='$(CC)' PEER_CXX='$(CXX)' PEER_FLAGS='$(PEER_FLAGS)' \
	  PEER_PYTHON='$(PEER_PYTHON)' $(BUILD)/liestep '$(abspath tests/bench/run.lua)'

$(BUILD)/bench/%: tests/bench/peers/%.c tests/bench/peers/peer.h
	@mkdir -p $(@D)
	$(CC) -std=gnu11 $(PEER_FLAGS) $(WARNINGS) $< $(PEER_LIBS) -lm -o $@

# -ffast-math lets the compiler call glibc's vector sine, which liestep uses too.
$(BUILD)/bench/%_simd: tests/bench/peers/%.c tests/bench/peers/peer.h
	@mkdir -p $(@D)
	$(CC) -std=gnu11 $(PEER_FLAGS) -ffast-math $(WARNINGS) $< -lm -o $@

$(BUILD)/bench/%: tests/bench/peers/%.cpp tests/bench/peers/peer.h
	@mkdir -p $(@D)
	$(CXX) -std=gnu++17 $(PEER_FLAGS) $(PEER_INCLUDES) $< -o $@

$(BUILD)/bench/gsl: PEER_LIBS = -lgsl -lopenblas
$(BUILD)/bench/gsl_driver: PEER_LIBS = $(LUA_CFLAGS) $(LUA_LIBS) -lgsl -lopenblas
$(BUILD)/bench/eigen: PEER_INCLUDES = $(shell pkg-config --cflags eigen3)
