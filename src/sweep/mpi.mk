# The MPI plug-in. MPI names a pkg-config package, and MPI=no leaves the plug-in out.
MPI ?= $(shell pkg-config --exists ompi-c && echo ompi-c || echo no)

ifneq ($(MPI),no)
MPI_CFLAGS ?= $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(MPI)))
MPI_LIBS ?= $(shell pkg-config --libs $(MPI))
MPI_PLUGIN = $(BUILD)/liestep-mpi.so

all: $(MPI_PLUGIN)

$(MPI_PLUGIN): src/sweep/mpi/plugin.c src/sweep/ranks.h
	@mkdir -p $(@D)
	$(CC) $(PROJECT_CFLAGS) $(MPI_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -shared $< $(MPI_LIBS) -o $@
endif
