// Objectives that also know their gradient, and the descents that use it.
#pragma once

#include "core/matrix.hpp"

namespace revoada {

class Differentiable {
 public:
  virtual ~Differentiable() = default;

  virtual size_t dimension() const = 0;

  // Both arrays are padded. With no `gradient`, it gives the value alone.
  virtual double value_at(const double* x, double* gradient, Buffer& scratch) const = 0;
};

class Descent {
 public:
  virtual ~Descent() = default;

  // False once it can go no further.
  virtual bool step() = 0;

  virtual const double* point() const = 0;
  virtual double value() const = 0;
};

}  // namespace revoada
