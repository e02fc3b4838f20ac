/* Vectors in space, passed by value so that they stay in registers. */
#ifndef VECTOR_H
#define VECTOR_H

#include "nonlinear.h"

typedef struct {
  double x, y, z;
} vector;

SPECIALISED vector scaled(double s, vector a) { return (vector){s * a.x, s * a.y, s * a.z}; }

SPECIALISED vector plus(vector a, vector b) { return (vector){a.x + b.x, a.y + b.y, a.z + b.z}; }

SPECIALISED vector minus(vector a, vector b) { return (vector){a.x - b.x, a.y - b.y, a.z - b.z}; }

SPECIALISED double dot(vector a, vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

SPECIALISED vector cross(vector a, vector b) {
  return (vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

SPECIALISED void advance(vector *sum, vector *lost, vector increment) {
  accumulate(&sum->x, &lost->x, increment.x);
  accumulate(&sum->y, &lost->y, increment.y);
  accumulate(&sum->z, &lost->z, increment.z);
}

#endif
