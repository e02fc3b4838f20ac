# make bench [ONLY=pattern,pattern] [ROUNDS=5]; tests/bench/run.lua explains both.
PEER_FLAGS ?= -O3 -march=native -DNDEBUG
PEER_PYTHON ?= /usr/bin/python3
PEERS = $(addprefix $(BUILD)/bench/,boris chain eigen ensemble ensemble_simd gauss gsl gsl_driver \
  gsl_kepler lorenz odeint orbits planets rattle rigid_body verlet)
PEER_HEADERS = $(wildcard tests/bench/peers/*.h)

.PHONY: bench

bench: all $(PEERS)
	@BUILD='$(abspath $(BUILD))' PEER_CC='$(CC)' PEER_CXX='$(CXX)' PEER_FLAGS='$(PEER_FLAGS)' \
	  PEER_PYTHON='$(PEER_PYTHON)' $(BUILD)/liestep '$(abspath tests/bench/run.lua)'

$(BUILD)/bench/%: tests/bench/peers/%.c $(PEER_HEADERS)
	@mkdir -p $(@D)
	$(CC) -std=gnu11 $(PEER_FLAGS) $(WARNINGS) $< $(PEER_LIBS) -lm -o $@

# With glibc's vector sine, which liestep uses too.
$(BUILD)/bench/%_simd: tests/bench/peers/%.c $(PEER_HEADERS)
	@mkdir -p $(@D)
	$(CC) -std=gnu11 $(PEER_FLAGS) -DVECTOR_SINE $(WARNINGS) $< -lmvec -lm -o $@

$(BUILD)/bench/%: tests/bench/peers/%.cpp tests/bench/peers/peer.h
	@mkdir -p $(@D)
	$(CXX) -std=gnu++17 $(PEER_FLAGS) $(PEER_INCLUDES) $< -o $@

$(BUILD)/bench/gsl $(BUILD)/bench/gsl_kepler: PEER_LIBS = -lgsl -lopenblas
$(BUILD)/bench/gsl_driver: PEER_LIBS = $(LUA_CFLAGS) $(LUA_LIBS) -lgsl -lopenblas
$(BUILD)/bench/eigen: PEER_INCLUDES = $(shell pkg-config --cflags eigen3)
