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
  LS_LESS,
  /* These jump or are flat in places, which is how a script makes an index or a test from t. */
  LS_MIN,
  LS_MAX,
  LS_FLOOR,
  LS_CEIL,
  LS_MODULO,
  LS_FMOD,
  LS_SIGN
};

/* Ends with a NULL name. */
extern const ls_elementary ls_elementaries[];

int ls_find_elementary(const char *name);

#endif
