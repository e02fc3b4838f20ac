/* The code generator, liestep-llvm, runs as a process of its own. LLVM aborts when it runs out of
 * memory, cannot be interrupted, and would stay in the memory of every worker.
 *
 * Its argument names LLVM's passes. It reads a module in LLVM's assembly language, with one
 * function. It writes the size of the code as a uint64_t, and then the code, which starts with that
 * function and can stand on any page. */
#ifndef LS_GENERATOR_H
#define LS_GENERATOR_H

#include <stdbool.h>
#include <stddef.h>

typedef bool ls_code(const void *argument);

/* Gives NULL on any failure. That is final unless a signal, such as Ctrl-C, has come between. */
ls_code *ls_generate(const char *module, size_t length, const char *passes, bool *is_final);

#endif
