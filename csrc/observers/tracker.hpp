// Inverts a map sample after sample, and judges each estimate.
#pragma once

#include "run/method.hpp"

namespace revoada {

struct Verdict {
  double residual = not_a_number;  // NaN if there is no estimate.
  bool flagged = true;
};

class Tracker {
 public:
  virtual ~Tracker() = default;

  virtual size_t states() const = 0;
  virtual size_t data_size() const = 0;

  // Moves `state` to its estimate for this sample's data.
  virtual Verdict update(const double* data, double* state) = 0;
};

}  // namespace revoada
