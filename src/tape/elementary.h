/* The functions that a record can call, each with its value and its derivatives. */
#ifndef LS_ELEMENTARY_H
#define LS_ELEMENTARY_H

#include "tape/tape.h"

/* The call f = name(a, b), as a rule for its derivative sees it. */
typedef struct {
  ls_tape *tape;
  ls_node a, b, f;
} ls_call_site;

typedef struct {
  const char *name;
  int arity;
  double (*evaluate)(double a, double b); /* NaN outside the domain */
  ls_node (*partial[2])(ls_call_site at); /* NULL where none is known */
} ls_elementary;

/* The first entries, which the evaluator or the bindings know by number. */
enum {
  LS_SIN,
  LS_COS,
  LS_EXPONENTIAL,
  LS_LOGARITHM,
  LS_EXPM1,
  LS_SINH,
  LS_COSH,
  LS_POW,
  LS_SQRT,
  LS_ABS,
  LS_ATAN2,
  LS_MIN,
  LS_MAX,
  LS_MODULO,
  LS_FMOD,
  /* These are constant between their jumps. A comparison gives 0 or 1. */
  LS_FLOOR,
  LS_CEIL,
  LS_TRUNC,
  LS_SIGN,
  LS_LESS,
  LS_AT_MOST,
  LS_EQUAL,
  LS_HYPOT,
  LS_STUMPFF
};

static inline bool ls_is_flat(int elementary) {
  return elementary >= LS_FLOOR && elementary <= LS_EQUAL;
}

/* Ends with a NULL name. */
extern const ls_elementary ls_elementaries[];

int ls_find_elementary(const char *name);

#endif
