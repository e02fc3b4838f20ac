/* The characteristic values a_n(q) and b_n(q) of y'' + (a - 2 q cos 2t) y = 0. */
#ifndef LS_MATHIEU_H
#define LS_MATHIEU_H

/* The periodic solution is a series of cosines for a_n, and of sines for b_n. */
typedef enum { LS_MATHIEU_A, LS_MATHIEU_B } ls_mathieu_kind;

/* NaN unless n is a whole number up to 1000, from 0 for a and from 1 for b, and |q| <= 1e4. */
double ls_mathieu(ls_mathieu_kind kind, double n, double q);

#endif
