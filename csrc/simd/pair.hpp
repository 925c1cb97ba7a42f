// Two vectors that act as one, for recurrences that would otherwise wait on their own last result.
#pragma once

#include "simd/vec.hpp"

namespace revoada::REVOADA_ISA {

struct Pair {
  Vec low, high;

  Pair() = default;
  Pair(double value) : low(value), high(value) {}
  Pair(Vec low, Vec high) : low(low), high(high) {}

  friend Pair operator+(Pair a, Pair b) { return {a.low + b.low, a.high + b.high}; }
  friend Pair operator-(Pair a, Pair b) { return {a.low - b.low, a.high - b.high}; }
  friend Pair operator*(Pair a, Pair b) { return {a.low * b.low, a.high * b.high}; }
  friend Pair operator/(Pair a, Pair b) { return {a.low / b.low, a.high / b.high}; }
};

// a b + c. The scalar form does not fuse, which would be a slow library call on the baseline.
inline double multiply_add(double a, double b, double c) { return a * b + c; }
inline Pair multiply_add(Pair a, Pair b, Pair c) {
  return {fma(a.low, b.low, c.low), fma(a.high, b.high, c.high)};
}

// Unlike `clip`, these keep a NaN.
inline double saturate(double x, double lower, double upper) {
  return x < lower ? lower : x > upper ? upper : x;
}
inline Pair saturate(Pair x, double lower, double upper) {
  const auto one = [=](Vec v) { return select(v < lower, lower, select(v > upper, upper, v)); };
  return {one(x.low), one(x.high)};
}

}  // namespace revoada::REVOADA_ISA
