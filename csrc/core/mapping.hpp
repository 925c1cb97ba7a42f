// A function from rows to rows, such as a formula with its derivatives.
#pragma once

#include "core/matrix.hpp"

namespace revoada {

class Mapping {
 public:
  virtual ~Mapping() = default;

  virtual size_t inputs() const = 0;
  virtual size_t outputs() const = 0;

  // Writes `outputs()` numbers for each row, end to end.
  virtual void apply(Rows points, double* out, Buffer& scratch) const = 0;
};

}  // namespace revoada
