/* Noticing an MPI launcher, and loading the plug-in. */
#include "base/home.h"
#include "sweep/ranks.h"
#include <dlfcn.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int variable(const char *name) {
  const char *text = getenv(name);
  long value = text ? strtol(text, NULL, 10) : -1;
  return value >= 0 && value <= INT_MAX ? (int)value : -1;
}

static bool is_ignored(void) {
  const char *mode = getenv("LIESTEP_MPI");
  return mode && strcmp(mode, "off") == 0;
}

int ls_launched_ranks(int *rank) {
  /* Open MPI's mpirun, srun --mpi=pmix, and launchers that speak PMI. */
  static const char *const launchers[][2] = {{"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"},
                                             {"PMIX_RANK", "SLURM_STEP_NUM_TASKS"},
                                             {"PMI_RANK", "PMI_SIZE"}};
  for (size_t i = 0; !is_ignored() && i < sizeof launchers / sizeof *launchers; i++) {
    int own = variable(launchers[i][0]), size = variable(launchers[i][1]);
    if (own >= 0 && size > own) {
      *rank = own;
      return size;
    }
  }
  *rank = 0;
  return 0;
}

void ls_warn_of_separate_tasks(void) {
  int tasks = variable("SLURM_STEP_NUM_TASKS");
  if (tasks > 1 && variable("SLURM_PROCID") == 0 && !is_ignored())
    (void)fprintf(stderr,
                  "liestep: srun started %d tasks without MPI, so each runs the whole script as "
                  "rank 0 of 1. Use srun --mpi=pmix or mpirun, or set LIESTEP_MPI=off if separate "
                  "copies are meant\n",
                  tasks);
}

int ls_cores_lost_to_binding(void) {
  int local_ranks = variable("OMPI_COMM_WORLD_LOCAL_SIZE");
  cpu_set_t own, all;
  /* mpirun passes on --bind-to and --cpu-set, which are the user's own choice. */
  if (local_ranks < 1 || getenv("OMPI_MCA_hwloc_base_binding_policy") ||
      getenv("OMPI_MCA_hwloc_base_cpu_set") || sched_getaffinity(0, sizeof own, &own) != 0)
    return 0;
  /* Asked for every core, the kernel grants those of the job's cpuset. */
  memset(&all, 0xff, sizeof all);
  bool is_known =
      sched_setaffinity(0, sizeof all, &all) == 0 && sched_getaffinity(0, sizeof all, &all) == 0;
  (void)sched_setaffinity(0, sizeof own, &own);
  long lost = is_known ? CPU_COUNT(&all) - (long)local_ranks * CPU_COUNT(&own) : 0;
  return lost > 0 ? (int)lost : 0;
}

const ls_ranks *ls_join_ranks(const char **reason) {
  char path[PATH_MAX];
  *reason = "liestep-mpi.so was not found";
  if (!ls_find_plugin("liestep-mpi.so", path))
    return NULL;
  /* Open MPI's own plug-ins look for its symbols in the global scope. */
  void *plugin = dlopen(path, RTLD_NOW | RTLD_GLOBAL);
  __typeof__(ls_mpi_join_1) *join = plugin ? dlsym(plugin, "ls_mpi_join_1") : NULL;
  if (!join) {
    *reason = dlerror();
    return NULL;
  }
  /* A program that the script starts inherits the launcher's environment, but is no rank. */
  (void)setenv("LIESTEP_MPI", "off", 1);
  return join();
}
